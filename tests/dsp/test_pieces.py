import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu.dsp import dfa, envelope, frames, peaks
from asvd_gpu.dsp.beats import histogram_peaks
from asvd_gpu.dsp.curve_descriptors import NAMES, describe_curves
from asvd_gpu.dsp.novelty import novelty, similarity
from asvd_gpu.dsp.spectrogram import Spectrogram
from tests import naive

SIGNAL = np.random.default_rng(0).normal(5, 1, 500).astype(np.float32)
borders = st.lists(st.integers(0, 500), max_size=6).map(sorted)


@given(borders, st.integers(2, 60), st.floats(1, 90))
def test_frames_do_not_depend_on_the_blocks(cuts, size, hop):
    found = [
        frame.tolist()
        for samples, starts in frames.spans(np.split(SIGNAL, cuts), size, hop, 3)
        for frame in frames.cut(samples, starts, size)
    ]
    assert found == [SIGNAL[int(t * hop) :][:size].tolist() for t in range(int((500 - size) / hop) + 1)]


@given(borders, st.integers(2, 300))
def test_box_deviations_and_sections(cuts, size):
    blocks = np.split(SIGNAL, cuts)
    expected = SIGNAL[: 500 // size * size].reshape(-1, size).astype(float).std(axis=1, ddof=1)
    assert envelope.box_deviations(blocks, size) == pytest.approx(expected, rel=1e-11)
    *whole, last = frames.sections(blocks, size)
    assert np.array_equal(np.concatenate([*whole, last]), SIGNAL) and {len(each) for each in whole} <= {size}


@given(borders, st.integers(2, 300))
def test_boxes_of_a_fractional_size(cuts, whole):
    size = whole + 0.5
    expected = [SIGNAL[int(t * size) : int((t + 1) * size)].astype(float).std(ddof=1) for t in range(int(500 / size))]
    assert envelope.box_deviations(np.split(SIGNAL, cuts), size) == pytest.approx(expected, rel=1e-11)


@given(
    st.lists(st.integers(0, 10), min_size=1, max_size=30).filter(lambda curve: np.ptp(curve)),
    st.sampled_from([0.05, 0.25, 0.55]),
)
def test_peaks_by_contrast(curve, contrast):
    found = peaks.peak_mask(np.array(curve, float), contrast)
    assert np.flatnonzero(found).tolist() == naive.peaks(curve, contrast * np.ptp(curve))


@pytest.mark.parametrize("length", [31, 62, 900, 1742])
def test_fluctuations_equal_a_line_fit_in_every_window(length):
    series = np.random.default_rng(length).random(length).cumsum()
    scales, sizes = dfa.fluctuations(series)
    assert sizes == pytest.approx([naive.fluctuation(series, scale) for scale in scales], rel=1e-7)


def test_two_hours_with_a_huge_trend_lose_no_precision():
    """For the running sum i**2 / 2 of a ramp, every window has the same residual."""
    scales, sizes = dfa.fluctuations(1e6 + np.arange(720_000.0))
    assert sizes == pytest.approx(np.sqrt((scales**2.0 - 1) * (scales**2.0 - 4) / 720), rel=1e-9)


def test_beat_histogram_by_hand():
    bpm = np.array([120] * 5 + [121, 123, 123] + [90] * 2 + [300])
    assert histogram_peaks(60 / bpm) == [(120, 0.6, 0.25), (90, 0.2, 0)]


def test_novelty_equals_a_checkerboard_on_the_full_matrix():
    vectors = np.random.default_rng(0).normal(size=(300, 4))
    places = np.arange(-8, 8) + 0.5
    taper = np.sign(places) * np.exp(-4 * (places / 8.5) ** 2)
    board, matrix = np.outer(taper, taper) / taper[8:].sum() ** 2 / 2, similarity(vectors, exponential=True)
    assert novelty(vectors, 16)[8:292] == pytest.approx(
        [(board * matrix[t - 8 : t + 8, t - 8 : t + 8]).sum() for t in range(8, 292)]
    )
    assert similarity(vectors) == pytest.approx(1 - scipy.spatial.distance.cdist(vectors, vectors, "cosine"))


def test_the_41_values_against_scipy():
    curve = np.random.default_rng(0).random(2048) + 0.5
    curve[82] = 900  # 441 Hz.
    hertz = np.arange(2048) * 22050 / 4096
    values = dict(zip(NAMES, describe_curves(Spectrogram(curve[None]), 2048, hertz[1])[:, 0], strict=True))
    expected = {
        "value_mean": curve.mean(),
        "value_variance": curve.var(),
        "value_skewness": scipy.stats.skew(curve),
        "value_kurtosis": scipy.stats.kurtosis(curve, fisher=False),
        "flatness": scipy.stats.gmean(curve) / curve.mean(),
        "centroid": np.average(hertz, weights=curve),
        "brightness": curve[hertz > 3000].sum() / curve.sum(),
        "rolloff": hertz[np.searchsorted(curve.cumsum(), 0.8 * curve.sum())],
        "chroma_9": 1,
        "chroma_0": 0,
    }
    assert len(values) == 41 and {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-3)
