"""The MP3 kernels against the CPU's reader, which its own tests hold against libsndfile and FFmpeg."""

import itertools
import os
import sys

import numpy as np
import pytest
import soundfile

from asvd_gpu.audio.decoders.mp3 import low_band
from asvd_gpu.audio.decoders.mp3.side_info import UnsupportedFrames
from asvd_gpu.features.shared.envelope import is_surely_audible
from tests.audio.decoders.mp3 import writer
from tests.audio.decoders.mp3.test_low_band import lame, runs_of_equal_channels, song, with_changed_side_info
from tests.backends import fuzz
from tests.backends.clips import decoded, of_bytes, signals_of, work_for
from tests.backends.series import answers


@pytest.mark.parametrize(("rate", "order"), [(44100, 0), (48000, 1), (32000, 2)])
def test_a_batch_of_every_mode_has_the_cpus_samples_to_the_last_bit(cuda, monkeypatch, rate, order):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    contents = [lame(song(2, rate=rate), rate), lame(song(2, rate=rate)[:, :1], rate, b="32k")]
    contents += [writer.stream(rate, mode, rate, checksums=rate == 48000) for mode in writer.MODES]
    excerpts, requests = zip(*(of_bytes(content, 0.013 * number) for number, content in enumerate(contents)))
    for stretches in zip(*((*request.pieces[0].stretches, *request.ends) for request in requests)):
        expected = np.concatenate([low_band._decode(stretch) for stretch in stretches])
        assert np.array_equal(np.concatenate(decoded(cuda, stretches)[0]), expected)
    assert_same_signals(cuda, excerpts, requests)


def assert_same_signals(cuda, excerpts, requests):
    batch, is_irregular = cuda.clips.load_clips([cuda.jobs.Job(request, None) for request in requests])
    assert not is_irregular.get().any()
    for rate, (number, excerpt) in itertools.product((11025, 22050), enumerate(excerpts)):
        found = batch.signals[rate].signal(number).get()
        assert np.abs(found - np.concatenate(excerpt.blocks(rate))).max() < 2e-6 * np.abs(found).max()
    envelopes = batch.full_band_envelopes()
    batch.fetch_results()
    for excerpt, found in zip(excerpts, envelopes, strict=True):
        assert found == pytest.approx(excerpt.full_band_envelope(), abs=1e-6 * float(found.max()))


def test_long_clips_are_decoded_in_blocks(cuda, monkeypatch):
    monkeypatch.setattr(low_band, "_PIECE_SECONDS", 1)
    monkeypatch.setattr(cuda.device, "samples_at_once", lambda: 150_000)
    excerpts, requests = zip(*(of_bytes(lame(song(seconds))) for seconds in (3.4, 2)))
    assert [len(request.pieces) for request in requests] == [3, 2]
    assert_same_signals(cuda, excerpts, requests)


def test_the_synthesis_is_mostly_multiply_adds_and_no_kernel_needs_float64(emulated, monkeypatch):
    monkeypatch.setenv("EMULATED_COUNT", "1")
    answers(emulated, [of_bytes(lame(song(2)))[1]])
    statistics = sys.modules["cupy"].statistics
    assert statistics["instructions", "synthesise"] < 1.5 * statistics["multiply-adds", "synthesise"]
    assert {count for key, count in statistics.items() if key[0] == "float64"} == {0}


def test_pauses_and_a_cut_start_are_silent_as_on_the_cpu(cuda):
    pause = np.zeros((20000, 2))
    cut = lame(song(3), header=False)
    contents = [lame(np.r_[pause, song(1), pause, song(1), pause]), cut[cut.index(b"\xff\xfb\x92", 9000) :]]
    excerpts, requests = zip(*map(of_bytes, contents))
    for excerpt, found in zip(excerpts, signals_of(cuda, requests, 11025), strict=True):
        assert not found[:64].any() and np.array_equal(found == 0, np.concatenate(excerpt.blocks(11025)) == 0)


def test_a_forbidden_field_and_silence_are_left_to_the_cpu(cuda, monkeypatch):
    monkeypatch.setattr(low_band, "channels_may_cancel", lambda stretch: False)  # It would meet the field first.
    frames = writer.stream(1)
    contents = [
        frames,
        frames + frames[:8] + b"\xff" * 2 + frames[10:],
        lame(0 * song(2)),
        lame(song(2)[:, :1] * [1, -1]),
    ]
    found = answers(cuda, [of_bytes(content)[1] for content in contents])
    assert [each and is_surely_audible(each[0]) for each in found] == [True, None, False, False]


def test_damaged_side_information_is_left_to_the_library_as_on_the_cpu(cuda):
    def is_irregular(request):
        try:
            return not all(len(low_band._decode(plan)) for plan in (*request.pieces[0].stretches, *request.ends))
        except UnsupportedFrames:
            return True

    requests = list(
        filter(None, (of_bytes(content, work=work_for("asvd"))[1] for content in with_changed_side_info(24)))
    )
    flags = [answer is None for answer in answers(cuda, requests)]
    assert flags == list(map(is_irregular, requests)) and 3 < sum(flags) < len(flags)


@pytest.mark.slow
def test_mutated_mp3s(cuda):
    outcomes = fuzz.main(0, os.environ.get("ASVD_TEST_MUTATIONS", 30))
    assert min(outcomes["plain"], outcomes["irregular"]) > 20


@pytest.mark.slow
def test_real_and_conformance_mp3s(cuda, data, tmp_path):
    contents = [lame(soundfile.read(path, 3 * 44100, 9 * 44100)[0]) for path in sorted((data / "songs").iterdir())]
    streams = data.parent / "mp3" / "streams"
    for path in sorted(streams.glob("l3-[cs]*.mp3")) + sorted(streams.glob("l3-he_[3m]*")):
        contents.append(b"".join(max(runs_of_equal_channels(path.read_bytes()), key=len)))
    for number, content in enumerate(contents):
        (tmp_path / f"{number}.mp3").write_bytes(content)
    assert fuzz.main(0, 10, *sorted(tmp_path.glob("*.mp3"))).total() >= 9 * len(contents)
