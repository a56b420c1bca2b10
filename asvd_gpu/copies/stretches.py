"""Whether two signals are the same sound in every stretch of 0.2 s, but for gain, equalisation and a codec's noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .reading import BAND_BINS, LOW_BANDS, band_powers

_STRETCH_FRAMES = 5
_MASKING_FRAMES = 3  # A codec's noise spreads this far around an attack.
CONTEXT_FRAMES = _STRETCH_FRAMES + 2 * _MASKING_FRAMES - 1
"""Each call of `add` needs so many frames of the call before."""
_LOW_BINS = slice(2, LOW_BANDS * BAND_BINS)  # From 50 Hz.
_SOLID_SHARE = 0.75  # Of the bandwidth. Above that, a codec leaves holes.
_MAX_EQUALISATION = 4  # In amplitude, up or down.

_MIN_COHERENCE_DB = 6
_MAX_GAIN_DB = 6
_MAX_BIN_DB = 6
_MAX_CLIPPED_BIN_DB = 10
_MAX_BAND_DB = 4
_MAX_HOLE_DB = 9  # Where the second signal is the weaker one.
_MAX_ENVELOPE_ERROR_DB = 1
# Only a poor codec needs those limits, and it shows in the usual coherence. Above each of these, a tighter one holds.
_GOOD_COHERENCE_DB = 19
_MAX_GOOD_BIN_DB = 5
_FINE_COHERENCE_DB = 25
_MAX_FINE_ENVELOPE_ERROR_DB = 0.6
# Where two files mostly agree far better than that, a stretch may fall this far below their median.
_MAX_DIP_DB = 20
_AMPLE_COHERENCE_DB = 17
_DIP_STRETCHES = _STRETCH_FRAMES + 2  # A codec may botch the frame in which a clip starts or ends.

# Differences do not count under these shares of a power.
_OF_THE_RECORDING = 1e-5
_OF_SOUND_NEARBY = 1e-2
_OF_AN_ATTACK = 0.3
_ATTACK_ABOVE = 10
_BIN_OF_ITS_NEIGHBOURS = 0.3
_BIN_OF_ALL = 3e-4
_BAND_OF_ALL = 3e-3
_ENVELOPE_ERROR_OF_ALL = 1e-3
_NEIGHBOUR_BANDS = 3
_NEIGHBOUR_BINS = 17
_TINY = 1e-25


class StretchComparison:
    """Compares the spectra of two aligned signals, which come in blocks of the shape (frames, bins).

    Both must have a mean power of 1. `noise` is the power that rounding leaves in a bin, and `bands` a mask of those in
    which the second has music. `is_clipped` allows for the overtones that clipping has added to one of them.
    """

    def __init__(self, noise: float, bands: np.ndarray, is_clipped: bool) -> None:
        self._is_clipped = is_clipped
        self._max_bin_db = _MAX_CLIPPED_BIN_DB if is_clipped else _MAX_BIN_DB
        self._floor = _OF_THE_RECORDING / _LOW_BINS.stop + noise + _TINY
        musical = np.flatnonzero(bands)
        self._high_bands = musical[(musical >= LOW_BANDS) & (musical < _SOLID_SHARE * musical.max(initial=0))]
        self._sums: np.ndarray | float = 0.0
        """For each bin: the energy of either signal, and the sum of their products."""
        self._coherences: list[np.ndarray] = []
        self._bin_db = self._envelope_db = 0.0
        """The largest so far."""

    def learn(self, first: np.ndarray, second: np.ndarray) -> None:
        """Fits the filter between the signals to these frames too."""
        self._sums = self._sums + _sums_of(first, second)

    def add(self, first: np.ndarray, second: np.ndarray) -> bool:
        """Whether the signals agree throughout this block. If so, the filter learns from it."""
        sums = self._sums + _sums_of(first, second)
        energies, other_energies, products = ndimage.convolve1d(sums, [1, 2, 1])
        gains = np.sqrt((energies.real + _TINY) / (other_energies.real + _TINY))
        gains = gains.clip(1 / _MAX_EQUALISATION, _MAX_EQUALISATION)
        second = second * (gains * np.exp(1j * np.angle(products))).astype(np.complex64)
        by_frame = _products(first, second)
        own, other, shared = map(_by_stretch, by_frame)
        floors = self._floor + _masked(np.maximum(own, other))
        own, other, shared = (each[_MASKING_FRAMES:-_MASKING_FRAMES] + floors for each in (own, other, shared))

        # Weak bins count more than their power says, or the bass alone would decide.
        weights = 1 / np.sqrt(energies.real[_LOW_BINS] + 1e-5 * energies.real[_LOW_BINS].sum() + _TINY)
        own_sum, other_sum, shared_sum = (each[:, _LOW_BINS] @ weights for each in (own, other, shared))
        coherences = -10 * np.log10(np.maximum(1 - shared_sum.clip(0) ** 2 / own_sum / other_sum, 1e-6))
        other = other * (own_sum / other_sum)[:, None]
        band_dbs = self._band_dbs(band_powers(own), band_powers(other))
        bin_db = _largest_bin_db(own[:, _LOW_BINS], other[:, _LOW_BINS])
        envelope_db = self._envelope_error(band_powers(by_frame[0]), band_powers(by_frame[1]))
        agrees = (
            coherences.min() >= _MIN_COHERENCE_DB
            and _largest_db(own_sum, other_sum) <= _MAX_GAIN_DB
            and bin_db <= self._max_bin_db
            and (envelope_db <= _MAX_ENVELOPE_ERROR_DB or self._is_clipped)
            and ((band_dbs >= -_MAX_HOLE_DB) & (band_dbs <= _MAX_BAND_DB)).all()
        )
        if agrees:
            self._sums = sums
            self._coherences.append(coherences)
            self._bin_db = max(self._bin_db, bin_db)
            self._envelope_db = max(self._envelope_db, envelope_db)
        return bool(agrees)

    def is_even(self) -> bool:
        """Whether no part agreed much less than the rest, as under a quiet word in a copy that is exact elsewhere."""
        if self._is_clipped:  # Clipping changes only the loud stretches.
            return True
        coherences = np.concatenate(self._coherences)
        usual = np.median(coherences)
        if usual > _GOOD_COHERENCE_DB and self._bin_db > _MAX_GOOD_BIN_DB:
            return False
        if usual > _FINE_COHERENCE_DB and self._envelope_db > _MAX_FINE_ENVELOPE_ERROR_DB:
            return False
        lowest = ndimage.maximum_filter1d(coherences, _DIP_STRETCHES).min()
        return bool(lowest >= min(usual - _MAX_DIP_DB, _AMPLE_COHERENCE_DB))

    def _envelope_error(self, own: np.ndarray, other: np.ndarray) -> float:
        """How far the high bands' levels differ from frame to frame, in dB, given powers of the shape (frames, bands).

        Over a whole stretch, an added hi-hat would pass for equalisation.
        """
        if not len(self._high_bands):
            return 0.0
        floor = 2 * BAND_BINS * self._floor
        own_low, other_low = (each[:, :LOW_BANDS].sum(axis=1, keepdims=True) + floor for each in (own, other))
        other = other * (own_low / other_low)
        masked = floor + _ENVELOPE_ERROR_OF_ALL * np.maximum(own, other).sum(axis=1, keepdims=True)
        own, other = (ndimage.uniform_filter1d(each[:, self._high_bands], _NEIGHBOUR_BANDS) for each in (own, other))
        return 10 * float(np.abs(np.log10((own + masked) / (other + masked))).mean(axis=0).max())

    def _band_dbs(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """How much louder the other signal is in each stretch and high band."""
        masked = _BAND_OF_ALL * np.maximum(own, other).sum(axis=1, keepdims=True)
        return 10 * np.log10((other[:, self._high_bands] + masked) / (own[:, self._high_bands] + masked))


def _products(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    return [a.real * b.real + a.imag * b.imag for a, b in ((first, first), (second, second), (first, second))]


def _sums_of(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    pairs = (first, first), (second, second), (first, second)
    return np.array([(a * b.conj()).sum(axis=0) for a, b in pairs], complex)


def _by_stretch(powers: np.ndarray) -> np.ndarray:
    """The mean over each run of frames that makes a stretch."""
    return sliding_window_view(powers, _STRETCH_FRAMES, axis=0).sum(axis=2) / _STRETCH_FRAMES


def _masked(powers: np.ndarray) -> np.ndarray:
    """The power that a codec may add to each stretch that has its context. It is most just before and after a sound."""
    nearby = sliding_window_view(powers, 2 * _MASKING_FRAMES + 1, axis=0).max(axis=2)
    is_beside_attack = nearby.sum(axis=1) > _ATTACK_ABOVE * powers[_MASKING_FRAMES:-_MASKING_FRAMES].sum(axis=1)
    return nearby * np.where(is_beside_attack, _OF_AN_ATTACK, _OF_SOUND_NEARBY).astype(np.float32)[:, None]


def _largest_bin_db(own: np.ndarray, other: np.ndarray) -> float:
    """How far a partial stands out in only one of the signals. A codec's errors lie near what both have."""
    neighbours = ndimage.uniform_filter1d(np.minimum(own, other), _NEIGHBOUR_BINS, axis=1)
    masked = _BIN_OF_ITS_NEIGHBOURS * neighbours + _BIN_OF_ALL * np.maximum(own, other).sum(axis=1, keepdims=True)
    return _largest_db(own + masked, other + masked)


def _largest_db(own: np.ndarray, other: np.ndarray) -> float:
    return 10 * float(np.abs(np.log10(own / other)).max(initial=0))
