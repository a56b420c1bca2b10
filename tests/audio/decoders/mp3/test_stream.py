"""Lengths and first samples are those of the library that reads each kind of MP3 at the full rate."""

import itertools

import numpy as np
import pytest

from asvd_gpu.audio.decoders.mp3.frames import Frames, parse_header
from asvd_gpu.audio.excerpt import select
from tests import sounds
from tests.audio import samples
from tests.audio.decoders.mp3 import writer
from tests.audio.decoders.mp3.test_low_band import assert_same, by_ffmpeg, by_libsndfile, runs_of_equal_channels
from tests.audio.formats.test_lengths import with_vbri
from tests.audio.samples import complaints, opened

FRAMES = writer.stream(0, "mid-side", frames=50)


@pytest.mark.parametrize("encoder", [b"LAME3.100", b"GOGO", b""])
@pytest.mark.parametrize(("delay", "padding"), [(576, 1500), (0, 0), (2000, 300)])
@pytest.mark.parametrize(("after", "library"), [(b"", by_libsndfile), (bytes(900), by_ffmpeg)], ids=["whole", "padded"])
def test_an_info_frame(encoder, delay, padding, after, library):
    content = writer.with_info_frame(FRAMES, 50, delay, padding, encoder)
    whole, recording = library(content), opened(content + after)
    assert recording.mp3 and recording.length == len(whole) and complaints(recording) == []
    assert_same(select(recording, 0, "all"), whole, -105)


@pytest.mark.parametrize(
    "content",
    [FRAMES, bytes(700) + FRAMES, bytes(70) + writer.with_info_frame(FRAMES, 50), FRAMES[:-300]],
    ids=["bare", "after zeros", "an info frame after zeros", "cut"],
)
def test_without_a_usable_info_frame(content):
    whole, recording = by_ffmpeg(content), opened(content)
    assert recording.mp3 and recording.length == len(whole) and complaints(recording) == []
    assert_same(select(recording, 0, "all"), whole, -105)


def test_a_vbri_frame():
    data = with_vbri(samples.content("a.mp3", 3))
    assert opened(data).mp3.length == len(by_ffmpeg(data))
    assert_same(select(opened(data), 0, "all"), by_ffmpeg(data), -100)


def test_any_run_of_frames_is_found():
    (frames,) = runs_of_equal_channels(FRAMES * 20)
    index, random = Frames(sounds.Memory(FRAMES * 20 + b"junk"), 0, parse_header(FRAMES)[0]), np.random.default_rng(0)
    for first, last in [(0, 1), *(np.sort(random.integers(1000, size=(40, 2))) + np.arange(2)).tolist(), (999, 1000)]:
        assert index.reach(last)
        data, edges = index.read(first, last)
        assert [data[a:b].tobytes() for a, b in itertools.pairwise(edges)] == frames[first:last]
    assert not index.reach(1001) and (index.count, index.end) == (1000, 20 * len(FRAMES))


def test_the_free_format_is_left_to_libsndfile():
    (frames,) = runs_of_equal_channels(FRAMES)
    # Equal frames that each stand alone, with the index of their bit rate taken out.
    frame = frames[0][:2] + bytes([frames[0][2] & 13]) + frames[0][3:]
    content = frame[: len(frames[0]) - (frames[0][2] >> 1 & 1)] * 60
    recording = opened(content)
    assert recording.mp3 is None
    assert_same(select(recording, 0, 1), by_libsndfile(content))
