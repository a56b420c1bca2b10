"""A resampler fills digital silence with its rounding noise, which no value may depend on."""

import numpy as np
import pytest
import soxr

from asvd_gpu import describe, visibility_graph
from tests import sounds


def with_silences(seed, rate):
    """Music, with digital silence before it, within it and after it."""
    before, within, after = (np.zeros(count) for count in np.random.default_rng(seed).integers(rate // 3, rate, 3))
    first, second = (sounds.music(5, number, rate) + sounds.noise(5, number, rate) / 30 for number in (seed, seed + 9))
    return np.r_[before, first, within, second, after]


@pytest.mark.parametrize("rate", [22050, 37800, 44100, 48000])
@pytest.mark.parametrize("seed", range(3))
def test_the_edges_are_those_of_the_definition_at_any_gain(seed, rate):
    samples = with_silences(seed, rate)
    signal = soxr.resample(samples, rate, 11025)
    envelope = signal[: len(signal) // 110 * 110].reshape(-1, 110).std(axis=1, ddof=1)
    envelope[envelope < 1e-5 * envelope.max()] = 0
    counts = {describe(gain * samples, rate)["asvd_edges"] for gain in (1, 0.7, 0.0123)}
    assert counts == {visibility_graph(envelope).edge_count}


@pytest.mark.parametrize("rate", [32000, 37800, 44100, 48000])
def test_no_set_changes_with_the_rounding(rate):
    """The gain is too near 1 to move a value itself, but every sample rounds differently."""
    samples = with_silences(rate, rate)
    plain, louder = (describe(gain * samples, rate, "all") for gain in (1, 1 + 3e-6))
    for name, value in plain.items():
        assert louder[name] == (
            pytest.approx(value, rel=3e-3, abs=1e-3) if isinstance(value, float | list) else value
        ), name
