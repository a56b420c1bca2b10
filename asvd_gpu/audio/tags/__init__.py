"""A file's title, artist, album, genre, year and tempo, read without its covers.

Each module reads one kind of tag, and gives its items as names and values. None raises for a bad tag: it gives what
comes before the fault. `fields` then chooses among the items.
"""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from ...storage.source import ByteSource
from ..formats.tag_edges import without_tags
from .ape import ape_items
from .asf import asf_items
from .fields import TAG_COLUMNS, TEXT_COLUMNS, tag_cells
from .id3 import id3v1_items, id3v2_tags
from .items import Items, utf8_or_legacy
from .matroska import matroska_items
from .mp4 import mp4_items
from .riff import chunk_items, id3_in_chunks
from .vorbis import flac_items, ogg_items

__all__ = ["TAG_COLUMNS", "TEXT_COLUMNS", "read_tags"]

_PREFERS_APE = re.compile(rb"MAC |wvpk|MPCK|MP\+|tBaK")
_LEFT_TO_FFMPEG = re.compile(rb"caff|\.snd|FLV|\.RMF|\.ra\xfd|FRM8|riff")


def read_tags(source: ByteSource, encoding: str | None = None) -> dict[str, Any]:
    """The cells of TAG_COLUMNS. `encoding` is the code page of text that is not Unicode."""
    return tag_cells(_tags(source), encoding)


def _tags(source: ByteSource) -> Iterator[Items]:
    """The file's tags, the most trusted first. That is the format's own kind, which taggers keep up to date."""
    audio = without_tags(source) if source.read(0, 3) == b"ID3" else source
    head = audio.read(0, 12)
    if head.startswith(b"fLaC"):
        yield flac_items(audio)
    elif head.startswith(b"OggS"):
        yield ogg_items(audio) or _items_by_ffmpeg(audio)
    elif head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        yield mp4_items(audio)
    elif head.startswith(b"0&\xb2u"):
        yield asf_items(audio)
    elif head.startswith(b"\x1aE\xdf\xa3"):
        yield matroska_items(audio)
    elif _PREFERS_APE.match(head):
        yield ape_items(source)
    yield from id3_in_chunks(audio)
    yield from id3v2_tags(source)
    yield _items_by_ffmpeg(audio) if _LEFT_TO_FFMPEG.match(head) else chunk_items(audio)
    yield ape_items(source)
    yield id3v1_items(source)


def _items_by_ffmpeg(audio: ByteSource) -> Items:
    """The tags of the rare containers, from FFmpeg, which loads their covers too."""
    from ..decoders.demuxing import read_metadata

    with contextlib.suppress(Exception):  # If it cannot open the file, the decoder will say why.
        for name, value in read_metadata(audio):
            yield name, utf8_or_legacy(value.encode(errors="surrogateescape"))
