"""What one pass through a file tells about its quality."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from ..audio.decoders.demuxing import count_tracks
from ..audio.formats.file_types import is_lossless
from ..audio.recording import FileRecording
from ..audio.tags import read_tags
from ..dsp.bandwidth import Bandwidth
from ..dsp.clipping import Ceiling
from .reading import BAND_HERTZ, BLOCK_SECONDS, FRAMES_A_SECOND, LOW_BANDS, band_powers, opened, samples_at, spectra_of

_MAX_SPECTRA = 2000
_BAND_COUNT = 96  # Up to 48 kHz.
_TINY = 1e-20
_LOUD_ABOVE = 0.25  # Of the mean power.
_SOUNDING_ABOVE = 1e-4  # Of the mean power. Quieter frames are pauses.
_STEADY_WITHIN_DB = 2
_EDGE_DB = 12
_MORE_CLIPPING = 0.001
_MORE_PEAKED = 1.03


@dataclass(frozen=True)
class Inspection:
    """The measurements of one file."""

    path: str
    digest: str
    """Of its samples, whatever holds them."""
    is_damaged: bool
    has_other_tracks: bool
    """It also holds a video, or sound that was not read."""
    rate: int
    codec: str
    bit_rate: int
    """0 if it is not known."""
    bits: int
    """How many its samples need: 8, 16 or 24."""
    has_tags: bool
    seconds: float
    covariances: np.ndarray
    """The mean product of each two channels."""
    clipping: float
    peakedness: float
    """The mean fourth power over the squared mean power, for one second. Clipping lowers it, and a codec does not."""
    loud_from: int
    """The start of the first loud block of `BLOCK_SECONDS`."""
    loud_until: int
    """The start of the last."""
    bandwidth: float
    levels: np.ndarray
    """Each band's level in its louder frames, in dB of full scale."""
    is_steady: np.ndarray
    """Whether each band's level hardly moves, as that of noise."""

    @property
    def is_lossless(self) -> bool:
        return is_lossless(self.codec)

    def music_bands(self, other: "Inspection") -> np.ndarray:
        """Whether each band must have the music of another copy. Noise above a filter's edge need not."""
        is_within = (np.arange(len(self.levels)) + 1) * BAND_HERTZ <= self.bandwidth
        falls = np.r_[0, 0, self.levels[:-2] - self.levels[2:]]
        falls[: LOW_BANDS + 2] = 0
        is_below_edge = np.maximum.accumulate(falls) < _EDGE_DB
        return is_within & (~self.is_steady | (is_below_edge & ~other.is_steady))

    def is_clipped_from(self, other: "Inspection") -> bool:
        """Whether it has lost peaks that another copy has. A codec hides a master's clipping, but restores no peak."""
        return self.clipping > other.clipping + _MORE_CLIPPING and other.peakedness > _MORE_PEAKED * self.peakedness


def inspect(path: str) -> Inspection:
    """Reads a file on disk from end to end. Raises AudioError."""
    with opened(path) as recording:
        sums = _Sums(recording)
        for start in range(0, math.ceil(recording.length / recording.rate), BLOCK_SECONDS):
            sums.add(samples_at(recording, start, BLOCK_SECONDS), recording.length - start * recording.rate)
        energy = max(np.trace(sums.products), _TINY)
        loud_starts = np.flatnonzero(sums.block_powers >= _LOUD_ABOVE * np.mean(sums.block_powers)) * BLOCK_SECONDS
        levels, medians = _band_levels(np.concatenate(sums.band_powers))
        return Inspection(
            path=path,
            digest=sums.hasher.hexdigest(),
            is_damaged=recording.damaged or recording.truncated,
            has_other_tracks=count_tracks(recording.source) > 1,
            rate=recording.rate,
            codec=recording.codec,
            bit_rate=recording.bit_rate or 0,
            bits=sums.bits,
            has_tags=bool(read_tags(recording.source, None)["file_has_tags"]),
            seconds=recording.length / recording.rate,
            covariances=sums.products / recording.length,
            clipping=sum(each.clipped_count for each in sums.ceilings) / (recording.length * recording.channels),
            peakedness=sums.fourth_powers * recording.rate * recording.channels / energy**2,
            loud_from=int(loud_starts[0]),
            loud_until=int(loud_starts[-1]),
            bandwidth=sums.bandwidth.hertz() or 0.0,
            levels=levels,
            is_steady=levels - medians < _STEADY_WITHIN_DB,
        )


class _Sums:
    """What `inspect` gathers block by block."""

    def __init__(self, recording: FileRecording) -> None:
        self._rate = recording.rate
        self._frame_step = math.ceil(recording.length / recording.rate * FRAMES_A_SECOND / _MAX_SPECTRA)
        self.hasher = hashlib.sha256(f"{recording.rate} {recording.channels}".encode())
        self.bits = 8
        self.products = np.zeros((recording.channels, recording.channels))
        self.fourth_powers = 0.0
        self.ceilings = Ceiling(1), Ceiling(-1)
        self.bandwidth = Bandwidth(recording.rate)
        self.block_powers: list[float] = []
        self.band_powers: list[np.ndarray] = []

    def add(self, block: np.ndarray, samples_left: int) -> None:
        """Takes a block of (channels, samples), which is filled up with zeros beyond `samples_left`."""
        self.band_powers.append(band_powers(np.abs(spectra_of(block, self._rate, self._frame_step)) ** 2).mean(axis=0))
        samples = np.ascontiguousarray(block[:, :samples_left])
        self.hasher.update(samples.data)
        while self.bits < 24 and not np.array_equal(steps := samples * 2 ** (self.bits - 1), np.rint(steps)):
            self.bits += 8
        squares = samples * samples
        self.products += [[np.dot(first, second) for second in samples] for first in samples]
        self.fourth_powers += float(np.vdot(squares, squares))
        self.block_powers.append(float(squares.mean()))
        for ceiling in self.ceilings:
            ceiling.add(samples.ravel())
        self.bandwidth.add(samples)


def _band_levels(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each band's ninth decile and median in dB, from powers in the shape (frames, bands)."""
    totals = powers.sum(axis=1)
    quantiles = np.zeros((2, _BAND_COUNT))
    sounding = powers[totals >= _SOUNDING_ABOVE * totals.mean(), :_BAND_COUNT]
    quantiles[:, : sounding.shape[1]] = np.quantile(sounding, [0.9, 0.5], axis=0)
    upper, median = 10 * np.log10(quantiles + _TINY)
    return upper, median
