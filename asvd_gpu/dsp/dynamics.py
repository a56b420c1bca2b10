"""Energy, zero crossings and dynamic complexity."""

import numpy as np

from ..system.jit import kernel, vector_kernel
from .frames import Blocks

_SILENCE_DB = -100.0
_HIGH_PASS_POLE = 0.9719
_HIGH_PASS_GAIN = 0.98595
_NOT_SUBNORMAL = 1e-30  # Added to a filter, it keeps silence out of the slow subnormal numbers.


@vector_kernel
def energy(samples: np.ndarray) -> float:
    total = 0.0
    for position in range(len(samples)):
        total += np.float64(samples[position]) ** 2
    return total


@kernel
def sign_changes(samples: np.ndarray, starts: np.ndarray, size: int) -> int:
    """How often `sample > 0` changes within the frames, all added up."""
    total = 0
    for start in starts:
        earlier, later = samples[start:], samples[start + 1 :]
        for position in range(size - 1):
            total += (earlier[position] > 0) != (later[position] > 0)
    return total


def dynamic_complexity(blocks: Blocks, rate: int) -> float | None:
    """The mean distance in dB of the level, every 0.2 s, from the overall level (Streich 2007)."""
    state = np.zeros(4)
    powers = [_smoothed_power(block, state, np.exp(-1 / (0.035 * rate)), int(0.2 * rate)) for block in blocks]
    levels = 10 * np.log10(np.maximum(np.concatenate(powers), 10 ** (_SILENCE_DB / 10)))
    audible = np.flatnonzero(levels > _SILENCE_DB)
    if not len(audible):
        return None
    levels = levels[audible[0] : audible[-1] + 1]
    return float(np.abs(levels - np.average(levels, weights=0.9**-levels)).mean())


@kernel
def _smoothed_power(samples: np.ndarray, state: np.ndarray, keep: float, step: int) -> np.ndarray:
    """Every `step`th value of the high-passed, squared and smoothed signal.

    `state` carries the two filters and the position within a step to the next block.
    """
    powers = np.empty((len(samples) + int(state[3])) // step)
    start = 0
    for number in range(len(powers)):
        end = start + step - int(state[3])
        _advance_filters(samples[start:end], state, keep)
        powers[number] = state[2]
        state[3] = 0
        start = end
    _advance_filters(samples[start:], state, keep)
    state[3] += len(samples) - start
    return powers


@kernel
def _advance_filters(samples: np.ndarray, state: np.ndarray, keep: float) -> None:
    """Runs the filters over `samples`, two at a time, so that each recursion waits half as often for its last value."""
    previous, filtered, power = state[0], state[1], state[2]
    for pair in range(len(samples) // 2):
        first, second = np.float64(samples[2 * pair]), np.float64(samples[2 * pair + 1])
        rise = _HIGH_PASS_GAIN * (first - previous) + _NOT_SUBNORMAL
        between = _HIGH_PASS_POLE * filtered + rise
        filtered = _HIGH_PASS_POLE**2 * filtered + (_HIGH_PASS_POLE * rise + _HIGH_PASS_GAIN * (second - first))
        power = keep * keep * power + (1 - keep) * (keep * between * between + filtered * filtered)
        previous = second
    if len(samples) % 2:
        filtered = _HIGH_PASS_POLE * filtered + _HIGH_PASS_GAIN * (samples[-1] - previous) + _NOT_SUBNORMAL
        power = keep * power + (1 - keep) * filtered * filtered
        previous = np.float64(samples[-1])
    state[0], state[1], state[2] = previous, filtered, power


def rms(frames: np.ndarray) -> np.ndarray:
    return np.sqrt(
        np.einsum("...i,...i", frames, frames, dtype=np.float64 if frames.shape[-1] > 1 << 14 else None)
        / frames.shape[-1]
    )


def zero_crossing_rate(frames: np.ndarray, rate: float) -> np.ndarray:
    """The zero crossings per second, in one direction. Samples of exactly 0 cross nothing."""
    above = frames > 0
    below = frames < 0
    crosses = (above[..., 1:] & below[..., :-1]) | (below[..., 1:] & above[..., :-1])
    return crosses.sum(axis=-1, dtype=np.int32) * (rate / (2 * frames.shape[-1]))


def low_energy(levels: np.ndarray) -> np.ndarray:
    """The share of frames whose RMS is below the mean one."""
    return (levels < levels.mean(axis=-1, keepdims=True)).mean(axis=-1)


def audible_span(samples: np.ndarray) -> slice:
    """The span of the samples without the ends whose RMS, over 100 samples every 10, stays within 6% of its range above
    the lowest.
    """
    tens = samples[: len(samples) // 10 * 10].reshape(-1, 10)
    if len(tens) < 10:
        return slice(0, len(samples))
    levels = np.sqrt(np.convolve(np.vecdot(tens, tens), np.ones(10), "valid"))
    # A sound that is never quiet keeps its ends, however little its level varies.
    loud = np.flatnonzero(levels - levels.min() > 0.06 * np.ptp(levels))
    if levels.min() >= levels.max() / 2:
        return slice(0, len(samples))
    return slice(
        10 * max(int(loud[0]) - 1, 0), 10 * (int(loud[-1]) + 1) if loud[-1] + 1 < len(levels) else len(samples)
    )
