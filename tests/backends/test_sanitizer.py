"""The kernels' text under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os
import subprocess
import sys

import pytest
import soundfile

from tests.audio.decoders.mp3.test_low_band import lame, runs_of_equal_channels
from tests.conftest import ROOT

SELF_CHECK = "-c", "from asvd_gpu.backends.cuda.selfcheck import self_check; print(self_check(False))"


@pytest.fixture
def sanitized(emulated_gpu):
    libraries = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    if not os.path.isabs(libraries[0]):
        pytest.skip("g++ has no AddressSanitizer here")

    def run(*arguments, order=2, removed=""):
        environment = os.environ | {
            "LD_PRELOAD": " ".join(libraries),
            "ASAN_OPTIONS": "detect_leaks=0",
            "EMULATED_FLAGS": "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all --param asan-stack=0",
            "EMULATED_ORDER": str(order),
            "EMULATED_REMOVED": removed,
        }
        return subprocess.run([sys.executable, *arguments], env=environment, cwd=ROOT, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.slow
def test_the_self_check(sanitized, order):
    done = sanitized(*SELF_CHECK, order=order)
    assert (done.returncode, done.stdout) == (0, "None\n"), done.stderr


@pytest.mark.slow
def test_a_removed_bounds_check_is_caught(sanitized):
    assert (
        "ERROR: AddressSanitizer" in sanitized(*SELF_CHECK, order=0, removed="if (nearest - thread >= begin)#0").stderr
    )


@pytest.mark.slow
def test_mutated_mp3s(sanitized):
    done = sanitized("-m", "tests.backends.fuzz", "0", os.environ.get("ASVD_TEST_MUTATIONS", "50"))
    assert done.returncode == 0, done.stderr
    assert min(map(int, done.stdout.split())) > 20, "plain and irregular stretches are both met"


@pytest.mark.slow
def test_real_and_conformance_mp3s(sanitized, data, tmp_path):
    contents = [lame(soundfile.read(path, 3 * 44100, 9 * 44100)[0]) for path in sorted((data / "songs").iterdir())]
    for path in sorted((data.parent / "mp3" / "streams").glob("l3-[cs]*.mp3")) + sorted(
        data.parent.glob("mp3/streams/l3-he_[3m]*")
    ):
        contents.append(b"".join(max(runs_of_equal_channels(path.read_bytes()), key=len)))
    for number, content in enumerate(contents):
        (tmp_path / f"{number}.mp3").write_bytes(content)
    done = sanitized("-m", "tests.backends.fuzz", "0", "10", *sorted(tmp_path.glob("*.mp3")))
    assert done.returncode == 0, done.stderr
    assert sum(map(int, done.stdout.split())) >= 9 * len(contents)
