"""One input file: how a change to it shows, and how it is known again elsewhere."""

import contextlib
import hashlib
import os
from typing import Any, NamedTuple

from ..audio.tags import read_tags
from ..storage.local import LocalFile
from ..storage.source import ByteSource

WHOLLY_DIGESTED = 1 << 18
"""The digest covers every byte of a file up to this size."""
_END_BYTES, _SAMPLES, _SAMPLE_BYTES = 1 << 14, 8, 1 << 12


class Source(NamedTuple):
    """An audio file; or, with `saved_rows`, one file's rows in the table of graphs at `path`."""

    path: str
    saved_rows: range | None = None
    audio_path: str | None = None


def stamp_of(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def digest(source: ByteSource) -> str:
    """Of the size, both ends and eight places between. Tables store it, so it must never change."""
    spans = [(0, source.size)]
    if source.size > WHOLLY_DIGESTED:
        # The places lie closer together near the start, where most excerpts are.
        places = (source.size * number**2 // (_SAMPLES + 1) ** 2 for number in range(1, _SAMPLES + 1))
        spans = [(0, _END_BYTES), *((place, _SAMPLE_BYTES) for place in places), (source.size - _END_BYTES, _END_BYTES)]
    summed = hashlib.blake2b(source.size.to_bytes(8), digest_size=8)
    for span in spans:
        summed.update(source.read(*span))
    return summed.hexdigest()


def digest_of(path: str) -> str | None:
    """None if the file cannot be read."""
    with contextlib.suppress(OSError, ValueError), contextlib.closing(LocalFile(path)) as file:
        return digest(file)
    return None


def tags_of(path: str) -> dict[str, Any] | None:
    """None if the file cannot be read."""
    with contextlib.suppress(OSError, ValueError), contextlib.closing(LocalFile(path)) as file:
        return read_tags(file)
    return None
