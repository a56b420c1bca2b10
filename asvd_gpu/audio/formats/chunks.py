"""Holds the size that WAV, AIFF and their kin state for their samples against what the file holds."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...storage.source import ByteSource


class _Layout(NamedTuple):
    """How one kind of container writes its chunks."""

    first_chunk: int
    header: struct.Struct
    """A chunk's name and size."""
    alignment: int
    samples_chunk: bytes
    preamble: int = 0
    """The bytes of that chunk that come before the samples."""
    size_counts_header: bool = False


_RIFF = _Layout(12, struct.Struct("<4sI"), 2, b"data")
_LAYOUTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), _RIFF),
    b"RIFX": _Layout(12, struct.Struct(">4sI"), 2, b"data"),
    b"FORM": _Layout(12, struct.Struct(">4sI"), 2, b"SSND", preamble=8),
    b"riff": _Layout(40, struct.Struct("<4s12xQ"), 8, b"data", size_counts_header=True),
    b"caff": _Layout(8, struct.Struct(">4sQ"), 1, b"data", preamble=4),
}
_DSDIFF = _Layout(16, struct.Struct(">4sQ"), 2, b"DSD ")
_MAX_CHUNKS = 1000
_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_KNOWN_NAME = re.compile(rb"(?i)LIST|id3|bext|iXML|JUNK|cue |smpl|_PMX|ANNO|APPL|COMT|MARK|free|info|RIFF|FORM")
# Writers to a pipe put about one of these in place of the size that they cannot know.
_PLACEHOLDERS = (2**30, 0x7F000000, 2**31, 2**32, 10**9, 2 * 10**9, 4 * 10**9, 2**63, 2**64)
_WRAP = 2**32


class Chunk(NamedTuple):
    """One chunk: the `position` of its header, and the `start` and `size` of its content."""

    name: bytes
    position: int
    """Of its header."""
    start: int
    """Of its body."""
    size: int


class Extent(NamedTuple):
    """Where a file's samples lie, in bytes, by its header and by its size."""

    start: int = 0
    stated: int = 0
    possible: int = 0
    """More than `stated` if what follows the stated end is no chunk, and so may be more samples."""
    is_cut: bool = False

    @property
    def has_wrapped(self) -> bool:
        """Whether the stated size is the lowest 32 bits of the true one."""
        return self.possible > self.stated and not (self.possible - self.stated) % _WRAP

    @property
    def is_far_longer(self) -> bool:
        """Whether compressed samples go on cannot be seen from their bytes, so a little is taken for other data."""
        return self.stated > 0 and self.possible - self.stated > max(4096, self.stated // 20)

    @property
    def is_placeholder(self) -> bool:
        return self.stated <= 0 or is_placeholder(self.stated)


def find_samples(audio: ByteSource) -> Extent | None:
    head = audio.read(0, 36)
    layout = _LAYOUTS.get(head[:4])
    if head.startswith((b".snd", b"dns.")) and len(head) > 12:
        found = struct.unpack_from(">II" if head[0] == ord(".") else "<II", head, 4)
    elif not layout or not (found := _samples_chunk(audio, layout)):  # type: ignore[assignment]
        return None
    start, stated = found
    held = audio.size - start
    if stated >= held:
        return Extent(start, stated, held, stated > held + 8 and not is_placeholder(stated))
    unwrapped = stated + (held - stated) // _WRAP * _WRAP
    ends = (size for size in (unwrapped, stated) if _is_end(audio, start + size, layout or _RIFF))
    return Extent(start, stated, next(ends, held), False)


def is_placeholder(size: int) -> bool:
    """Whether a writer to a pipe may have put this in place of a size."""
    return any(abs(size - each) <= 1 << 17 for each in _PLACEHOLDERS)


def _samples_chunk(audio: ByteSource, layout: _Layout) -> tuple[int, int] | None:
    """Where the samples start, and how many bytes they are said to have."""
    chunk = next((each for each in chunks_of(audio) if each.name == layout.samples_chunk), None)
    return chunk and (chunk.start + layout.preamble, max(chunk.size - layout.preamble, 0))


def chunks_of(audio: ByteSource) -> Iterator[Chunk]:
    """The chunks of a file, as far as they lead to each other; none if it is of another kind."""
    head = audio.read(0, 36)
    if layout := _LAYOUTS.get(head[:4], _DSDIFF if head.startswith(b"FRM8") else None):
        long_size = int.from_bytes(head[28:36], "little") if head[12:16] == b"ds64" else None
        yield from _walk(audio, layout.first_chunk, audio.size, layout, long_size)


def list_chunks(audio: ByteSource, parent: Chunk) -> Iterator[Chunk]:
    """The chunks within a RIFF file's LIST chunk."""
    layout = _LAYOUTS.get(audio.read(0, 4), _RIFF)
    return _walk(audio, parent.start + 4, parent.start + parent.size, layout)


def _walk(audio: ByteSource, position: int, end: int, layout: _Layout, long_size: int | None = None) -> Iterator[Chunk]:
    """The chunks from `position` on. `long_size` is that of the samples in RF64, whose own chunk has no room for it."""
    for _ in range(_MAX_CHUNKS):
        if position >= end or not (found := _chunk(audio, position, layout)):
            return
        name, size, _following = found
        if long_size is not None and name == layout.samples_chunk:
            size = long_size
        start = position + layout.header.size
        yield Chunk(name, position, start, size)
        position = start + size
        padding = -size % layout.alignment
        # Some writers leave out the byte that aligns a chunk.
        if padding and not _lacks_padding(audio.read(position, 4 + padding)):
            position += padding


def _lacks_padding(following: bytes) -> bool:
    """Whether a chunk's name starts with the first of these bytes, rather than ends with the last."""
    return bool(_NAME.match(following)) and not re.match(rb"[A-Za-z][A-Za-z0-9 ]{3}", following[-4:])


def _chunk(audio: ByteSource, position: int, layout: _Layout) -> tuple[bytes, int, int] | None:
    """Its name, the size of its body, and where the next starts."""
    header = audio.read(position, layout.header.size)
    if len(header) < layout.header.size:
        return None
    name, size = layout.header.unpack(header)
    size = max(size - len(header) * layout.size_counts_header, 0)
    return name, size, position + len(header) + size + -size % layout.alignment


def _is_end(audio: ByteSource, end: int, layout: _Layout) -> bool:
    """Whether a chunk follows, or only filler. Some writers leave out the byte that aligns a chunk."""
    offsets = range(end, audio.size, max((audio.size - end) // 16, 1024))
    if not any(audio.read(offset, 1024).strip(b"\0\xff") for offset in offsets):
        return True
    for position in {end, end + -end % layout.alignment}:
        if not (chunk := _chunk(audio, position, layout)):
            return True
        name, _, following = chunk
        leads_on = abs(following - audio.size) <= 8 or _NAME.match(audio.read(following, 4))
        if _KNOWN_NAME.match(name) or (_NAME.match(name) and leads_on):
            return True
    return False
