"""Hands on all channels of a recording, without decoding again what another pass decodes anyway."""

from collections.abc import Callable

import numpy as np

from ..errors import AudioError
from .decoders.base import full_scale
from .recording import NOTHING_DECODED, Recording, require_finite


class FrameFeed:
    """Passes each frame from `start` up to `end` on to `consume` exactly once, whichever pass reads it first.

    `consume` takes frames in the shape (frames, channels), and the factor that brings them to a full scale of 1.
    """

    def __init__(
        self, recording: Recording, start: int, end: int, consume: Callable[[np.ndarray, float], None]
    ) -> None:
        self._recording = recording
        self._consume = consume
        self._start = self._position = start
        self.end = end

    def take(self, frames: np.ndarray, position: int) -> None:
        """Passes on those of the frames from this position that come next."""
        end = min(position + len(frames), self.end)
        if position <= self._position < end:
            self._consume(frames[self._position - position : end - position], full_scale(frames))
            self._position = end

    def finish(self, end: int) -> None:
        """Reads the frames before `end` that no pass has read, as far as they can be decoded."""
        for frames in self._recording.read(self._position, end - self._position) if end > self._position else ():
            if frames.dtype.kind == "f":
                require_finite(frames, self._position, self._recording.rate)
            self.take(frames, self._position)
        if self._position == self._start:
            raise AudioError(NOTHING_DECODED)
