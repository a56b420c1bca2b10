"""The tempo of a stretch of music, from curves of onset strength.

The metre comes from a generalised autocorrelation with its multiples summed (after Percival and Tzanetakis 2014). Which
of its levels one taps is weighed from evidence, above all from where the kick falls against the snare.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from .onset_correlations import BANDS, KICK, OVERSAMPLING, SNARE
from .peaks import mask_above

WEIGHTS_FILE = Path(__file__).with_name("metre_weights.txt")

_TEMPI = np.geomspace(40, 220, 1000)
_FASTEST = 240
_OCTAVES = 2.0 ** np.arange(-4, 5)
_METRE_BPM = 100
_PRIOR_OCTAVES = 1.5
_TAPPED_BPM = 120
_NEAREST_SECONDS = 0.23
_BAR = np.arange(1, 5)
_MULTIPLES = np.arange(1, 7)
# Lags in beats: odd and even beats, their halves, thirds and quarters, and whole and half bars further on.
_LAGS: tuple[Any, ...] = (
    [1, 3],
    [2, 4],
    _BAR - 1 / 2,
    np.r_[_BAR - 1 / 3, _BAR - 2 / 3],
    np.r_[_BAR - 1 / 4, _BAR - 3 / 4],
    [8, 12],
    [6, 10],
)
_LAG_MEANS = np.repeat(np.diag([1 / len(lags) for lags in _LAGS]), [len(lags) for lags in _LAGS], axis=0)
# In 30 s of speech or applause, the best pulse has a correlation of about 0.02. Chance grows as a clip gets shorter.
_MIN_PULSE = 0.04
_AT_SECONDS = 30
# Noise that swells and fades has a correlation that rises and falls at all lags. A pulse must stand out from that.
_MIN_CONTRAST = 1.2
_CONTRAST_LAGS_SECONDS = 0.25, 4
_PLAIN_WEIGHT = 0.3
# Where the kick recurs on each of four beats with more than this correlation, the excess outweighs all other evidence.
_STEADY_KICK = 0.1
_STEADY_KICK_WEIGHT = 5
# A kick that is as regular as a machine's also sets the level, at these tempi. A slower one more often marks every
# other beat, and so does a looser one, unless it is far louder than anything that could be the snare between.
_MACHINE_KICK = 0.27
_MAX_SNARE_TO_KICK = 0.7
_FOUR_ON_THE_FLOOR_BPM = 90, 185
_DOUBTFUL_SALIENCE = 0.025
_BARE_SALIENCE = 0.2
_EMPTY_SHARE = 0.03


class Tempo(NamedTuple):
    """A tempo in BPM, with a confidence from 0 to 1."""

    bpm: float
    confidence: float


def tempo_prior(bpm: Any, likeliest: float = _TAPPED_BPM) -> Any:
    """How usual each tempo is, from 0 to 1: a wide bell over octaves."""
    return np.exp(-0.5 * (np.log2(bpm / likeliest) / _PRIOR_OCTAVES) ** 2)


def pulse_strength(correlation: np.ndarray, frame_count: int, rate: float) -> float:
    """How regularly a section's onsets recur, from its row of `pulse_correlations`. Chance seldom gives more than 1."""
    best = _at_all_tempi(correlation, rate).mean(axis=0).max()
    first, end = (round(seconds * rate * OVERSAMPLING) for seconds in _CONTRAST_LAGS_SECONDS)
    background = np.sqrt(np.square(correlation[first:end]).sum() / (end - first))
    by_chance = _MIN_PULSE * np.cbrt(_AT_SECONDS / (frame_count / rate))
    return float(best / max(by_chance, _MIN_CONTRAST * background))


