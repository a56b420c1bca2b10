"""One decoding of a recording for all its excerpts."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from .buffered import RecentFrames, RecentPieces
from .mixing import Mixer
from .recording import Recording

if TYPE_CHECKING:
    from .decoders.mp3.subbands import RecentSubbands


class SharedDecoding:
    """What has lately been decoded of a recording, for excerpts that overlap and move through it together.

    It holds the mean of the channels, or an MP3's subband samples; with `keeps_channels`, also the channels themselves.
    Each excerpt resamples that by itself, so it gets the same signal as if it had been decoded alone.
    """

    def __init__(self, recording: Recording, keeps_channels: bool) -> None:
        self._frames = RecentFrames(recording) if keeps_channels else None
        self.recording: Recording = self._frames or recording
        self.mixer = mixer = Mixer(self.recording)
        self._mono = RecentPieces(lambda position, count: [mixer.read(position, count)])

    @functools.cached_property
    def subbands(self) -> RecentSubbands:
        from .decoders.mp3.subbands import RecentSubbands  # It loads Numba.

        return RecentSubbands()

    def read(self, position: int, count: int) -> np.ndarray:
        """Up to `count` float32 samples of the channels' mean. They must not be changed."""
        pieces = list(self._mono.read(position, count))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def forget_before(self, position: int) -> None:
        """Frees what lies before this sample. Whatever is still read there is decoded again."""
        self._mono.forget_before(position)
        self.mixer.forget_before(position)
        if self._frames:
            self._frames.pieces.forget_before(position)
        if self.recording.mp3:
            self.subbands.forget_before(position)
