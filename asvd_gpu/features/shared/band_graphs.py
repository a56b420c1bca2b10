"""The series of five bands and of their sum at several time scales, with their graphs. For multiscale and motifs."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...dsp.envelope import floored
from ...errors import Undefined
from ...graph.grid import to_grid
from ...graph.multiplex import Multiplex
from ..base import Clip, Column, shared
from .band_powers import BANDS, STEP_MS, multiscale_powers
from .one_clip import result_of

# 10 ms resolves attacks and roughness, 40 ms notes, and 160 ms beats and phrases.
_BAND_SCALES = (10, 40)
_SCALES = (*_BAND_SCALES, 160)
SERIES = (*((band, ms) for ms in _BAND_SCALES for band in (*BANDS, "full")), ("full", _SCALES[-1]))
"""The band and the milliseconds of each series."""
PAIRS = tuple((a, b, ms) for ms in _BAND_SCALES for a, b in itertools.combinations(BANDS, 2))
"""The bands that are compared, with their milliseconds."""
# Under this share of the power, a band holds only rounding errors and the window's leakage.
_EMPTY_BELOW = 1e-10
_MIN_NODES = 4


class Scale(NamedTuple):
    """The series at one time scale. The last of the `bands` is their sum, which is compared with none."""

    ms: int
    bands: list[str]
    multiplex: Multiplex


def has_communities(ms: int) -> bool:
    """Whether the graphs of this scale get communities.

    At 10 ms they would cost as much as all else here, and the set asvd has them.
    """
    return ms > STEP_MS


def band_in_words(band: str) -> str:
    """A band's range of frequencies."""
    return "{}-{} Hz".format(*BANDS.get(band, (30, 11000)))


@shared
def band_scales(clip: Clip) -> list[Scale]:
    """Each time scale's series, of the bands that are not empty."""
    powers = result_of(multiscale_powers, clip).astype(np.float64)
    if powers.shape[1] * STEP_MS < _MIN_NODES * _SCALES[-1]:
        raise Undefined("the clip is too short: its coarsest graph needs 0.7 s")
    powers = np.concatenate([powers, powers.sum(axis=0, keepdims=True)])
    totals = powers.sum(axis=1)
    is_present = totals > _EMPTY_BELOW * totals[-1]
    present = list(itertools.compress([*BANDS, "full"], is_present))
    if not present:
        raise Undefined("there is no sound from 30 to 11,000 Hz")
    scales = []
    for ms in _SCALES:
        bands = present if ms in _BAND_SCALES else ["full"]
        heights = _heights(powers[is_present] if ms in _BAND_SCALES else powers[-1:], ms)
        scales.append(Scale(ms, bands, Multiplex(heights, len(bands) - 1, has_communities(ms))))
    return scales


def nulls_for_empty_bands(scales: list[Scale], columns: Iterable[Column]) -> dict[str, object]:
    """If a band is empty, each column with that reason for a null. The values that do exist then replace them."""
    if not (empty := [band for band in BANDS if band not in scales[0].bands]):
        return {}
    return dict.fromkeys((column.name for column in columns), Undefined(f"these bands are empty: {', '.join(empty)}"))


def _heights(powers: np.ndarray, ms: int) -> np.ndarray:
    """The amplitude of each band in boxes of `ms` milliseconds, on the integer grid."""
    step = ms // STEP_MS
    boxes = powers[:, : powers.shape[1] - powers.shape[1] % step].reshape(len(powers), -1, step)
    return to_grid(floored(np.sqrt(np.einsum("bij->bi", boxes) if step > 1 else powers)))
