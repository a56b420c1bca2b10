"""Spectra gathered into mel and Bark bands, and cepstral coefficients."""

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..system.jit import vector_kernel
from .arrays import beside, numbers_within
from .frames import as_rows
from .spectrum import frequencies

BARK_EDGES = np.array([
    100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720,
    2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500,
])  # fmt: skip
BARK_CENTRES = (np.r_[0, BARK_EDGES[:-1]] + BARK_EDGES) / 2


class Bands:
    """Weighted sums of runs of bins. Made from each band's weights over all bins; keeps only the runs."""

    def __init__(self, weights: Iterable[np.ndarray]) -> None:
        firsts = []
        runs = []
        for band in weights:
            used = np.flatnonzero(band)
            firsts.append(used[0] if len(used) else 0)
            runs.append(band[used[0] : used[-1] + 1].astype(np.float32) if len(used) else np.empty(0, np.float32))
        self.firsts = np.array(firsts, np.int64)
        self.weights = np.concatenate(runs)
        self.offsets = np.cumsum([0, *map(len, runs)])
        """Where each band's run starts among the `weights`."""
        self.bin_count = int((self.firsts + np.diff(self.offsets)).max())
        """How many bins a spectrum must at least have."""

    def __len__(self) -> int:
        return len(self.firsts)

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """The sum in each band, from the shape (..., bins) to (..., bands)."""
        bands = _gather(as_rows(spectra), self.weights, self.offsets, self.firsts)
        return bands.reshape(*spectra.shape[:-1], len(self.firsts))

    def matrix(self, bins: int) -> np.ndarray:
        """All the weights, in the shape (bands, bins)."""
        matrix = np.zeros((len(self), bins), np.float32)
        counts = np.diff(self.offsets)
        firsts = np.repeat(bins * np.arange(len(self)) + self.firsts, counts)
        matrix.ravel()[firsts + numbers_within(counts)] = self.weights
        return matrix


@vector_kernel
def _gather(spectra: np.ndarray, weights: np.ndarray, offsets: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    bands = np.zeros((len(spectra), len(firsts)), spectra.dtype)
    for frame in range(len(spectra)):
        for band in range(len(firsts)):
            total = bands[frame, band]
            first, offset = np.uint64(firsts[band]), np.uint64(offsets[band])
            for step in range(np.uint64(offsets[band + 1]) - offset):
                total += weights[offset + step] * spectra[frame, first + step]
            bands[frame, band] = total
    return bands


def _triangles(positions: np.ndarray, edges: np.ndarray) -> Iterator[np.ndarray]:
    return (np.interp(positions, edges[band : band + 3], [0, 1, 0]) for band in range(len(edges) - 2))


@functools.lru_cache(8)
def htk_mel_bands(fft_size: int, rate: int, count: int, highest: float) -> Bands:
    """Essentia's bands: triangles that are linear in mel, each summing to 1."""
    mels = np.log10(1 + frequencies(fft_size, rate) / 700)
    triangles = _triangles(mels, np.linspace(0, np.log10(1 + highest / 700), count + 2))
    return Bands(triangle / triangle.sum() for triangle in triangles)


def slaney_mel_edges(count: int) -> np.ndarray:
    """The edges of Slaney's mel bands in Hz: 13 equal steps, then equal ratios. Band b spans the edges b to b + 2."""
    steps = np.arange(count + 2)
    return (400 + 200 * np.minimum(steps, 12)) / 3 * 1.0711703 ** np.maximum(steps - 12, 0)


def slaney_mel_bands(frequencies: np.ndarray, count: int) -> Bands:
    """MIRtoolbox's bands: triangles that are linear in Hz, each of area 1."""
    edges = slaney_mel_edges(count)
    return Bands(triangle * 2 / base for triangle, base in zip(_triangles(frequencies, edges), edges[2:] - edges[:-2]))


def bark_bands(frequencies: np.ndarray) -> Bands:
    """The Bark bands as plain sums, up to the first edge above the highest frequency."""
    band_of_bin = np.searchsorted(BARK_EDGES, frequencies)
    return Bands(band_of_bin == band for band in range(min(band_of_bin[-1] + 1, len(BARK_EDGES))))


@functools.lru_cache(8)
def cosine_basis(band_count: int, coefficients: Sequence[int]) -> np.ndarray:
    """Columns of the orthonormal DCT-II."""
    orders = np.array(coefficients)
    basis = np.cos(np.pi / band_count * np.outer(np.arange(band_count) + 0.5, orders))
    return basis * np.sqrt(np.where(orders, 2, 1) / band_count)


def mfcc(mel_bands: np.ndarray, coefficients: Sequence[int]) -> np.ndarray:
    """MIRtoolbox's coefficients, from magnitudes in mel bands."""
    return np.log10(mel_bands + 2e-16) @ beside(mel_bands, cosine_basis(mel_bands.shape[-1], coefficients))


def delta(frames: np.ndarray) -> np.ndarray:
    """The slope of a line through each five of (..., frames, coefficients), which leaves four frames fewer."""
    return (frames[..., 3:-1, :] - frames[..., 1:-3, :] + 2 * (frames[..., 4:, :] - frames[..., :-4, :])) / 10
