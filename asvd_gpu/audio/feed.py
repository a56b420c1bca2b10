"""Hands on all channels of a recording, without decoding again what another pass decodes anyway."""

from collections.abc import Callable

import numpy as np

from ..errors import AudioError
from .decoders.base import full_scale
from .recording import NOTHING_DECODED, Recording


class FrameFeed:
    """Passes each frame from `start` on to `consume` exactly once, whichever pass reads it first.

    `consume` takes frames in the shape (frames, channels), and the factor that brings them to a full scale of 1.
    """

    def __init__(self, recording: Recording, start: int, consume: Callable[[np.ndarray, float], None]) -> None:
        self._recording = recording
        self._consume = consume
        self._start = self._position = start

    def take(self, frames: np.ndarray, position: int) -> None:
        """Passes on those of the frames from this position that come next."""
        if position <= self._position < position + len(frames):
            self._consume(frames[self._position - position :], full_scale(frames))
            self._position = position + len(frames)

    def finish(self, end: int) -> None:
        """Reads the frames before `end` that no pass has read, as far as they can be decoded."""
        for frames in self._recording.read(self._position, end - self._position) if end > self._position else ():
            self.take(frames, self._position)
        if self._position == self._start:
            raise AudioError(NOTHING_DECODED)
