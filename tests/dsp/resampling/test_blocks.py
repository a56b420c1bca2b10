"""Our resampler against soxr."""

import itertools

import numpy as np
import pytest
import soxr

from asvd_gpu.dsp.resampling.blocks import (
    LOW_RATES,
    USUAL_SOURCE_RATES,
    make_resampler,
    resample,
)
from asvd_gpu.dsp.resampling.two_stage import TwoStageResampler
from asvd_gpu.dsp.rounding_noise import without_rounding_noise
from tests import sounds

PAIRS = [(source, rate) for source, rate in itertools.product(USUAL_SOURCE_RATES, LOW_RATES) if rate < source]


def resampled(blocks, source_rate, rate):
    return np.concatenate([np.empty(0, np.float32), *resample(blocks, source_rate, rate)])


@pytest.mark.parametrize(("source_rate", "rate"), PAIRS)
def test_every_sample_is_soxrs_the_first_and_last_too(source_rate, rate):
    assert isinstance(make_resampler(source_rate, rate).__self__, TwoStageResampler)
    noise = 0.3 + sounds.noise(3, rate, source_rate)
    tones = (sounds.tone(share * rate / 2, 1, rate=source_rate) for share in (0.01, 0.9, 0.96, 0.999, 1.1, 1.4))
    for signal in (noise, *tones, *(noise[:count] for count in (1, 2, 5, 9, 300, 1111, 25_601))):
        signal = signal.astype(np.float32)
        ours, theirs = resampled([signal], source_rate, rate), soxr.resample(signal, source_rate, rate)
        assert len(ours) == len(theirs) and np.abs(ours - theirs).max(initial=0) < 2e-6


@pytest.mark.parametrize(("source_rate", "rate"), PAIRS)
def test_the_output_does_not_depend_on_where_the_blocks_were_cut(source_rate, rate):
    signal = sounds.noise(4, 1, source_rate).astype(np.float32)
    cuts = np.sort(np.r_[1, 1, 50, np.random.default_rng(rate).integers(len(signal), size=9)])
    assert np.array_equal(resampled(np.split(signal, cuts), source_rate, rate), resampled([signal], source_rate, rate))


@pytest.mark.parametrize("source_rate", [8000, 37800, 44100, 48000])
def test_digital_silence_comes_out_as_zeros_and_sound_as_it_was(source_rate):
    second = sounds.noise(1, 0, source_rate)
    signal = np.r_[0 * second, second, 0 * second, 1e-5 * second, second, 0 * second].astype(np.float32)
    noisy = resampled([signal], source_rate, 22050)
    cleaned = np.concatenate(list(without_rounding_noise(np.split(noisy.copy(), [22000, 44101, 99999]))))
    away_from_edges = cleaned.reshape(6, 22050)[:, 400:-400]
    assert noisy.reshape(6, 22050)[[0, 2, 5], 150:-150].any() and not away_from_edges[[0, 2, 5]].any()
    assert np.array_equal(away_from_edges[[1, 3, 4]], noisy.reshape(6, 22050)[[1, 3, 4], 400:-400])
