"""Reads the frames' side information, and joins their main data."""

from typing import Any

import numpy as np

from ....system.bits import field, window
from ....system.jit import inline_kernel, kernel
from .bands import LINES, LONG, MIXED, SHORT, Bands

# One channel of one granule. The names are the standard's, where it has one.
GRANULE = np.dtype(
    [
        ("start", "i4"),  # In bits of the main data, like the next two.
        ("huffman_position", "i4"),  # How far its Huffman codes have been read.
        ("end", "i4"),
        ("region_ends", "i2", 3),  # In lines; the last is twice big_values.
        ("table_select", "u1", 3),
        ("count1table_select", "u1"),
        ("global_gain", "u1"),
        ("subblock_gain", "u1", 4),  # The fourth, for long bands, is 0.
        ("scalefac_compress", "u1"),
        ("scalefac_scale", "u1"),
        ("preflag", "u1"),
        ("scfsi", "u1"),
        ("block_type", "u1"),
        ("mixed_block_flag", "u1"),
        ("layout", "u1"),
        ("ms_stereo", "?"),
        ("intensity_stereo", "?"),
        ("is_alike", "?"),  # Both channels have the same windows.
        ("is_unneeded", "?"),  # It is the side channel, which has no part in the channels' mean.
        ("is_irregular", "?"),  # The standard does not say what it holds, and decoders differ.
    ],
    align=True,
)
# Reading may run past a granule's end by its scale factors and 288 of the longest code words before that is noticed.
SLACK_BYTES = 2048
_JOINT_STEREO = 1
_SHORT_BLOCK = 2
_GRANULE_BITS = 59


class UnsupportedFrames(Exception):
    """The stream breaks the standard here, so it is for the decoding libraries to judge."""


def read_side_info(data: np.ndarray, edges: np.ndarray, channels: int, bands: Bands) -> tuple[np.ndarray, np.ndarray]:
    """The granules, of shape (2 * frames, channels), and the main data of the frames between `edges` in `data`.

    Granules whose data starts before the first frame, as at the start of a stream that was cut, are silent.
    """
    granules = np.zeros((2 * (len(edges) - 1), channels), GRANULE)
    main_data = np.empty(edges[-1] - edges[0] + SLACK_BYTES, np.uint8)
    if not _read_frames(data, edges, bands.edges[LONG], granules, main_data):
        raise UnsupportedFrames
    return granules, main_data


@kernel
def _read_frames(
    data: np.ndarray, edges: np.ndarray, long_edges: np.ndarray, granules: np.ndarray, main_data: np.ndarray
) -> bool:
    """Fill `granules` from the frames' side information, and join their main data.

    Return False if a frame is invalid.
    """
    channels = granules.shape[1]
    held = used = 0
    for frame in range(len(edges) - 1):
        header = edges[frame]
        side = header + (4 if data[header + 1] & 1 else 6)  # A checksum may follow the header.
        extension = data[header + 3] >> 4 & 3 if data[header + 3] >> 6 == _JOINT_STEREO else 0
        word, scfsi_start = window(data, 8 * side), 14 if channels == 1 else 12
        start = 8 * (held - field(word, 0, 9))
        is_missing, is_overlapping = start < 0, 0 <= start < used
        position = 8 * side + scfsi_start + 4 * channels
        for number in range(2):
            for channel in range(channels):
                granule = granules[2 * frame + number, channel]
                length = _read_granule(data, position, long_edges, granule)
                if length < 0:
                    return False
                position += _GRANULE_BITS
                granule.scfsi = field(word, scfsi_start + 4 * channel, 4) * number
                granule.intensity_stereo, granule.ms_stereo = extension & 1, extension & 2
                granule.is_irregular = is_overlapping
                if is_missing or is_overlapping:
                    granule.region_ends[:] = 0
                else:
                    granule.start, granule.end = start, start + length
                start += length
            _compare_channels(granules[2 * frame + number, 0], granules[2 * frame + number, channels - 1])
        body = data[position // 8 : edges[frame + 1]]
        target = main_data[held : held + len(body)]
        for byte in range(len(body)):
            target[byte] = body[byte]
        held, used = held + len(body), max(start, 0)
        if used > 8 * held:
            return False
    main_data[held : held + SLACK_BYTES] = 0
    return True


@inline_kernel
def _read_granule(data: np.ndarray, position: int, long_edges: np.ndarray, granule: Any) -> int:
    """Fills a granule from its side information. Returns part2_3_length, or -1 if a field has a forbidden value."""
    first, second = window(data, position), window(data, position + 34)
    big_lines = 2 * field(first, 12, 9)
    granule.global_gain, granule.scalefac_compress = field(first, 21, 8), field(first, 29, 4)
    if field(first, 33, 1):  # window_switching_flag
        granule.block_type, granule.mixed_block_flag = field(second, 0, 2), field(second, 2, 1)
        if not granule.block_type:
            return -1
        if granule.block_type == _SHORT_BLOCK:
            granule.layout = MIXED if granule.mixed_block_flag else SHORT
        for region in range(2):
            granule.table_select[region] = field(second, 3 + 5 * region, 5)
        for short_window in range(3):
            granule.subblock_gain[short_window] = field(second, 13 + 3 * short_window, 3)
        region0_end, region1_end = 36, LINES
    else:
        for region in range(3):
            granule.table_select[region] = field(second, 5 * region, 5)
        region0_bands, region1_bands = field(second, 15, 4) + 1, field(second, 19, 3) + 1
        region0_end, region1_end = long_edges[region0_bands], long_edges[region0_bands + region1_bands]
    granule.region_ends[0], granule.region_ends[1] = min(region0_end, big_lines), min(region1_end, big_lines)
    granule.region_ends[2] = big_lines
    granule.preflag, granule.scalefac_scale = field(second, 22, 1), field(second, 23, 1)
    granule.count1table_select = field(second, 24, 1)
    return field(first, 0, 12) if big_lines <= LINES else -1


@inline_kernel
def _compare_channels(left: Any, right: Any) -> None:
    left.is_alike = left.block_type == right.block_type and left.mixed_block_flag == right.mixed_block_flag
    right.is_unneeded = left.is_alike and left.ms_stereo and not left.intensity_stereo