class Metre:
    """The periodicities of one section's onset curves.

    `curves` has the shape (10, frames), at `rate` frames a second. `correlations` are its `metrical_correlations`, and
    `plain_correlation` is its row of `pulse_correlations`.
    """

    def __init__(
        self, curves: np.ndarray, correlations: np.ndarray, plain_correlation: np.ndarray, rate: float
    ) -> None:
        self.frame_count = curves.shape[1]
        self._curves = curves
        self._correlations = correlations
        self._of_bands, self._of_kick, _ = correlations
        self._plain = plain_correlation
        self._rate = rate

    def tempo(self, limits: tuple[float, float] | None = None) -> Tempo:
        """The tempo that a listener would tap.

        The confidence is the probability that its metrical level is right, lowered as the pulse gets faint.
        """
        levels = self.levels(limits)
        probabilities = scipy.special.softmax(self.evidence(levels) @ _weights())
        bpm = levels[probabilities.argmax()]
        salience = max(float(self._salience(self._of_bands, bpm, _BAR)), 0)
        confidence = probabilities.max() * -np.expm1(-salience / _DOUBTFUL_SALIENCE)
        if bpm not in self._strongest * _OCTAVES:  # The limits overruled the music, and either may be wrong.
            confidence /= 2
        return Tempo(float(bpm), float(confidence))

    def levels(self, limits: tuple[float, float] | None = None) -> np.ndarray:
        """The strongest tempo with its half and its double. Within `limits`: any of its octaves, or the best there.

        Where one of those has a kick on every beat and none between, it is the only one.
        """
        low, high = limits or (_TEMPI[0], _FASTEST)
        levels = self._strongest * (_OCTAVES if limits else np.array([0.5, 1, 2]))
        if len(inside := levels[(levels >= 0.99 * low) & (levels <= 1.01 * high)]):
            if (is_marked := self._is_four_on_the_floor(inside)).any():
                return inside[is_marked]
            # Nobody taps where nothing sounds on every other beat.
            odd, even = (self._salience(self._of_bands, inside, lags) for lags in _LAGS[:2])
            is_empty = (odd < _EMPTY_SHARE * even) & (even > _BARE_SALIENCE)
            return inside if is_empty.all() else inside[~is_empty]
        tempi = np.geomspace(low, high, len(_TEMPI))
        return tempi[[np.argmax(self._salience(self._of_bands, tempi, _MULTIPLES))]]

    def evidence(self, levels: np.ndarray) -> np.ndarray:
        """The inputs for choosing among metrical levels, in the shape (levels, 32): how fast each is, also beside the
        music's clarity and density, and what recurs at it.
        """
        correlations = self._correlations
        nearest = round(_NEAREST_SECONDS * self._rate * OVERSAMPLING)
        tops = np.abs(correlations[:, nearest:]).max(axis=1, initial=0)
        octaves = np.log2(levels / _TAPPED_BPM)
        lags = _lags(self._rate, levels, np.concatenate(_LAGS))
        return np.column_stack(
            [
                np.outer(octaves, [1, *2 * tops, *self._densities()]),
                np.outer(octaves**2, [1, *2 * tops[:2]]),
                *(_interpolated(each, *lags).T @ _LAG_MEANS / max(top, 0.1) for each, top in zip(correlations, tops)),
            ]
        )

    def _is_four_on_the_floor(self, tempi: np.ndarray) -> np.ndarray:
        """For each tempo, whether the kick falls on every beat and not halfway between."""
        slowest, fastest = _FOUR_ON_THE_FLOOR_BPM
        on_beats, between = (
            _interpolated(self._of_kick, *_lags(self._rate, tempi, beats)).min(axis=0) for beats in (_BAR, _BAR - 1 / 2)
        )
        has_snare = self._curves[SNARE].std() > _MAX_SNARE_TO_KICK * self._curves[KICK].std()
        is_regular = on_beats > (_MACHINE_KICK if has_snare else _STEADY_KICK)
        return is_regular & (between < on_beats / 2) & (tempi > 0.99 * slowest) & (tempi < fastest)

    def _densities(self) -> np.ndarray:
        """The rates of all onsets, of the strong ones, of kicks and of snares, in octaves above two a second."""
        total = np.convolve(self._curves[BANDS].mean(axis=0), [0.25, 0.5, 0.25], "same")
        curves = np.array([total, total, self._curves[KICK], self._curves[SNARE]], float)
        dips = curves.std(axis=1) * [1, 2, 2, 2]
        counts = mask_above(curves, np.zeros(4), dips, True).sum(axis=1)
        return np.log2(np.maximum(counts, 1) / curves.shape[1] * self._rate / 2)

    def _salience(self, correlation: np.ndarray, tempi: np.ndarray, beats: object) -> np.ndarray:
        """The mean correlation at so many beats of each tempo."""
        return _interpolated(correlation, *_lags(self._rate, tempi, beats)).mean(axis=0)

    @functools.cached_property
    def _strongest(self) -> float:
        """The tempo at whose multiples the onsets recur most. A kick on every beat outweighs any figure over it."""
        saliences = _at_all_tempi(self._of_bands + _PLAIN_WEIGHT * self._plain, self._rate).mean(axis=0)
        on_every_beat = _at_all_tempi(self._of_kick, self._rate)[: len(_BAR)].min(axis=0)
        saliences += _STEADY_KICK_WEIGHT * np.maximum(on_every_beat - _STEADY_KICK, 0)
        return _TEMPI[np.argmax(saliences * tempo_prior(_TEMPI, _METRE_BPM))]


def _at_all_tempi(correlation: np.ndarray, rate: float) -> np.ndarray:
    """The correlation at each of the `_MULTIPLES` of a beat, in the shape (multiples, tempi)."""
    return _interpolated(correlation, *_lags_of_all_tempi(rate))


def _lags(rate: float, tempi: np.ndarray, beats: object) -> tuple[np.ndarray, np.ndarray]:
    """The whole and the fractional parts of the oversampled lags, in the shape (beats, tempi)."""
    lags = np.multiply.outer(np.asarray(beats), OVERSAMPLING * 60 * rate / tempi)
    whole = lags.astype(np.int64)
    return whole, lags - whole


@functools.cache
def _lags_of_all_tempi(rate: float) -> tuple[np.ndarray, np.ndarray]:
    return _lags(rate, _TEMPI, _MULTIPLES)


def _interpolated(correlation: np.ndarray, whole: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """The correlation at those lags, and 0 past its last."""
    below = correlation.take(whole, mode="clip")
    above = correlation.take(whole + 1, mode="clip")
    return np.where(whole < len(correlation) - 1, below + fraction * (above - below), 0)


@functools.cache
def _weights() -> np.ndarray:
    return np.loadtxt(WEIGHTS_FILE)
