"""One input file: how a change to it shows, and how it is known again elsewhere."""

import contextlib
import hashlib
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..audio.recording import ENCODING_COLUMNS, open_recording
from ..audio.tags import TAG_COLUMNS, read_tags
from ..errors import AudioError
from ..storage.locations import InMemoryArray, Location, digest_of_facts
from ..storage.opening import open_file
from ..storage.source import ByteSource
from ..system.addresses import is_url

HEADER_COLUMNS = (*TAG_COLUMNS, *ENCODING_COLUMNS)
"""The columns that can be read again without computing a set."""
WHOLLY_DIGESTED = 1 << 18
"""The digest covers every byte of a file up to this size."""
_END_BYTES = 1 << 14
_SAMPLES = 8
_SAMPLE_BYTES = 1 << 12


class Samples(NamedTuple):
    """An input that is an array, with its sample rate."""

    array: np.ndarray
    rate: int

    def location(self) -> Location:
        hasher = hashlib.sha256(np.ascontiguousarray(self.array).data).hexdigest()
        facts = digest_of_facts(hasher, self.array.dtype.str, self.array.shape, self.rate)
        return InMemoryArray(size=self.array.nbytes, modified=0, digest=facts)


class Source(NamedTuple):
    """An audio file; or, with `saved_rows`, one file's rows in the table of graphs at `path`."""

    path: str
    location: Location | None = None
    """None for a file on disk."""
    content: Any = None
    """Its bytes or `Samples`, if they travel with it; in a worker also the `RemoteFile` that was fetched ahead."""
    segments: tuple[str, ...] = ()
    saved_rows: Sequence[int] | None = None
    audio_path: str | None = None

    @property
    def held_bytes(self) -> int:
        return self.location.size if self.location and self.content is not None else 0

    def stamp(self) -> tuple[int, int] | None:
        """Its size and modification time."""
        if not self.location:
            return stamp_of(self.path)
        return (self.location.size, self.location.modified) if self.location.size >= 0 else None

    def listed_digest(self) -> str | None:
        """The digest from its listing.

        It is empty if the bytes must be read for one, and None for a remote file, whose bytes never are.
        """
        if not self.location:
            return ""
        return self.location.digest or (None if self.location.problem or is_url(self.path) else "")

    def digest_from(self, file: ByteSource) -> str | None:
        listed = self.listed_digest()
        return digest(file, self.location.version if self.location else "") if listed == "" else listed


def stamp_of(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def digest(source: ByteSource, version: str = "") -> str:
    """A digest of a file's size, both ends, eight places between, and a member's `version`.

    Tables store it, so it must never change.
    """
    spans = [(0, source.size)]
    if source.size > WHOLLY_DIGESTED:
        # The places lie closer together near the start, where most excerpts are.
        offsets = (source.size * number**2 // (_SAMPLES + 1) ** 2 for number in range(1, _SAMPLES + 1))
        spans = [
            (0, _END_BYTES),
            *((offset, _SAMPLE_BYTES) for offset in offsets),
            (source.size - _END_BYTES, _END_BYTES),
        ]
    hasher = hashlib.blake2b(source.size.to_bytes(8) + version.encode(), digest_size=8)
    for span in spans:
        hasher.update(source.read(*span))
    return hasher.hexdigest()


def digest_of(source: Source) -> str | None:
    """A source's digest; None if the file cannot be read."""
    if (listed := source.listed_digest()) != "":
        return listed
    with contextlib.suppress(OSError, AudioError), open_file(source.path, source.location) as file:
        return source.digest_from(file)
    return None


def header_cells(path: str, encoding: str | None, with_codec: bool) -> dict[str, Any]:
    """Those cells of HEADER_COLUMNS that can be read from a file on disk.

    The cells that describe the codec are read only `with_codec`, because a decoder has to be opened for them.
    """
    cells: dict[str, Any] = {}
    with contextlib.suppress(OSError, AudioError), open_file(path, None) as file:
        cells |= read_tags(file, encoding)
        if with_codec:
            with contextlib.suppress(Exception), open_recording(file) as recording:  # No file may end the whole run.
                cells |= recording.encoding_cells()
    return cells
