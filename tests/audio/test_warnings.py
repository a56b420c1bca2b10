"""A whole file gets no warning, and a cut one gets one."""

import shutil
import subprocess

import numpy as np
import pytest

from asvd_gpu import AsvdError
from tests import sounds
from tests.asvd_only import describe, extract

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="the files are made by the ffmpeg command")
SUFFIXES = ["mp3", "mp2", "aac", "flac", "ogg", "wav", "aiff", "wma", "wv"]
PICTURE = "-f lavfi -i color=s=16x16:r=10:d=6"
APPENDIXES = [
    b"Danke f\xfcr Ihren Einkauf bei uns!\r\n",
    b"\xff" * 20_000,
    b"LYRICSBEGIN[00:01]la LYRICSEND" + b"TAG" + bytes(125),
]


@pytest.fixture
def made(tmp_path):
    def make(name, options="", before="", samples=None):
        samples = np.c_[sounds.music(6, 0, 44100), sounds.music(6, 1, 44100)] / 2 if samples is None else samples
        source = sounds.write(tmp_path / "source.wav", samples, 44100)
        subprocess.run(f"ffmpeg -v error -y {before} -i {source} {options} {tmp_path / name}".split(), check=True)
        return tmp_path / name

    return make


@pytest.mark.parametrize(
    ("name", "options"),
    [*((f"a.{suffix}", "") for suffix in SUFFIXES), ("b.mp3", "-write_xing 0")],
)
def test_what_follows_the_last_frame_changes_nothing(made, name, options):
    path = made(name, options)
    content, expected = path.read_bytes(), describe(path, features="asvd,aspd")
    for appendix in APPENDIXES + [np.random.default_rng(0).bytes(9000)] * (name == "a.mp3"):
        path.write_bytes(content + appendix)
        row = describe(path, features="asvd,aspd")
        assert (row["warnings"], row["duration_s"]) == ([], expected["duration_s"]), appendix[:9]
        assert row["aspd_loudness"] == pytest.approx(expected["aspd_loudness"], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "before"),
    [
        ("a.avi", "-c:a pcm_s16le", ""),
        ("a.m4a", "-movflags frag_keyframe+empty_moov -frag_duration 1000000", ""),
        *((f"a.{suffix}", "", PICTURE) for suffix in ("avi", "mkv", "flv", "wmv")),
        *((f"a.{suffix}", "", f"{PICTURE} -itsoffset 2") for suffix in ("avi", "mkv", "flv")),
    ],
)
def test_only_a_cut_container_is_truncated(made, name, options, before):
    path = made(name, options, before)
    content = path.read_bytes()
    assert describe(path)["warnings"] == []
    for share in (0.55, 0.9):
        path.write_bytes(content[: int(share * len(content))])
        assert "truncated" in describe(path)["warnings"][0]


@pytest.mark.parametrize("options", ["-b:a 64k", "-q:a 4", "-q:a 4 -ac 1 -ar 22050"])
def test_a_flipped_bit_in_the_count_of_frames_does_not_lengthen_an_mp3(made, options):
    path = made("a.mp3", f"{options} -id3v2_version 0")
    content = path.read_bytes()
    start = max(content.find(b"Xing", 0, 40), content.find(b"Info", 0, 40)) + 8
    count = int.from_bytes(content[start : start + 4])
    for flipped in (count ^ 1 << bit for bit in (4, 6, 8, 9, 20, 31)):
        path.write_bytes(content[:start] + flipped.to_bytes(4) + content[start + 4 :])
        row = describe(path)
        assert row["duration_s"] == pytest.approx(6, abs=0.1) and bool(row["warnings"]) == (flipped > count + 10)


def test_flipped_bits_in_a_flacs_first_frames_give_a_row_or_a_clear_error(tmp_path):
    content = sounds.write(tmp_path / "a.flac", np.c_[sounds.noise(0.4), sounds.noise(0.4, 1)]).read_bytes()
    random, causes = np.random.default_rng(0), set()
    for _ in range(100):
        changed = np.frombuffer(content, np.uint8).copy()
        changed[random.integers(42, 200, 3)] ^= 1 << int(random.integers(8))
        changed[random.integers(200, 30_000, 6)] ^= 1
        (tmp_path / "a.flac").write_bytes(changed.tobytes())
        try:
            assert describe(tmp_path / "a.flac")["warnings"]
        except AsvdError as error:
            causes.add(str(error))
    assert causes and not any("unexpected" in cause for cause in causes)


@pytest.mark.parametrize(
    ("name", "options"), [("a.wav", ""), ("a.flac", ""), ("a.m4a", ""), ("a.mp3", ""), ("b.mp3", "-joint_stereo 0")]
)
@pytest.mark.parametrize(("gain", "cancels"), [(-1, True), (-0.8, True), (0, False), (-0.2, False), (1, False)])
def test_channels_that_nearly_cancel_get_a_warning(made, name, options, gain, cancels):
    music, hiss = sounds.music(4, rate=44100), np.random.default_rng(0).normal(0, 0.01, (4 * 44100, 2))
    music[44100:-44100] = 0  # In the pause there is only the hiss.
    path = made(name, options, samples=np.c_[music, gain * music] + hiss)
    for features in ("asvd", "asvd,aspd,dfa"):
        assert ("channels cancel" in str(describe(path, features=features)["warnings"])) == cancels


def test_commands_without_a_row_warn_too(asvd, made):
    music = sounds.music(2, rate=44100)
    path = made("a.wav", samples=np.c_[music, -music] + np.random.default_rng(0).normal(0, 0.01, (len(music), 2)))
    assert "channels cancel" in asvd("graph", path, "-o", "a.csv").stderr


@pytest.mark.slow
def test_a_gpu_leaves_channels_that_cancel_to_the_cpu(made, emulated_gpu):
    music, hiss = sounds.music(2, rate=44100), np.random.default_rng(0).normal(0, 0.01, (2 * 44100, 2))
    paths = [made(name, samples=np.c_[music, -music] + hiss) for name in ("a.wav", "a.mp3")]
    warnings = extract(paths, backend="cuda", community_engine="cpu")["warnings"].to_pylist()
    assert warnings == [describe(path)["warnings"] for path in paths] and all(warnings)
