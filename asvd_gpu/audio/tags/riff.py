"""The tags of WAV, AVI, AIFF and DSDIFF, which lie in chunks."""

from collections.abc import Iterator

from ...storage.source import ByteSource, Part
from ..formats.chunks import chunks_of, list_chunks
from .id3 import id3v2_items
from .items import MAX_VALUE_BYTES, Items

_INFO_NAMES = {
    b"INAM": "title",
    b"IART": "artist",
    b"IPRD": "album",
    b"IGNR": "genre",
    b"ICRD": "date",
    b"YEAR": "year",
    b"IBPM": "bpm",
}
_AIFF_NAMES = {b"NAME": "title", b"AUTH": "artist"}


def id3_in_chunks(audio: ByteSource) -> Iterator[Items]:
    """The ID3 tags that have a chunk, and one that a tagger has merely put after the last chunk."""
    for chunk in chunks_of(audio):
        if chunk.name.upper() == b"ID3 ":
            yield id3v2_items(Part(audio, chunk.start, audio.size))
        elif chunk.name.startswith(b"ID3"):
            yield id3v2_items(Part(audio, chunk.position, audio.size))


def chunk_items(audio: ByteSource) -> Items:
    """The items of RIFF's INFO lists and of AIFF's text chunks, which state no code page."""
    for chunk in chunks_of(audio):
        if chunk.name in _AIFF_NAMES:
            yield _AIFF_NAMES[chunk.name], audio.read(chunk.start, min(chunk.size, MAX_VALUE_BYTES))
        elif chunk.name == b"LIST" and audio.read(chunk.start, 4) == b"INFO":
            for item in list_chunks(audio, chunk):
                if item.name in _INFO_NAMES:
                    yield _INFO_NAMES[item.name], audio.read(item.start, min(item.size, MAX_VALUE_BYTES))
