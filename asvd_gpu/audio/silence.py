"""Where a recording's sound starts, and how long it pauses."""

import numpy as np

from ..dsp.envelope import BOXES_A_SECOND
from .mixing import Mixer
from .recording import Recording

QUIET_BELOW = 1e-3
"""-60 dB: of full scale for the start, and of the loudest box for a pause."""
LONG_PAUSE_BOXES = 300


def start_of_sound(recording: Recording) -> int:
    """The first sample that leaves the level before it, in the first 10 ms that are not quiet. 0 if all are."""
    mixer = Mixer(recording)
    size = max(recording.rate // BOXES_A_SECOND, 2)
    position = 0
    count = 25 * size
    before = np.empty(0, np.float32)
    while len(read := mixer.read(position, max(min(count, recording.length - position), 0))) >= size:
        samples = np.concatenate([before, read[: len(read) // size * size]])
        if len(loud := np.flatnonzero(samples.reshape(-1, size).std(axis=1, dtype=float) > QUIET_BELOW)):
            if not position and not loud[0]:
                return 0
            first = int(loud[0] - 1) * size
            return position - len(before) + first + _first_change(samples[first : (loud[0] + 1) * size])
        position = position + len(samples) - len(before)
        count = min(2 * count, 1000 * size)
        before = samples[-size:]
    return 0


def _first_change(samples: np.ndarray) -> int:
    return int(np.argmax(np.abs(samples - samples[0]) > QUIET_BELOW))


def long_pauses(envelope: np.ndarray) -> list[tuple[int, int]]:
    """The first box and the length of each long quiet run."""
    is_quiet = envelope < QUIET_BELOW * envelope.max(initial=0)
    if np.count_nonzero(is_quiet) < LONG_PAUSE_BOXES:
        return []
    runs = np.flatnonzero(np.diff(np.r_[False, is_quiet, False])).reshape(-1, 2).tolist()
    return [(start, end - start) for start, end in runs if end - start >= LONG_PAUSE_BOXES]
