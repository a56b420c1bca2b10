"""The GPU's resampler, on NumPy's arrays, against soxr."""

import numpy as np
import pytest
import soxr

from asvd_gpu.dsp.operations import Operations
from asvd_gpu.dsp.resampling.blocks import LOW_RATES
from asvd_gpu.dsp.resampling.lengths import resampled_length
from asvd_gpu.dsp.resampling.spectral import SOURCE_RATES, resample_batch, source_gap
from asvd_gpu.dsp.signals import Signals
from tests import sounds


def resampled(arrays, source_rate, operations):
    lengths, host = np.array([len(each) for each in arrays]), np.empty(0)
    sources = Signals.zeros(lengths, host, source_gap(source_rate))
    for number, samples in enumerate(arrays):
        sources.signal(number)[:] = samples
    targets = {
        rate: Signals.zeros(np.array([resampled_length(each, source_rate, rate) for each in lengths]), host)
        for rate in LOW_RATES
    }
    resample_batch(sources, source_rate, targets, operations)
    return targets


@pytest.mark.parametrize("source_rate", SOURCE_RATES)
def test_every_sample_is_soxrs_the_first_and_last_too(source_rate):
    noise = np.random.default_rng(source_rate).uniform(-0.7, 1, 3 * source_rate + 77).astype(np.float32)
    arrays = [
        noise,
        1e-6 * noise[: source_rate // (50 if source_rate >= 22050 else 20)],
        sounds.tone(5300, 1, rate=source_rate).astype(np.float32),
    ]
    in_small_blocks = Operations()
    in_small_blocks.samples_at_once = 1 << 16
    for rate, signals in resampled(arrays, source_rate, in_small_blocks).items():
        for number, samples in enumerate(arrays):
            expected = samples if rate == source_rate else soxr.resample(samples, source_rate, rate)
            assert np.abs(signals.signal(number) - expected).max() < 3e-6 * np.abs(samples).max()
            signals.signal(number)[:] = 0
        assert not signals.samples.any(), "the gaps stay silent"
