"""Mixing, resampling, envelope and grid on the device, against NumPy and soxr."""

import numpy as np
import pytest
import soxr

from asvd_gpu.audio.buffered import BufferedRecording
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.dsp.resampling.soxr_weights import REACH
from asvd_gpu.graph.grid import to_grid
from tests import sounds
from tests.backends.clips import cpu_envelope, each_clips, of_samples


def measured(cuda, arrays, rate):
    excerpts, requests = zip(*(of_samples(each, rate) for each in arrays))
    return excerpts, cuda.samples.sample_envelopes(list(requests))


@pytest.mark.parametrize("rate", REACH)
def test_every_box_has_soxrs_value_the_first_and_last_too(cuda, rate):
    loud_at_both_ends = 0.3 + sounds.noise(1.1, 1, rate)[: round(rate * 110 * 110 / 11025)]
    arrays = [loud_at_both_ends, sounds.music(1.3, 0, rate), sounds.tone(5300, 1, rate=rate) / 2]
    _, batch = measured(cuda, [each.astype(np.float32) for each in arrays], rate)
    for samples, found in zip(arrays, each_clips(cuda, batch, batch.values), strict=True):
        signal = soxr.resample(samples, rate, 11025)
        expected = signal[: len(found) * 110].reshape(-1, 110).std(axis=1, ddof=1)
        assert len(found) == min(len(signal) // 110, round(100 * len(samples) / rate))
        assert found == pytest.approx(expected, abs=1e-6)


def test_every_type_and_layout_is_mixed_as_on_the_cpu(cuda):
    channels = np.column_stack([sounds.music(1, seed, 11025) for seed in range(5)])
    arrays = [
        np.asarray(scale * channels[:, :count], kind, order)
        for kind, scale in ((np.int16, 2**15), (np.int32, 2**31), (np.float32, 1))
        for count, order in ((1, "C"), (2, "C"), (2, "F"), (5, "C"), (3, "F"))
    ]
    excerpts, batch = measured(cuda, arrays, 11025)
    envelopes, heights = each_clips(cuda, batch, batch.values), each_clips(cuda, batch, batch.series.heights)
    for excerpt, envelope, on_grid in zip(excerpts, envelopes, heights, strict=True):
        assert envelope == pytest.approx(cpu_envelope(excerpt), rel=1e-13)
        assert on_grid.tolist() == to_grid(envelope).tolist()


def test_what_may_be_silent_cancelled_or_broken_is_left_to_the_cpu(cuda):
    sound = sounds.music(1).astype(np.float32)
    with_nan = np.where(np.arange(len(sound)) == 77, np.float32("nan"), sound)
    arrays = [
        sound,
        0 * sound,
        0 * sound + 0.5,
        sound / 1000,
        np.c_[sound + 99, -99 + sound],
        with_nan,
    ]
    _, batch = measured(cuda, arrays, sounds.RATE)
    assert cuda.launch.fetch(batch.is_irregular).tolist() == [0, 1, 1, 1, 1, 1]
    assert of_samples(np.c_[sound, -sound], sounds.RATE)[1] is None


def test_boxes_under_the_floor_are_0(cuda):
    sound = sounds.noise(1).astype(np.float32)
    _, batch = measured(cuda, [np.r_[sound * 5e-6, sound * 4e-5, sound]], sounds.RATE)
    envelope = cuda.launch.fetch(batch.values)
    assert not envelope[:99].any() and envelope[101:].all()


@pytest.mark.parametrize("has_room", [True, False])
@pytest.mark.parametrize("later", [np.full((7, 2), 0.5, np.float32), np.full((7, 1), 5, np.int16)])
def test_samples_that_change_their_kind_are_held_as_they_came(has_room, later):
    class Changing(ArrayRecording):
        def read(self, position, count, allocate):
            yield from (np.ones((10, 2), np.int16), later)

    held = BufferedRecording(
        Changing(np.zeros(99), 8000), 5, 20, lambda count: np.empty(count, np.uint8) if has_room else None
    )
    assert held.samples is None and held.count == 17
    assert [piece.tolist() for piece in held.read(13, 4)] == [[[1, 1], [1, 1]], later[:2].tolist()]


def test_an_excerpt_of_very_many_samples_is_not_held():
    for channels, is_sent in ((2, True), (8, False)):
        excerpt, request = of_samples(np.ones((30 * 96000, channels), np.int16), 96000)
        assert (request is not None) == isinstance(excerpt.recording, BufferedRecording) == is_sent
