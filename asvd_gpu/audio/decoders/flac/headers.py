"""A FLAC stream's description, its frames' headers, and their checksums."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from ....storage.source import ByteSource
from ....system.bits import signed
from ....system.jit import inline_kernel

PADDING_BYTES = 32
"""The kernels take the last so many bytes of their data for padding, into which they may read ahead."""
LEFT_SIDE = 8
SIDE_RIGHT = 9
MID_SIDE = 10
_MAX_METADATA_BLOCKS = 1000
_MIN_BLOCK_SIZE = 16
_RATES = np.array([0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000, 0, 0, 0, -1])
_DEPTHS = np.array([0, 8, 12, -1, 16, 20, 24, 32])
_SLICES = 16


class StreamInfo(NamedTuple):
    """What holds for every frame of a stream."""

    rate: int
    channels: int
    bits: int
    max_block_size: int
    first_frame: int
    """Where the frames start, in bytes."""


def read_stream_info(audio: ByteSource) -> StreamInfo | None:
    """The description of a FLAC stream, if it is of a kind that we decode."""
    head = audio.read(0, 26)
    packed = int.from_bytes(head[18:22])
    rate, channels, bits = packed >> 12, (packed >> 9 & 7) + 1, (packed >> 4 & 31) + 1
    block_size = int.from_bytes(head[10:12])
    if head[4:8] not in (b"\0\0\0\x22", b"\x80\0\0\x22"):
        return None
    if not rate or channels > 2 or bits not in (16, 24) or block_size < _MIN_BLOCK_SIZE:
        return None
    position = 4
    for _ in range(_MAX_METADATA_BLOCKS):
        if len(block := audio.read(position, 4)) < 4:
            break
        position += 4 + int.from_bytes(block[1:])
        if block[0] & 128:
            return StreamInfo(rate, channels, bits, block_size, position) if position < audio.size else None
    return None


def _crc_tables(polynomial: int, width: int, count: int) -> np.ndarray:
    """Row n has the checksum of each byte with n zero bytes after it."""
    values = np.arange(256) << width - 8
    rows = []
    for _ in range(count):
        for _ in range(8):
            values = values << 1 ^ polynomial * (values >> width - 1)
        rows.append(values)
    return np.array(rows, np.uint16)


_CRC8 = _crc_tables(0x107, 8, 1)[0]
_CRC16 = _crc_tables(0x18005, 16, _SLICES)


@inline_kernel
def crc16(data: np.ndarray, start: int, end: int) -> int:
    """The checksum of these bytes. It is 0 for a frame with its own checksum."""
    checksum = uint64(0)
    whole_end = end - (end - start) % _SLICES
    for first in range(start, whole_end, _SLICES):
        others = uint64(0)
        for byte in range(2, _SLICES):
            others ^= uint64(_CRC16[_SLICES - 1 - byte, data[uint64(first + byte)]])
        high = _CRC16[_SLICES - 1, checksum >> uint64(8) ^ uint64(data[uint64(first)])]
        low = _CRC16[_SLICES - 2, checksum & uint64(255) ^ uint64(data[uint64(first + 1)])]
        checksum = others ^ uint64(high ^ low)
    for position in range(whole_end, end):
        checksum = (checksum & uint64(255)) << uint64(8) ^ uint64(
            _CRC16[0, checksum >> uint64(8) ^ uint64(data[position])]
        )
    return signed(checksum)


@inline_kernel
def read_frame_header(data: np.ndarray, start: int, info: StreamInfo) -> tuple[int, int, int, int]:
    """A frame's first sample, block size, channel code and header's end. All are 0 if no frame of ours is here."""
    no_frame = 0, 0, 0, 0
    if start >= len(data) - PADDING_BYTES or data[start] != 255 or data[start + 1] >> 1 != 124 or data[start + 3] & 1:
        return no_frame
    size_code, rate_code = signed(data[start + 2] >> 4), signed(data[start + 2] & 15)
    channel_code, depth = signed(data[start + 3] >> 4), _DEPTHS[data[start + 3] >> 1 & 7]
    number, position = _coded_number(data, start + 4)
    if size_code == 6 or size_code == 7:
        size = _big_endian(data, position, size_code - 5) + 1
        position += size_code - 5
    else:
        size = 192 * size_code if size_code < 2 else (144 if size_code < 6 else 1) << size_code
    rate = _RATES[rate_code]
    if 12 <= rate_code <= 14:
        byte_count = 1 if rate_code == 12 else 2
        rate = _big_endian(data, position, byte_count) * (1000 if rate_code == 12 else 1 if rate_code == 13 else 10)
        position += byte_count
    checksum = 0
    for byte in range(start, position + 1):
        checksum = _CRC8[checksum ^ data[byte]]
    channels = 2 if LEFT_SIDE <= channel_code <= MID_SIDE else channel_code + 1
    is_of_stream = channels == info.channels and depth in (0, info.bits) and (rate == info.rate or not rate_code)
    if checksum or number < 0 or size > info.max_block_size or not is_of_stream:
        return no_frame
    counts_samples = data[start + 1] & 1
    return number if counts_samples else number * info.max_block_size, size, channel_code, position + 1


@inline_kernel
def find_frame(data: np.ndarray, info: StreamInfo) -> tuple[int, int]:
    """Where the first frame's header is, and its first sample; -1 for both if there is none."""
    for start in range(len(data) - PADDING_BYTES):
        sample, size, _, _ = read_frame_header(data, start, info)
        if size:
            return start, sample
    return -1, -1


@inline_kernel
def _coded_number(data: np.ndarray, start: int) -> tuple[int, int]:
    """A number that is written like UTF-8, or -1 if it is not; and its end."""
    lead = signed(data[start])
    if lead < 128:
        return lead, start + 1
    length = 0
    while length < 8 and lead << length & 128:
        length += 1
    number = lead & 127 >> length
    is_valid = 2 <= length <= 7
    for position in range(start + 1, start + length):
        is_valid = is_valid and data[position] >> 6 == 2
        number = number << 6 | signed(data[position] & 63)
    return number if is_valid else -1, start + length


@inline_kernel
def _big_endian(data: np.ndarray, start: int, count: int) -> int:
    number = 0
    for position in range(start, start + count):
        number = number << 8 | signed(data[position])
    return number
