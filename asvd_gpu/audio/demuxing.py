"""One pass of FFmpeg through a file: its sound as batches of samples, with their timestamps."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np

from ..errors import AudioError
from ..storage.source import ByteSource, Cursor, tail
from .flac import frame_samples
from .guard import report_progress
from .tags import MOST_PADDING

# Only containers that hold their own sound, and no protocol: nothing else can be opened from inside.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,eac3,flac,flv,iff,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,nistsphere,ogg,rm,shn,spdif,tak,truehd,tta,voc,w64,wav,wv,xwma",
    "protocol_whitelist": "none",
}
_PYAV = int(av.__version__.split(".")[0])
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _PYAV < 19 else {}
_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_BARE_STREAMS = {"aac", "ac3", "dts", "eac3", "loas", "mp3"}
_SMALLEST_BATCH, _LARGEST_BATCH = 1 << 11, 1 << 15
_TIMED_FRAMES = 4


class Batch(NamedTuple):
    samples: np.ndarray
    """Shape (frames, channels)."""
    rate: int
    time: float | None
    """Of the first sample in seconds, as the timestamps of the last few frames have it."""
    opening_time: float | None
    """The same, as the first frame's timestamp has it."""


class Demuxer:
    def __init__(self, source: ByteSource, container: str | None, ignores_length: bool) -> None:
        self._source, self._file = source, Cursor(source)
        options = _OPTIONS | ({"ignore_length": "1"} if ignores_length else {})
        self._container: Any = av.open(self._file, "r", container, container_options=options, **_LENIENT_TAGS)
        self.format: str = self._container.format.name.split(",")[0]
        self.damaged = self.gave_up = False
        try:
            self._stream = _first_sound(self._container.streams)
        except AudioError:
            self.close()
            raise
        self._codec = self._stream.codec_context
        self._codec.thread_count = 1
        if self._codec.name in ("flac", "wavpack"):  # Their checksums cost next to nothing.
            self._codec.options = {"err_detect": "crccheck+explode"}
        self.is_lossless: bool = self._codec.codec.lossless
        self.needs_lead_in: bool = self._codec.codec.lossy
        self.tick = Fraction(self._stream.time_base.numerator, self._stream.time_base.denominator)
        """The unit of the timestamps, in seconds."""
        self._tick_seconds = float(self.tick)

    @property
    def claimed_seconds(self) -> float:
        """0 if only the length of a video is known."""
        is_alone = len(self._container.streams) == 1
        if self._stream.duration and (is_alone or self.format != "asf"):  # ASF gives every stream the longest's.
            return self._stream.duration * float(self.tick)
        return self.container_seconds if is_alone else 0

    @property
    def container_seconds(self) -> float:
        return (self._container.duration or 0) / av.time_base

    @property
    def indexed_seconds(self) -> float:
        """When AAC in an MP4 ends, if the index bears out the claim and the file holds the last frame; otherwise 0."""
        entries = self._stream.index_entries if self.format == "mov" and self._codec.name == "aac" else ()
        if len(entries) < 3 or (last := entries[-1]).is_discard or last.pos + last.size > self._source.size:
            return 0
        frame, start = last.timestamp - entries[-2].timestamp, self._stream.start_time or 0
        is_borne_out = (
            frame in (1024, 2048) and 0 < (self._stream.duration or 0) - last.timestamp + start <= frame + 2 * start
        )
        return (last.timestamp + frame) * self._tick_seconds if is_borne_out else 0

    def seek(self, seconds: float) -> bool:
        try:
            self._container.seek(int(seconds / self._tick_seconds), stream=self._stream)
        except (av.FFmpegError, OverflowError):
            return False
        return True

    def batches(self) -> Iterator[Batch]:
        """From where the file stands. They start small, since the first may be all that is needed."""
        queue, held, size = av.AudioFifo(), 0, _SMALLEST_BATCH
        times: list[tuple[int, int]] = []
        for frame in self._frames():
            time, frame.pts = frame.pts, None  # The queue would insist on exact timestamps.
            try:
                queue.write(frame)
            except ValueError:  # The rate, the channels or the type of the samples change.
                if held:
                    yield self._batch(queue, times)
                queue, times, held = av.AudioFifo(), [], 0
                queue.write(frame)
            if time is not None:
                times.append((time, held))
            held += frame.samples
            if held >= size and (len(times) > _TIMED_FRAMES or held >= _LARGEST_BATCH):
                yield self._batch(queue, times)
                times, held, size = [], 0, min(4 * size, _LARGEST_BATCH)
        if held:
            yield self._batch(queue, times)

    def close(self) -> None:
        self._container.close()

    def _batch(self, queue: Any, times: list[tuple[int, int]]) -> Batch:
        """`times` has each frame's timestamp, and the number of samples before it."""
        report_progress()
        frame = queue.read()
        starts = [time * self._tick_seconds - before / frame.sample_rate for time, before in times]
        # The earliest, because a frame that follows a seek or a change of Vorbis's block size may be stamped late.
        time = min(starts[-_TIMED_FRAMES:], default=None)
        return Batch(_samples(frame), frame.sample_rate, time, starts[0] if starts else None)

    def _frames(self) -> Iterator[Any]:
        """This loop runs for every packet, so all that is rare happens outside it."""
        decode, has_failed = self._codec.decode, False
        try:
            for packet in self._packets():
                try:
                    frames = decode(packet)
                except av.FFmpegError:
                    frames = self._salvage(bytes(packet))
                    has_failed |= frames is None
                if frames:
                    self.damaged |= has_failed
                    yield from frames
        except av.FFmpegError:
            has_failed, self.gave_up = True, self._file.tell() < self._source.size
        self.damaged |= has_failed and not self._has_reached_padding()

    def _salvage(self, data: bytes) -> list[Any] | None:
        """In a bare stream, tags and padding reach the decoder too. None if the packet failed for another reason."""
        report_progress()
        if self.format not in _BARE_STREAMS:
            return None
        if len(frame := data.rstrip(b"\0")) in range(1, len(data) - 16):
            with contextlib.suppress(av.FFmpegError):
                return self._codec.decode(av.Packet(frame + bytes(16)))
        return [] if b"TAG" in data or b"ID3" in data else None

    def _packets(self) -> Iterator[Any]:
        packets = self._past_gaps() if self.format == "ogg" else self._container.demux(self._stream)
        if self.format == "ogg" and self._codec.name == "flac":
            return map(self._stamp_by_flac_header, packets)
        if self.format in ("ac3", "eac3"):
            return map(self._learn_true_tick, packets)
        return map(_keep_end_padding, packets) if self.format == "mov" and _PYAV >= 19 else packets

    def _past_gaps(self) -> Iterator[Any]:
        """FFmpeg looks for the next Ogg page over 64 kB only. Timestamps will show what was skipped."""
        while True:
            position = self._file.tell()
            try:
                yield from self._container.demux(self._stream)
                return
            except av.InvalidDataError:
                report_progress()
                if not position < self._file.tell() < self._source.size:
                    raise

    def _stamp_by_flac_header(self, packet: Any) -> Any:
        """Ogg's pages may count other samples than they hold."""
        block_size = int.from_bytes(self._codec.extradata[2:4])
        if packet.size and (samples := frame_samples(bytes(memoryview(packet)[:16]), block_size)):
            packet.pts = samples.start
        return packet

    def _learn_true_tick(self, packet: Any) -> Any:
        """FFmpeg stamps these streams by adding up durations that it has rounded down."""
        if packet.pts == 0 and packet.duration and self._codec.sample_rate:
            blocks = round(packet.duration * self.tick * self._codec.sample_rate / 256)
            self._tick_seconds = 256 * blocks / self._codec.sample_rate / packet.duration or self._tick_seconds
        return packet

    def _has_reached_padding(self) -> bool:
        """Zeros after the last frame are no damage."""
        ending = tail(self._source, MOST_PADDING + 1)
        zeros = len(ending) - len(ending.rstrip(b"\0"))
        return 0 < zeros <= MOST_PADDING and self._file.tell() >= self._source.size - zeros


