"""Feeds a `Meter` from a recording, without decoding again what another pass decodes anyway."""

import numpy as np

from ..dsp.meter import Meter
from ..errors import AudioError
from .decoders.base import full_scale
from .recording import NOTHING_DECODED, Recording


class Metering:
    """A meter that gets each frame from `start` on exactly once, whichever pass reads it first."""

    def __init__(self, recording: Recording, start: int) -> None:
        self._recording = recording
        self._meter = Meter(recording.rate, recording.channels, recording.speakers())
        self._position = start

    def take(self, frames: np.ndarray, position: int) -> None:
        """Passes on those of the frames from this position that come next."""
        if position <= self._position < position + len(frames):
            self._meter.add(frames[self._position - position :], full_scale(frames))
            self._position = position + len(frames)

    def finish(self, end: int) -> Meter:
        """The meter, once it has had all frames before `end` that can be decoded."""
        for frames in self._recording.read(self._position, end - self._position) if end > self._position else ():
            self.take(frames, self._position)
        self._meter.finish()
        if not self._meter.frame_count:
            raise AudioError(NOTHING_DECODED)
        return self._meter
