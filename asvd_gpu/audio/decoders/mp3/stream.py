"""An MP3's length and first sample, exactly as the decoding libraries count them."""

import functools
import re
from typing import NamedTuple

from ....storage.source import ByteSource
from ...formats.tag_edges import MAX_PADDING_BYTES, is_padding
from .frames import MAX_FRAME_BYTES, Frames, Header, parse_header

_DECODER_DELAY = 529
_VBRI_POSITION = 36
_LAME_CHECKSUM_POSITION = 34


class InfoFrame(NamedTuple):
    """What a Xing, Info or VBRI frame says about the stream."""

    kind: bytes
    frames: int
    size: int
    encoder: bytes = b""
    delay: int = 0
    padding: int = 0
    is_corrupt: bool = False
    """Its own checksum is wrong."""


class Stream:
    """A Layer III stream: its frames, of whose samples the first `skip` are dropped and `length` are kept.

    `length` is None if only FFmpeg can measure it. The info frame's own count is used if it `is_confirmed`.
    """

    def __init__(self, audio: ByteSource, start: int, header: Header, first_size: int, tag_bytes: int) -> None:
        self._audio = audio
        self.header = header
        # Behind padding, the libraries take an info frame for a frame of silence.
        self.info = info = None if start else _info_frame(audio.read(0, 256), header)
        self._first_frame = start + (first_size if info else 0)
        self.frames = Frames(audio, self._first_frame, header)
        self.is_confirmed = info is not None and tag_bytes <= 4096 and self._fits(info, first_size)
        self.is_empty = info is not None and audio.size <= first_size
        self.ends_in_cut_frame = self.has_break = False
        self.skip, self.length = self._gapless(info) if info and self.is_confirmed else self._count()

    @property
    def promised(self) -> int:
        """The samples that the info frame counts, or 0."""
        return self.info.frames * self.header.samples if self.info else 0

    @property
    def bit_rate(self) -> int:
        """The mean over the frames, in whole kbit/s so that a constant rate is exact. It needs a known `length`."""
        count, end = (
            (self.info.frames, self._audio.size)
            if self.info and self.is_confirmed
            else (self.frames.count, self.frames.end)
        )
        return int(round(8 * (end - self._first_frame) * self.header.rate / (count * self.header.samples), -3))

    @property
    def whole_size(self) -> int:
        """The bytes of the audio, without anything that is not sound after the last frame that the header counts."""
        info = self.info
        size = self._audio.size
        is_complete = info and not self.is_confirmed and self.frames.count == info.frames
        rest = self._audio.read(self.frames.end, MAX_PADDING_BYTES + 1) if is_complete or not self.has_break else b""
        if self.is_confirmed or self.ends_in_cut_frame or len(rest) > MAX_PADDING_BYTES or not rest.strip(b"\0"):
            return size
        return size if _has_frames(rest) else self.frames.end

    def holds(self, end: int) -> bool:
        """Whether frames follow each other without a break from the start up to sample `end`."""
        count = -(-(self.skip + end) // self.header.samples)
        return self.frames.reach(count) or (self.ends_in_cut_frame and count == self.frames.count + 1)

    def _fits(self, info: InfoFrame, first_size: int) -> bool:
        if info.kind == b"VBRI" or info.size != self._audio.size or not info.frames:
            return False
        following = parse_header(self._audio.read(first_size, 4))
        is_constant = following and info.kind == b"Info"
        largest = following[1] + 1 if following and is_constant else MAX_FRAME_BYTES
        smallest = following[1] - 1 if following and is_constant else self.header.frame_bytes(1)
        if not info.is_corrupt and info.frames * smallest <= info.size - first_size <= info.frames * largest:
            return True
        self.frames.reach(2**62)
        return self.frames.count == info.frames and self.frames.end == info.size

    def _gapless(self, info: InfoFrame) -> tuple[int, int]:
        skip = info.delay + _DECODER_DELAY
        return skip, info.frames * self.header.samples - skip - max(info.padding - _DECODER_DELAY, 0)

    def _count(self) -> tuple[int, int | None]:
        """`skip` and `length`, from counting the frames as FFmpeg does.

        That drops the delay only for the encoders that it knows.
        """
        frames = self.frames
        info = self.info
        frames.reach(2**62)
        rest = self._audio.read(frames.end, MAX_FRAME_BYTES)
        cut = parse_header(rest)
        self.ends_in_cut_frame = cut is not None and cut[0] == self.header and len(rest) < cut[1]
        self.has_break = not (self.ends_in_cut_frame or is_padding(self._audio, frames.end))
        if frames.count < 2 or self.has_break:
            return 0, None
        if info and info.encoder in (b"LAME", b"Lavf", b"Lavc"):
            return self._gapless(info) if info.frames == frames.count and not self.ends_in_cut_frame else (0, None)
        is_whole = not info or info.frames <= frames.count + 1  # Some encoders count the info frame in.
        return 0, (frames.count + self.ends_in_cut_frame) * self.header.samples if is_whole else None


def find_stream(audio: ByteSource, tag_bytes: int) -> Stream | None:
    """The Layer III stream that a file starts with, if any.

    `audio` is the file without its tags, of which `tag_bytes` came after it.
    """
    head = audio.read(0, 1 << 14)
    start = len(head) - len(head.lstrip(b"\0"))
    first = parse_header(head[start : start + 4])
    return Stream(audio, start, *first, tag_bytes) if first and first[1] else None


def _info_frame(frame: bytes, header: Header) -> InfoFrame | None:
    """Return what a Xing, Info or VBRI header says about the stream, or None if the frame has none."""
    if vbri := re.match(rb"(?s)VBRI\x00\x01....(....)(....)", frame[_VBRI_POSITION:]):
        return InfoFrame(b"VBRI", int.from_bytes(vbri[2]), int.from_bytes(vbri[1]))
    xing = frame[4 + header.side_info_bytes :].ljust(256, b"\0")
    if not xing.startswith((b"Xing", b"Info")):
        return None
    position = 8
    fields = []
    for bit, size in enumerate((4, 4, 100, 4)):  # Frames, bytes, a table for seeking, and the quality.
        size *= xing[7] >> bit & 1
        fields.append(int.from_bytes(xing[position : position + size]))
        position += size
    lame = xing[position:]
    delay, padding = divmod(int.from_bytes(lame[21:24]), 1 << 12) if lame[0] else (0, 0)
    if not fields[0] and not fields[1]:
        return None
    checked = frame[: 4 + header.side_info_bytes + position + _LAME_CHECKSUM_POSITION]
    stored = int.from_bytes(lame[_LAME_CHECKSUM_POSITION:][:2])
    # FFmpeg always sums 190 bytes, with zeros in place of the checksum.
    is_corrupt = bool(stored) and all(stored != _crc16(each) for each in (checked, checked.ljust(190, b"\0")))
    return InfoFrame(xing[:4], fields[0], fields[1], lame[:4], delay, padding, is_corrupt)


def _has_frames(data: bytes) -> bool:
    """Whether a frame's header somewhere in `data` leads to another."""
    for sync in re.finditer(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]", data):
        first = parse_header(data[sync.start() : sync.start() + 4])
        second = first and first[1] and parse_header(data[sync.start() + first[1] : sync.start() + first[1] + 4])
        if first and second and first[0] == second[0]:
            return True
    return False


def _crc16(data: bytes) -> int:
    checksum = 0
    table = _crc16_table()
    for byte in data:
        checksum = checksum >> 8 ^ table[checksum & 255 ^ byte]
    return checksum


@functools.cache
def _crc16_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [value >> 1 ^ 0xA001 * (value & 1) for value in table]
    return table