def _first_sound(streams: Any) -> Any:
    """The first of the default tracks. FFmpeg's own choice among equals is the one with the most bits."""
    if not streams.audio:
        raise AudioError("the file is a video without sound" if streams.video else "the file has no sound")
    decodable = [stream for stream in streams.audio if stream.codec_context is not None]
    if not decodable:
        raise AudioError("the sound is in an unsupported or protected encoding")
    flags = av.stream.Disposition
    aids = flags.comment | flags.hearing_impaired | flags.visual_impaired
    return min(
        decodable,
        key=lambda stream: (
            not stream.codec_context.sample_rate,
            flags.default not in stream.disposition,
            bool(stream.disposition & aids),
        ),
    )


def _keep_end_padding(packet: Any) -> Any:
    """From version 19 on an MP4's last frame is trimmed, but a row must not depend on PyAV's version."""
    if packet.has_sidedata("skip_samples"):
        counts = packet.get_sidedata("skip_samples")
        counts.update(bytes(counts)[:4].ljust(counts.data_size, b"\0"))
        packet.set_sidedata(counts)
    return packet


def _samples(frame: Any) -> np.ndarray:
    dtype, channels = _DTYPES[frame.format.packed.name], frame.layout.nb_channels
    if frame.format.is_planar:
        samples = np.array([np.frombuffer(plane, dtype, frame.samples) for plane in frame.planes]).T
    else:
        samples = np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples
