"""The MP3 kernels against the CPU's reader, which its own tests hold against libsndfile and FFmpeg."""

import os

import numpy as np
import pytest
import soundfile

from asvd_gpu.audio.decoders.mp3 import low_band
from asvd_gpu.audio.decoders.mp3.side_info import UnsupportedFrames
from tests.audio.decoders.mp3 import writer
from tests.audio.decoders.mp3.test_low_band import lame, runs_of_equal_channels, song, with_changed_side_info
from tests.backends import fuzz
from tests.backends.clips import cpu_envelope, each_clips, of_bytes


@pytest.mark.parametrize(("rate", "order"), [(44100, 0), (48000, 1), (32000, 2)])
def test_a_batch_of_every_mode_has_the_cpus_samples_to_the_last_bit(cuda, monkeypatch, rate, order):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    contents = [lame(song(2, rate=rate), rate), lame(song(2, rate=rate)[:, :1], rate, b="32k")]
    contents += [writer.stream(rate, mode, rate, checksums=rate == 48000) for mode in writer.MODES]
    excerpts, requests = zip(*(of_bytes(content, 0.013 * number) for number, content in enumerate(contents)))
    plans = [stretch for request in requests for stretch in request.stretches]
    expected = np.concatenate([low_band._decode(plan) for plan in plans])
    assert np.array_equal(cuda.launch.fetch(cuda.mp3.Decoded(plans).signal), expected)

    batch = cuda.mp3.mp3_envelopes(list(requests))
    assert not cuda.launch.fetch(batch.is_irregular).any()
    for excerpt, found in zip(excerpts, each_clips(cuda, batch, batch.values), strict=True):
        assert found == pytest.approx(cpu_envelope(excerpt), abs=3e-7 * found.max())


def test_pauses_and_a_cut_start_are_silent_as_on_the_cpu(cuda):
    pause = np.zeros((20000, 2))
    cut = lame(song(3), header=False)
    contents = [lame(np.r_[pause, song(1), pause, song(1), pause]), cut[cut.index(b"\xff\xfb\x92", 9000) :]]
    excerpts, requests = zip(*map(of_bytes, contents))
    batch = cuda.mp3.mp3_envelopes(list(requests))
    assert not cuda.launch.fetch(batch.is_irregular).any()
    for excerpt, found in zip(excerpts, each_clips(cuda, batch, batch.values), strict=True):
        assert found[0] == 0 and np.array_equal(found == 0, cpu_envelope(excerpt) == 0)


def test_a_forbidden_field_and_silence_are_left_to_the_cpu(cuda, monkeypatch):
    monkeypatch.setattr(low_band, "channels_may_cancel", lambda stretch: False)  # It would meet the field first.
    frames = writer.stream(1)
    contents = [
        frames,
        frames + frames[:8] + b"\xff" * 2 + frames[10:],
        lame(0 * song(2)),
        lame(song(2)[:, :1] * [1, -1]),
    ]
    batch = cuda.mp3.mp3_envelopes([of_bytes(content)[1] for content in contents])
    assert cuda.launch.fetch(batch.is_irregular).tolist() == [0, 1, 1, 1]


def test_damaged_side_information_is_left_to_the_library_as_on_the_cpu(cuda):
    def is_irregular(request):
        try:
            return not all(len(low_band._decode(plan)) for plan in request.stretches)
        except UnsupportedFrames:
            return True

    requests = list(filter(None, (of_bytes(content)[1] for content in with_changed_side_info(24))))
    flags = cuda.launch.fetch(cuda.mp3.mp3_envelopes(requests).is_irregular).astype(bool).tolist()
    assert flags == list(map(is_irregular, requests)) and 3 < sum(flags) < len(flags)


@pytest.mark.slow
def test_mutated_mp3s(cuda):
    outcomes = fuzz.main(0, os.environ.get("ASVD_TEST_MUTATIONS", 50))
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
