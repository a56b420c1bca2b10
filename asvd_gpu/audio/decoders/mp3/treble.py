"""The power above the low band. The filter bank is orthogonal, so the subbands' samples give it as they are."""

import numpy as np

from .synthesis import SUBBANDS

_SLOT_CENTRE = 256  # A slot's sound is loudest so many samples after its start.
_HALF_POWER_AT = 0.474  # Of the rate to which soxr resamples.


def treble_powers(samples: np.ndarray, edges: np.ndarray, rate_share: float) -> np.ndarray:
    """The mean square in each box of what resampling leaves out.

    `samples` has the shape (32, slots), and the boxes' `edges` count the source's samples from its first slot. The
    resampled signal has the share `rate_share` of the source's rate.
    """
    cutoff = 2 * SUBBANDS * _HALF_POWER_AT * rate_share
    lowest = int(cutoff)
    powers = (lowest + 1 - cutoff) * np.square(samples[lowest])
    powers += np.einsum("ij,ij->j", samples[lowest + 1 :], samples[lowest + 1 :])
    slots = np.ceil((edges - _SLOT_CENTRE) / SUBBANDS).astype(np.int64)
    return np.add.reduceat(powers[: slots[-1]], slots[:-1]) / np.diff(slots) if len(slots) > 1 else np.empty(0)
