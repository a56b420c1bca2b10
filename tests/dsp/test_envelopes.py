import numpy as np
import pytest
import scipy.signal

from asvd_gpu.dsp import fused, pulse
from asvd_gpu.dsp.filterbank import gammatone_sections
from tests import sounds


@pytest.mark.parametrize(("count", "length"), [(10, 22050), (16, 6400), (1, 63)])
def test_gammatone_envelope_is_scipys_filters_rectified_and_smoothed_both_ways(count, length):
    signal, pole = sounds.music(1)[:length].astype(np.float32), np.exp(-1 / (0.02 * sounds.RATE))
    channels = np.abs([scipy.signal.sosfilt(each, signal) for each in gammatone_sections(sounds.RATE, count)])
    expected = scipy.signal.filtfilt([1 - pole], [1, -pole], channels.sum(axis=0), padlen=3)[::16].clip(0)
    errors = np.abs(pulse.gammatone_envelope(signal[None], sounds.RATE, count, fused.operations())[0] - expected)
    assert (errors <= 2e-3 * expected)[150:-150].all() and errors.max() <= 0.01 * channels.sum(axis=0).max()
