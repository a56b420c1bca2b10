import numpy as np
import pytest

from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import ArrayRecording


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize("order", ["C", "F"])
def test_the_mean_is_rounded_once(dtype, channels, order):
    scale = 1 if dtype[0] == "f" else 2 ** (8 * int(dtype[1]) - 1)
    samples = (np.random.default_rng(0).uniform(-1, 1, (99_000, channels)) * scale).astype(dtype, order=order)
    mean = (samples.astype(float).sum(axis=1) * (1 / scale / channels)).astype(np.float32)
    assert np.array_equal(Mixer(ArrayRecording(samples, 8000)).read(7, 10**6), mean[7:])


def test_channels_that_cancel_after_a_faint_start():
    faint, loud = np.random.default_rng(0).uniform(-1, 1, (2, 99_000, 1))
    mixer = Mixer(ArrayRecording(np.r_[faint * [1e-5, 1e-5], loud * [1, -1]], 8000))
    mixer.read(0, 10**6)
    assert mixer.channels_cancel(0, 10**6) and not mixer.channels_cancel(0, 99_000)
