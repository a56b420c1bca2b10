"""What FLAC's headers say of positions (RFC 9639)."""

import re

from ...storage.source import ByteSource, find_all, tail
from .stated_length import StatedLength

_STREAM_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_SYNC = re.compile(rb"\xff[\xf8\xf9]")


def check_flac(audio: ByteSource) -> StatedLength:
    """A FLAC file's stated length, which is confirmed if the last frame ends at that sample."""
    info = audio.read(0, 26)
    block_size = int.from_bytes(info[10:12])
    claimed = int.from_bytes(info[21:26]) & (2**36 - 1)
    # A stream that was written to a pipe does not state its largest frame, which is then taken as uncompressed.
    channels = (int.from_bytes(info[20:21]) >> 1 & 7) + 1
    span = (int.from_bytes(info[15:18]) or max(4 * channels * block_size, 1 << 16)) + 256
    last = _last_frame(tail(audio, span), block_size)
    # Files that were joined may end at the first one's length too, but their frames count from 0 again.
    probes = (_last_frame(audio.read(int(share * audio.size), span), block_size) for share in (0.2, 0.3, 0.45, 0.67))
    starts = [*(frame.start for frame in probes if frame and len(frame) == block_size), claimed]
    is_confirmed = last is not None and last.stop == claimed
    if not (is_confirmed and starts == sorted(starts)) and (links := tuple(find_all(audio, _STREAM_START)[1:])):
        return StatedLength(is_chained=True, links=links)
    return StatedLength(claimed if is_confirmed else None)


def _last_frame(data: bytes, block_size: int) -> range | None:
    starts = [sync.start() for sync in _SYNC.finditer(data)]
    return next(filter(None, (frame_samples(data[start : start + 16], block_size) for start in starts[::-1])), None)


def frame_samples(header: bytes, block_size: int) -> range | None:
    """The samples of the frame that starts with these bytes, if they are a frame's header (section 9.1)."""
    header = header.ljust(16, b"\0")
    size_code, rate_code = divmod(header[2], 16)
    leading_ones = 8 - (header[4] ^ 255).bit_length()
    if not _SYNC.match(header) or not size_code or leading_ones in (1, 8):
        return None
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
    start = number * (1 if header[1] & 1 else block_size)
    return None if checksum else range(start, start + length)
