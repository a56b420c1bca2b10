"""Checks the length that a compressed file claims against its last bytes, without decoding it.

libsndfile stops at the claimed length, so it only gets files whose claim is confirmed.
"""

import enum
import re

from ..storage.source import ByteSource, tail


class Claim(enum.Enum):
    CONFIRMED = enum.auto()
    UNCONFIRMED = enum.auto()
    TRUNCATED = enum.auto()
    CHAINED = enum.auto()  # Several streams in a row, whose timestamps each start anew.


def _after_id3(source: ByteSource) -> int:
    start = 0
    while (tag := source.read(start, 10)).startswith(b"ID3") and len(tag) == 10:
        start += 10 + (tag[6] << 21 | tag[7] << 14 | tag[8] << 7 | tag[9]) + (10 if tag[5] & 16 else 0)
    return start


def check_mp3(source: ByteSource) -> Claim:
    """Without a Xing frame that also has the right byte count, the length is a guess from a bit rate."""
    start = _after_id3(source)
    xing = re.search(rb"(?:Xing|Info)\0\0\0[\3\7\13\17]....(....)", source.read(start, 64), re.DOTALL)
    if not xing:
        return Claim.UNCONFIRMED
    end = start + int.from_bytes(xing[1])
    if end > source.size + start:  # Some encoders count the tag in.
        return Claim.TRUNCATED
    if end == source.size or source.read(end, 8).startswith((b"TAG", b"APETAGEX", b"LYRICS")):
        return Claim.CONFIRMED if source.size - end <= 4096 else Claim.UNCONFIRMED
    return Claim.UNCONFIRMED


def check_ogg(source: ByteSource) -> Claim:
    """The last page must be whole, end its stream, and belong to the stream of the first."""
    ending = tail(source, 1 << 16)
    page = ending[max(ending.rfind(b"OggS\0", 0, -22), 0) :]
    if not page.startswith(b"OggS") or len(page) < 27:
        return Claim.UNCONFIRMED
    if page[14:18] != source.read(14, 4):
        return Claim.CHAINED
    whole = len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])
    return Claim.CONFIRMED if whole and page[5] & 4 else Claim.TRUNCATED


def check_flac(source: ByteSource) -> Claim:
    """A frame near the end must finish at the claimed sample, and none may follow it."""
    info = source.read(_after_id3(source), 26)
    block_size, claimed = int.from_bytes(info[10:12]), int.from_bytes(info[21:26]) & (2**36 - 1)
    largest_frame = int.from_bytes(info[15:18]) or 1 << 16
    ending = tail(source, largest_frame + 256)
    syncs = re.finditer(rb"\xff[\xf8\xf9]", ending)
    ends = [_flac_frame_end(ending[sync.start() : sync.start() + 16], block_size) for sync in syncs]
    last = next((end for end in reversed(ends) if end), 0)
    return Claim.CONFIRMED if claimed and last == claimed else Claim.UNCONFIRMED


def _flac_frame_end(header: bytes, block_size: int) -> int:
    """The sample after this frame, or 0 if the bytes are no frame header (RFC 9639, 9.1)."""
    header = header.ljust(16, b"\0")
    size_code, rate_code = divmod(header[2], 16)
    leading_ones = 8 - (header[4] ^ 255).bit_length()
    if not size_code or leading_ones in (1, 8):
        return 0
    position = 4 + max(leading_ones, 1)
    number = header[4] & (127 >> leading_ones)
    for byte in header[5:position]:
        number = number << 6 | byte & 63
    if size_code in (6, 7):
        length = int.from_bytes(header[position : position + size_code - 5]) + 1
        position += size_code - 5
    else:
        length = 192 if size_code == 1 else (144 if size_code < 6 else 1) << size_code
    position += {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
    checksum = 0
    for byte in header[: position + 1]:
        checksum ^= byte
        for _ in range(8):
            checksum = checksum << 1 ^ (0x107 if checksum & 128 else 0)
    return 0 if checksum else length + number * (1 if header[1] & 1 else block_size)
