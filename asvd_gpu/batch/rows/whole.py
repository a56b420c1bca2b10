"""The sets that a pooled row takes from its whole recording, and not from windows."""

import contextlib
from collections.abc import Sequence

import numpy as np

from ...audio.excerpt import Excerpt, Span
from ...audio.recording import Recording
from ...audio.shared_decoding import SharedDecoding
from ...features.base import Clip, FeatureSet
from ...settings import Settings


class WholeRecording:
    """The `clip` of a whole span, which its sets read while the windows move through the same `shared` decoding.

    It only saves time: whatever the sets have not read by the end, they read when they are computed.
    """

    def __init__(
        self,
        recording: Recording,
        span: Span,
        sets: Sequence[FeatureSet],
        settings: Settings,
        shared: SharedDecoding | None,
    ) -> None:
        excerpt = Excerpt(recording, span.start, span.length, span.length / recording.rate, shared, streams=True)
        self.clip = Clip(excerpt, settings)
        excerpt.load((), with_meter=any(each.reads_meter for each in sets))
        self._shared = shared
        self._readers = {each.read_in_steps(self.clip): span.start for each in sets if each.read_in_steps}
        """Each with the sample that it has reached."""

    def read_up_to(self, position: float) -> None:
        """Lets the sets read as far as this sample, before which no window will read again."""
        excerpt = self.clip.excerpt
        while self._readers:
            slowest = min(self._readers, key=self._readers.__getitem__)
            reached = self._readers[slowest]
            if reached >= position:
                return
            if self._shared:
                self._shared.forget_before(reached)
            del self._readers[slowest]
            # A reader that raises has ended; or it has failed, as its set then will, with a report.
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                self._readers[slowest] = excerpt.start + int(next(slowest) * excerpt.rate)
