"""The size that a container states for itself, which shows a cut file even where its sound has no length of its own."""

import math
import re
import struct

from ...storage.source import ByteSource
from .chunks import is_placeholder

_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_MATROSKA_SEGMENT = bytes.fromhex("18538067")
_MAX_BOXES = 64  # A fragmented MP4 with more is not followed to its end, which would take a read for each.


def stated_size(audio: ByteSource) -> int | None:
    """The bytes that an AVI, Matroska, ASF, FLV or MP4 file should have at least; None if it does not say."""
    head = audio.read(0, 4096)
    if head.startswith(b"RIFF") and head[8:12] == b"AVI ":
        return _avi_size(audio)
    if head.startswith(b"\x1aE\xdf\xa3") and (start := head.find(_MATROSKA_SEGMENT) + 4) > 4 and any(head[start:][:1]):
        count = 9 - head[start].bit_length()
        unknown = (1 << 7 * count) - 1
        size = int.from_bytes(head[start : start + count]) & unknown
        return None if size == unknown else start + count + size
    if head.startswith(b"0&\xb2u") and (start := head.find(_ASF_FILE_PROPERTIES)) > 0:
        is_broadcast = any(flags & 1 for flags in head[start + 88 : start + 89])
        return None if is_broadcast else int.from_bytes(head[start + 40 : start + 48], "little")
    if head.startswith(b"FLV") and (field := re.search(rb"(?s)\0\x08filesize\0(.{8})", head)):
        return int(size) if math.isfinite(size := struct.unpack(">d", field[1])[0]) else None
    return _mp4_size(audio) if head[4:8] == b"ftyp" else None


def _avi_size(audio: ByteSource) -> int | None:
    """The stated size of an AVI file. One of more than 1 GB has several RIFF chunks."""
    end = 0
    while (header := audio.read(end, 12)).startswith(b"RIFF") and header[8:11] == b"AVI":
        size = int.from_bytes(header[4:8], "little")
        if not 0 < size < 2**32 - 1:
            return None  # It was written to a pipe.
        end += 8 + size + size % 2
    return end - 1  # Some writers leave out the last byte of padding.


def _mp4_size(audio: ByteSource) -> int | None:
    end = 0
    for _ in range(_MAX_BOXES):
        header = audio.read(end, 16)
        size = int.from_bytes(header[8:] if header.startswith(b"\0\0\0\1") else header[:4])
        if size < 8 or is_placeholder(size) or (end + size > audio.size and header[4:8] not in (b"mdat", b"moof")):
            return None
        if (end := end + size) >= audio.size:
            return end
    return None
