"""The fused kernels against the plain array form, and that against NumPy and SciPy in float64."""

import numpy as np
import pytest
import scipy

from asvd_gpu.dsp import fused
from asvd_gpu.dsp.bands import Bands
from asvd_gpu.dsp.filterbank import gammatone_sections
from asvd_gpu.dsp.frames import frame_starts
from asvd_gpu.dsp.operations import Operations
from asvd_gpu.dsp.spectrogram import Framing
from tests import sounds

PLAIN, FUSED = Operations(), fused.operations()
SIGNAL = (sounds.music(3) + np.r_[sounds.noise(1), np.zeros(44100)]).astype(np.float32)
each_form = pytest.mark.parametrize("operations", [PLAIN, FUSED], ids=["plain", "fused"])


def assert_close(found, expected, share=2e-5):
    assert found.shape == expected.shape
    assert np.allclose(found, expected, rtol=share, atol=share * np.nanmax(np.abs(expected)) / 10, equal_nan=True)


def random_starts(random, size):
    return np.sort(random.integers(len(SIGNAL) - size + 1, size=random.integers(1, 50)))


@each_form
@pytest.mark.parametrize("fft_size", [2**power for power in range(3, 15)])
def test_magnitudes_of_any_size_and_gain_are_numpys(operations, fft_size):
    random = np.random.default_rng(fft_size)
    for size, gain in ((fft_size, 1), (int(random.integers(fft_size // 2, fft_size)), 1e30), (fft_size - 1, 1e-30)):
        framing, starts = Framing(22050, "hamming", size, 1, fft_size), random_starts(random, size)
        starts[-1] = len(SIGNAL) - size
        frames = SIGNAL[starts[:, None] + np.arange(size)] * np.hamming(size)
        found = operations.spectrogram(SIGNAL * np.float32(gain), starts, framing).magnitudes
        assert_close(found.astype(float) / gain, np.abs(np.fft.rfft(frames, fft_size)), 4e-6)


@each_form
def test_a_stream_in_any_blocks_gives_the_same_spectra_and_flux(operations):
    framing = Framing(22050, "hann", 500, 110.25, 512, padding=300)
    (whole,) = operations.stft([SIGNAL[:40000]], framing._replace(padding=0))
    blocks = list(operations.stft(np.split(SIGNAL[300:39700], [5, 900, 20001]), framing))
    inner = np.concatenate([block.magnitudes for block in blocks])[3:-4]
    assert len(blocks) > 2 and np.array_equal(inner, whole.magnitudes[3:-4])
    flux = np.concatenate([block.flux(previous) for previous, block in zip([None, *blocks], blocks)])
    assert_close(flux[4:-4], np.linalg.norm(np.diff(inner, axis=0), axis=1))
    assert flux[0] == pytest.approx(np.linalg.norm(blocks[0].magnitudes[0]))


def awkward_spectra(seed):
    """Music, and then spectra that are empty, flat, or have a peak at either end."""
    random, framing = np.random.default_rng(seed), Framing(22050, "hann", 1024, 1, 1024)
    music = PLAIN.spectrogram(SIGNAL, random_starts(random, 1024), framing).magnitudes
    ramp = np.linspace(0, 9, 513)
    return np.vstack([music, 0 * ramp, ramp, ramp[::-1], random.integers(4, size=(3, 513)), 0 * ramp + 4], dtype="f4")


@pytest.mark.parametrize("seed", range(8))
def test_every_measure_of_a_spectrum_is_the_plain_forms(seed):
    curves = awkward_spectra(seed)
    plain, ours = (operations.as_spectrogram(curves) for operations in (PLAIN, FUSED))
    bands = Bands(np.triu(np.tril(np.random.default_rng(seed).random((513, 513)), 9))[::40])
    assert np.array_equal(ours.maxima(), plain.maxima()) and np.array_equal(ours.magnitudes, curves)
    assert_close(ours.band_sums(bands), plain.band_sums(bands))
    assert_close(ours.band_sums(bands, squared=True), plain.band_sums(bands, squared=True))
    offsets = np.full(len(curves), 1e-3, np.float32)
    assert_close(ours.top_20_db(500, offsets).magnitudes, plain.top_20_db(500, offsets).magnitudes)
    for contrast in (0.01, 1, 20):
        found, expected = (
            each.roughness_and_irregularity(contrast * np.linspace(1, 2, len(curves), dtype="f4"), 10.7)
            for each in (ours, plain)
        )
        assert_close(found[0], expected[0], 1e-4)
        assert_close(found[1], expected[1])

    is_varied = np.ptp(curves, axis=1) > 0
    with np.errstate(all="ignore"):
        found, expected = (each.shape(512, 0.85, 70, 1e-4) for each in (ours, plain))
    assert np.abs(found.rolloff - expected.rolloff)[is_varied].max() <= 1
    for name in set(found._fields) - {"rolloff"}:
        assert_close(getattr(found, name)[is_varied], getattr(expected, name)[is_varied], 1e-4)

    found, expected = (each.prominent_peaks(15, 498) for each in (ours, plain))
    order = np.argsort(found.frames, kind="stable")
    assert len(order) > 20
    for ours_field, plain_field in zip(found, expected):
        assert_close(ours_field[..., order], plain_field)


@each_form
@pytest.mark.parametrize("size", [2, 17, 32, 33, 1102])
def test_energies_and_zero_crossings(operations, size):
    random = np.random.default_rng(size)
    signal = np.where(random.random(len(SIGNAL)) < 0.1, 0, SIGNAL)
    starts, weights = random_starts(random, size), random.random(size, np.float32)
    frames = signal[starts[:, None] + np.arange(size)].astype(float)
    assert_close(operations.energies(signal, starts, weights), frames**2 @ weights)
    expected = (frames[:, 1:] * frames[:, :-1] < 0).sum(axis=1)
    assert np.array_equal(operations.zero_crossings(signal * np.float32(1e-25), starts, size), expected)


@each_form
@pytest.mark.parametrize(
    ("size", "lags"), [(9, 4), (32, 17), (500, 151), (976, 32), (4134, 2068), (29000, 16), (29000, 2068), (29000, 9999)]
)
def test_autocorrelations(operations, size, lags):
    starts = 5 + frame_starts(30000, size, 1333.3)
    frames = (each - each.mean() for each in 0.1 + SIGNAL[starts[:, None] + np.arange(size)].astype(float))
    expected = [np.correlate(each, each, "full")[size - 1 :][:lags] / (each @ each) for each in frames]
    assert_close(operations.autocorrelations(0.1 + SIGNAL, starts, size, lags), np.array(expected))


@each_form
@pytest.mark.parametrize("count", [1, 10, 16])
def test_rectified_sums_of_scipys_filters(operations, count):
    sections, weights = gammatone_sections(22050, count), np.random.default_rng(0).random((2, 16))
    total = np.abs([scipy.signal.sosfilt(each, SIGNAL[:9001].astype(float)) for each in sections]).sum(axis=0)
    expected = np.pad(total, (0, 7)).reshape(-1, 16) @ weights.T
    assert_close(operations.rectified_sums(SIGNAL[None, :9001], sections, weights)[0], expected, 5e-3)


@each_form
def test_onset_curves_by_angles(operations):
    framing, starts = Framing(44100, "hann", 1024, 512, 1024), frame_starts(30000, 1024, 512)
    frames = SIGNAL[starts[:, None] + np.arange(1024)] * np.hanning(1024)
    spectra = np.vstack([np.zeros((2, 513)), np.fft.rfft(np.roll(frames, 512, axis=1))])
    sizes, angles = np.abs(spectra), np.angle(spectra)
    distances = np.abs(spectra[2:] - sizes[1:-1] * np.exp(1j * (2 * angles[1:-1] - angles[:-2])))
    content, novelty = operations.onset_curves(SIGNAL, starts, framing)
    assert_close(content, sizes[2:] @ framing.frequencies)
    assert_close(novelty, distances.sum(axis=1))


@pytest.mark.parametrize(("first_lag", "count"), [(0, 40), (1, 16), (30, 121), (413, 1655), (30, 9)])
def test_the_strongest_lags_are_the_plain_forms(first_lag, count):
    random, lags = np.random.default_rng(count), first_lag + np.arange(count)
    waves = np.cos(2 * np.pi * lags / random.uniform(count / 9, count, (60, 3, 1))) * random.random((60, 3, 1))
    curves = np.vstack([waves.sum(axis=1) + random.normal(0, 0.5, (60, 1)), 0 * lags, lags, lags * np.nan], dtype="f4")
    found, expected = (operations.strongest_lags(curves, first_lag) for operations in (FUSED, PLAIN))
    assert np.isfinite(expected).sum() > 20 and np.allclose(found, expected, atol=0.02, equal_nan=True)
