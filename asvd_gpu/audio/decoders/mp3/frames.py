"""Finds the frames of a Layer III stream by following each header to the next."""

from typing import NamedTuple

import numpy as np

from ....storage.source import ByteSource
from ....system.jit import kernel

_KILOBITS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
MPEG1_RATES = 44100, 48000, 32000  # By a header's rate_index.
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # MPEG-1, 2 and 2.5
_MONO = 3
MAX_FRAME_BYTES = 1441
_BYTES_AT_ONCE = 1 << 17
_MARK_EVERY = 32


class Header(NamedTuple):
    """What all frames of a stream have in common."""

    version: int
    rate_index: int
    channels: int

    @property
    def is_mpeg1(self) -> bool:
        return self.version == 3

    @property
    def rate(self) -> int:
        return MPEG1_RATES[self.rate_index] // _RATE_DIVISORS[self.version]

    @property
    def samples(self) -> int:
        return 1152 if self.is_mpeg1 else 576

    @property
    def side_info_bytes(self) -> int:
        return ((17, 32) if self.is_mpeg1 else (9, 17))[self.channels - 1]

    def frame_bytes(self, bit_rate_index: int) -> int:
        """A frame's size without the padding byte; 0 for the free format and the forbidden index."""
        return self.samples * 125 * _KILOBITS[self.is_mpeg1][bit_rate_index] // self.rate


def parse_header(data: bytes) -> tuple[Header, int] | None:
    """The header of the Layer III frame that `data` starts with, and that frame's size: 0 in the free format."""
    if len(data) < 4 or data[0] != 0xFF or data[1] & 0xE6 != 0xE2:
        return None
    header = Header(data[1] >> 3 & 3, data[2] >> 2 & 3, 1 if data[3] >> 6 == _MONO else 2)
    if header.version not in _RATE_DIVISORS or header.rate_index == 3 or data[2] >> 4 == 15:
        return None
    size = header.frame_bytes(data[2] >> 4)
    return header, size and size + (data[2] >> 1 & 1)


def is_free_format(data: bytes) -> bool:
    """Whether `data` starts with a Layer III frame at a bit rate of the encoder's own."""
    frame = parse_header(data)
    return frame is not None and not frame[1]


class Frames:
    """The unbroken run of whole frames from byte `start`. It is followed only as far as it is asked about."""

    def __init__(self, source: ByteSource, start: int, header: Header) -> None:
        self._source = source
        self._header = header
        self._sizes = np.array([header.frame_bytes(index) for index in range(16)])
        self._marks: list[int] = []  # Where every 32nd frame starts.
        self._is_over = False
        self.count = 0
        self.end = start

    def reach(self, count: int) -> bool:
        """Whether the run has so many frames. If not, `count` and `end` are those of the whole run."""
        while self.count < count and not self._is_over:
            data = np.frombuffer(self._source.read(self.end, _BYTES_AT_ONCE), np.uint8)
            edges = self.end + _follow(data, *self._header, self._sizes)
            self._marks += edges[-self.count % _MARK_EVERY : -1 : _MARK_EVERY].tolist()
            self._is_over = edges[-1] - self.end <= _BYTES_AT_ONCE - MAX_FRAME_BYTES
            self.count = self.count + len(edges) - 1
            self.end = int(edges[-1])
        return self.count >= count

    def read(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Bytes, and the edges in them of frames `first` up to `last`, which must have been reached."""
        mark = first // _MARK_EVERY
        next_mark = -(-last // _MARK_EVERY)
        start = self._marks[mark]
        end = self._marks[next_mark] if next_mark < len(self._marks) else self.end
        data = np.frombuffer(self._source.read(start, end - start), np.uint8)
        edges = _follow(data, *self._header, self._sizes)[first % _MARK_EVERY :][: last - first + 1]
        return (data[edges[0] : edges[-1]], edges - edges[0]) if len(edges) else (data, edges)


@kernel
def _follow(data: np.ndarray, version: int, rate_index: int, channels: int, sizes: np.ndarray) -> np.ndarray:
    """Where each whole frame starts, and where the last one ends."""
    edges = np.empty(len(data) // sizes[1] + 1, np.int64)
    count = position = 0
    while position + 4 <= len(data):
        size = sizes[data[position + 2] >> 4]
        end = position + size + (data[position + 2] >> 1 & 1)
        is_header = data[position] == 0xFF and data[position + 1] & 0xFE == 0xE2 | version << 3
        is_alike = data[position + 2] >> 2 & 3 == rate_index and (data[position + 3] >> 6 == _MONO) == (channels == 1)
        if not (is_header and is_alike and size and end <= len(data)):
            break
        edges[count] = position
        count, position = count + 1, end
    edges[count] = position
    return edges[: count + 1]
