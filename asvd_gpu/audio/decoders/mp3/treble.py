"""The power above the low band. The filter bank is orthogonal, so the subbands' samples give it as they are."""

import numpy as np

from .synthesis import SUBBANDS

_SLOT_CENTRE = 256  # A slot's sound is loudest so many samples after its start.
_HALF_POWER_AT = 0.474  # Of the rate to which soxr resamples.


def box_slots(edges: np.ndarray) -> np.ndarray:
    """The slots between which boxes lie, from their `edges` in the source's samples since the first slot."""
    return np.ceil((edges - _SLOT_CENTRE) / SUBBANDS).astype(np.int64)


def treble_weights(rate_share: float) -> np.ndarray:
    """The share of each subband's power that is lost by resampling to the share `rate_share` of the source's rate."""
    cutoff = 2 * SUBBANDS * _HALF_POWER_AT * rate_share
    return np.clip(np.arange(1, SUBBANDS + 1) - cutoff, 0, 1).astype(np.float32)


def treble_powers(samples: np.ndarray, slots: np.ndarray, rate_share: float) -> np.ndarray:
    """The mean square of what resampling leaves out, in each box between these `slots` of `samples` (32, slots)."""
    weights = treble_weights(rate_share)
    lowest = np.flatnonzero(weights)[0]
    powers = weights[lowest] * np.square(samples[lowest])
    powers += np.einsum("ij,ij->j", samples[lowest + 1 :], samples[lowest + 1 :])
    return np.add.reduceat(powers[: slots[-1]], slots[:-1]) / np.diff(slots) if len(slots) > 1 else np.empty(0)
