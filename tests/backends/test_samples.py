"""Mixing, resampling and envelopes on the device, against NumPy and soxr."""

import numpy as np
import pytest
import soxr

from asvd_gpu.audio.buffered import BufferedRecording
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.dsp.resampling.spectral import SOURCE_RATES
from asvd_gpu.features.shared.envelope import is_surely_audible
from tests import sounds
from tests.backends.clips import of_samples, signals_of
from tests.backends.series import answers


def test_clips_at_every_rate_have_soxrs_envelope_and_the_cpus_with_the_treble(cuda):
    arrays = [(0.3 + sounds.noise(1.1 + rate % 7 / 50, 1, rate)).astype(np.float32) for rate in SOURCE_RATES]
    excerpts, requests = zip(*map(of_samples, arrays, SOURCE_RATES))
    for samples, excerpt, (found, full_band) in zip(arrays, excerpts, answers(cuda, requests), strict=True):
        signal = soxr.resample(samples, excerpt.rate, 11025)
        expected = signal[: len(signal) // 110 * 110].reshape(-1, 110).std(axis=1, ddof=1)
        assert found == pytest.approx(expected, abs=1e-6)
        assert full_band == pytest.approx(excerpt.full_band_envelope(), abs=1e-6)


def test_every_type_and_layout_is_mixed_as_on_the_cpu(cuda):
    channels = np.column_stack([sounds.music(1, seed, 11025) for seed in range(5)])
    arrays = [
        np.asarray(scale * channels[:, :count], kind, order)
        for kind, scale in ((np.int16, 2**15), (np.int32, 2**31), (np.float32, 1))
        for count, order in ((1, "C"), (2, "C"), (2, "F"), (5, "C"), (3, "F"))
    ]
    excerpts, requests = zip(*(of_samples(each, 11025) for each in arrays))
    for excerpt, found in zip(excerpts, signals_of(cuda, requests, 11025), strict=True):
        assert found == pytest.approx(np.concatenate(excerpt.blocks(11025)), abs=2e-7)


def test_what_may_be_silent_cancelled_or_broken_is_left_to_the_cpu(cuda):
    sound = sounds.music(1).astype(np.float32)
    with_nan = np.where(np.arange(len(sound)) == 77, np.float32("nan"), sound)
    arrays = [sound, 0 * sound, 0 * sound + 0.5, sound / 1000, np.c_[sound + 99, -99 + sound], with_nan, sound]
    found = answers(cuda, [of_samples(each, sounds.RATE)[1] for each in arrays])
    assert [each and is_surely_audible(each[0]) for each in found] == [True, False, False, False, None, None, True]
    assert of_samples(np.c_[sound, -sound], sounds.RATE)[1] is None


def test_digital_silence_stays_0_and_a_quiet_clip_keeps_its_sound(cuda):
    sound = sounds.noise(1, rate=44100).astype(np.float32)
    requests = [of_samples(each, 44100)[1] for each in (np.r_[sound, 0 * sound, sound], 1e-7 * sound)]
    paused, quiet = signals_of(cuda, requests, 22050)
    assert not paused[22400:43700].any() and paused[:22050].all() and quiet.all()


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
    for channels, is_sent in ((2, True), (24, False)):
        excerpt, request = of_samples(np.ones((30 * 96000, channels), np.int16), 96000)
        assert (request is not None) == isinstance(excerpt.recording, BufferedRecording) == is_sent
