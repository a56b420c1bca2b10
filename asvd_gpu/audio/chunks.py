"""Holds the size that WAV, AIFF and their kin state for their samples against what the file holds."""

import re
import struct
from typing import NamedTuple

from ..storage.source import ByteSource


class _Layout(NamedTuple):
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
_MOST_CHUNKS = 1000
_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_KNOWN_NAME = re.compile(rb"(?i)LIST|id3|bext|iXML|JUNK|cue |smpl|_PMX|ANNO|APPL|COMT|MARK|free|info|RIFF|FORM")
# Writers to a pipe put about one of these in place of the size that they cannot know.
_PLACEHOLDERS = (2**30, 0x7F000000, 2**31, 2**32, 10**9, 2 * 10**9, 4 * 10**9, 2**63, 2**64)
_WRAP = 2**32


class Extent(NamedTuple):
    """In bytes."""

    start: int = 0
    stated: int = 0
    possible: int = 0
    """More than `stated` if what follows the stated end is no chunk, and so may be more samples."""
    is_cut: bool = False

    @property
    def has_wrapped(self) -> bool:
        """The stated size is the true one's lowest 32 bits."""
        return self.possible > self.stated and not (self.possible - self.stated) % _WRAP

    @property
    def is_far_longer(self) -> bool:
        """Whether compressed samples go on cannot be seen from their bytes, so a little is taken for other data."""
        return self.stated > 0 and self.possible - self.stated > max(4096, self.stated // 20)

    @property
    def is_placeholder(self) -> bool:
        return self.stated <= 0 or _is_placeholder(self.stated)


def find_samples(audio: ByteSource) -> Extent | None:
    head = audio.read(0, 36)
    layout = _LAYOUTS.get(head[:4])
    if head.startswith((b".snd", b"dns.")) and len(head) > 12:
        found = struct.unpack_from(">II" if head[0] == ord(".") else "<II", head, 4)
    elif not layout or not (found := _samples_chunk(audio, layout)):  # type: ignore[assignment]
        return None
    start, stated = found
    if head[12:16] == b"ds64":
        stated = int.from_bytes(head[28:36], "little")
    held = audio.size - start
    if stated >= held:
        return Extent(start, stated, held, stated > held + 8 and not _is_placeholder(stated))
    unwrapped = stated + (held - stated) // _WRAP * _WRAP
    ends = (size for size in (unwrapped, stated) if _is_end(audio, start + size, layout or _RIFF))
    return Extent(start, stated, next(ends, held), False)


def _is_placeholder(size: int) -> bool:
    return any(abs(size - each) <= 1 << 17 for each in _PLACEHOLDERS)


def _samples_chunk(audio: ByteSource, layout: _Layout) -> tuple[int, int] | None:
    found = find_chunk(audio, (layout.samples_chunk,))
    return found and (found[0] + layout.preamble, max(found[1] - layout.preamble, 0))


def find_chunk(audio: ByteSource, names: tuple[bytes, ...]) -> tuple[int, int] | None:
    """Where the body of the first chunk with one of these names starts, and its size."""
    if not (layout := _LAYOUTS.get(audio.read(0, 4))):
        return None
    position = layout.first_chunk
    for _ in range(_MOST_CHUNKS):
        if not (chunk := _chunk(audio, position, layout)):
            break
        name, size, following = chunk
        if name in names:
            return position + layout.header.size, size
        position = following
    return None


def _chunk(audio: ByteSource, position: int, layout: _Layout) -> tuple[bytes, int, int] | None:
    """Its name, the size of its body, and where the next starts."""
    header = audio.read(position, layout.header.size)
    if len(header) < layout.header.size:
        return None
    name, size = layout.header.unpack(header)
    size = max(size - len(header) * layout.size_counts_header, 0)
    return name, size, position + len(header) + size + -size % layout.alignment


def _is_end(audio: ByteSource, end: int, layout: _Layout) -> bool:
    """Whether a chunk follows, or only zeros. Some writers leave out the byte that aligns a chunk."""
    places = range(end, audio.size, max((audio.size - end) // 16, 1024))
    if not any(audio.read(place, 1024).strip(b"\0") for place in places):
        return True
    for position in {end, end + -end % layout.alignment}:
        if not (chunk := _chunk(audio, position, layout)):
            return True
        name, _, following = chunk
        leads_on = abs(following - audio.size) <= 8 or _NAME.match(audio.read(following, 4))
        if _KNOWN_NAME.match(name) or (_NAME.match(name) and leads_on):
            return True
    return False
