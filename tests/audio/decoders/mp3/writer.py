"""Writes valid Layer III streams of random content, with all that the standard allows and no encoder uses."""

import csv
import functools

import numpy as np

from asvd_gpu.audio.decoders.mp3.bands import bands_at
from tests.conftest import ROOT

MODES = {
    "mono": (3, 0),
    "stereo": (0, 0),
    "dual": (2, 3),  # The extension means nothing outside joint stereo.
    "joint": (1, 0),
    "intensity": (1, 1),
    "mid-side": (1, 2),
    "mid-side and intensity": (1, 3),
}
_LINBITS = dict(zip(range(16, 32), (1, 2, 3, 4, 6, 8, 10, 13, 4, 5, 6, 7, 8, 9, 11, 13)))
_TABLES = [table for table in range(32) if table not in (4, 14)]
_SLEN = list(zip((0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4), (0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3)))
_KILOBITS = {11: 192, 12: 224, 13: 256, 14: 320}


@functools.cache
def _codes():
    codes = {}
    with open(ROOT / "asvd_gpu/audio/decoders/mp3/huffman.csv") as file:
        for row in csv.DictReader(file):
            codes.setdefault(int(row["table"]), []).append((int(row["x"]), int(row["y"]), row["code"]))
    return codes


def _bits(*fields):
    return "".join(f"{value:0{size}b}" for value, size in zip(fields[::2], fields[1::2]) if size)


def _bytes(bits):
    return np.packbits(np.frombuffer(bits.encode(), np.uint8) - ord("0")).tobytes()


def _pairs(random, table, count):
    """The code words of random pairs, and their largest value."""
    bits, largest, linbits = "", 1, _LINBITS.get(table, 0)
    words = _codes()[table if table < 16 else table // 8 * 8] if table else []
    for choice in random.integers(len(words), size=count) if words else ():
        x, y, code = words[choice]
        bits += code
        for value in (x, y):
            more = int(random.integers(1 << linbits)) if value == 15 else 0
            bits += _bits(more, linbits * (value == 15), random.integers(2), int(value > 0))
            largest = max(largest, value + more)
    return bits, largest


def _granule(random, rate, block, shared, is_intensity):
    """One channel's side information and main data."""
    block_type, mixed = block
    compress = random.integers(14 if is_intensity else 16)  # A position in space has three bits.
    lower, upper = _SLEN[compress]
    if block_type == 2:
        sizes = [lower] * (17 if mixed else 18) + [upper] * 18
    else:
        groups = zip(shared, (6, 5, 5, 5), (lower, lower, upper, upper))
        sizes = [size for is_shared, count, size in groups if not is_shared for _ in range(count)]
    data = "".join(_bits(random.integers(1 << size), size) for size in sizes)
    pairs, tables = random.integers(30 if is_intensity else 110), random.choice(_TABLES, 3)
    if block_type:
        side = _bits(1, 1, block_type, 2, mixed, 1, tables[0], 5, tables[1], 5, random.integers(512) & 0o333, 9)
        ends = 18, 288
    else:
        region0, region1 = random.integers(14), random.integers(8)
        side = _bits(0, 1, tables[0], 5, tables[1], 5, tables[2], 5, region0, 4, region1, 3)
        ends = bands_at(rate).edges[0, [region0 + 1, region0 + region1 + 2]] // 2
    largest = 1
    for table, count in zip(tables, np.diff(np.minimum([0, *ends, 288], pairs))):
        bits, most = _pairs(random, table, count)
        data, largest = data + bits, max(largest, most)
    quad_table = random.integers(2)
    for _, flags, code in (_codes()[32 + quad_table][n] for n in random.integers(16, size=random.integers(20))):
        data += code + _bits(random.integers(1 << flags.bit_count()), flags.bit_count())
    gain = round(190 - 16 / 3 * np.log2(largest))
    preflag = random.integers(2) * (block_type != 2)
    side = _bits(len(data), 12, pairs, 9, gain, 8, compress, 4) + side
    return side + _bits(preflag, 1, random.integers(2), 1, quad_table, 1), data


def _blocks(random, mixes):
    """Block types in an order whose windows fit each other."""
    while True:
        yield from [(0, 0)] * random.integers(1, 4)
        mixed = int(mixes and random.integers(2))
        yield from [(1, mixed), *[(2, mixed)] * random.integers(1, 3), (3, mixed)]


def stream(seed, mode="stereo", rate=44100, frames=60, checksums=False):
    """Without an info frame."""
    random = np.random.default_rng(seed)
    code, extension = MODES[mode]
    channels, is_joint, has_intensity = 1 + (code != 3), code == 1 and extension, "intensity" in mode
    sequences = [_blocks(random, mixes=not has_intensity) for _ in range(1 if is_joint else channels)]
    heads, rooms, main_data = [], [], b""
    while len(heads) < frames:
        blocks = [[next(each) for each in sequences] * (2 if is_joint else 1) for _ in range(2)]
        is_long = [blocks[0][channel][0] != 2 and blocks[1][channel][0] != 2 for channel in range(channels)]
        scfsi = [random.integers(2, size=4) * each for each in is_long]
        index, padding = random.choice(list(_KILOBITS)), random.integers(2)
        header = _bits(0x7FFD, 15, int(not checksums), 1, index, 4, (44100, 48000, 32000).index(rate), 2)
        header += _bits(padding, 1, 0, 1, code, 2, extension, 2, 0, 4) + "0" * 16 * checksums
        room = 144000 * _KILOBITS[index] // rate + padding - len(header) // 8 - (17, 32)[channels - 1]
        main_data = main_data.ljust(sum(rooms) - 511, b"U")
        data = None
        while data is None or len(main_data) + len(data) > sum(rooms) + room:
            granules = [
                _granule(random, rate, blocks[number][channel], scfsi[channel] * number, has_intensity and channel)
                for number in range(2)
                for channel in range(channels)
            ]
            data = _bytes("".join(bits for _, bits in granules))
        side = _bits(sum(rooms) - len(main_data), 9, 0, (5, 3)[channels - 1]) + "".join(map(str, np.ravel(scfsi)))
        heads.append(_bytes(header + side + "".join(bits for bits, _ in granules)))
        rooms.append(room)
        main_data += data
    edges, main_data = np.cumsum([0, *rooms]), main_data.ljust(sum(rooms), b"U")
    return b"".join(head + main_data[start:end] for head, start, end in zip(heads, edges, edges[1:]))


def with_info_frame(content, frames, delay=576, padding=1000, encoder=b"LAME3.100"):
    """A Xing frame at 128 kbit/s before the frames of an MPEG-1 stream."""
    header = bytes([0xFF, 0xFB, 0x90 | content[2] & 0x0C, content[3]])
    size = 144000 * 128 // (44100, 48000, 32000)[content[2] >> 2 & 3]
    xing = b"Xing\0\0\0\3" + frames.to_bytes(4) + (size + len(content)).to_bytes(4)
    lame = encoder.ljust(21, b"\0") + (delay << 12 | padding).to_bytes(3)
    return (header + bytes(17 if content[3] >> 6 == 3 else 32) + xing + lame).ljust(size, b"\0") + content
