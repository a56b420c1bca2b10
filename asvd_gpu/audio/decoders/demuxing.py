"""One pass of FFmpeg through a file: its sound as batches of samples, with their timestamps."""

import contextlib
import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np

from ...errors import AudioError, ErrorCode
from ...storage.source import ByteSource, Cursor
from ..formats.flac import frame_samples
from ..formats.tag_edges import padding_size
from .guard import report_progress

# Only containers that hold their own sound, and no protocol: nothing else can be opened from inside.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,eac3,flac,flv,iff,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,nistsphere,ogg,rm,shn,spdif,tak,truehd,tta,voc,w64,wav,wv,xwma",
    "protocol_whitelist": "none",
}
_NO_PROBING = {"probesize": "32", "analyzeduration": "1"}
_PYAV = int(av.__version__.split(".")[0])
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if _PYAV < 19 else {}
_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_BARE_STREAMS = {"aac", "ac3", "dts", "eac3", "loas", "mp3"}
_BATCH_SAMPLES = 1 << 15
_MAX_PACKETS = 256
_TIMED_FRAMES = 4


class Batch(NamedTuple):
    """The samples of some consecutive frames, with their rate and their timestamp."""

    samples: np.ndarray
    """Shape (frames, channels)."""
    rate: int
    time: float | None
    """Of the first sample in seconds, as the timestamps of the last few frames have it."""
    opening_time: float | None
    """The same, as the first frame's timestamp has it."""


class Demuxer:
    """One audio stream that is open in FFmpeg, and gives its frames in batches."""

    def __init__(self, source: ByteSource, container: str | None, ignores_length: bool) -> None:
        self._source = source
        self._file = Cursor(source)
        options = _OPTIONS | ({"ignore_length": "1"} if ignores_length else {})
        self._container: Any = av.open(self._file, "r", container, container_options=options, **_LENIENT_TAGS)
        self.format: str = self._container.format.name.split(",")[0]
        self.damaged = self.gave_up = self._has_failed = self._was_refused = False
        self._queue = av.AudioFifo()
        try:
            self._stream = _first_sound(self._container.streams)
        except AudioError:
            self.close()
            raise
        self._codec = self._stream.codec_context
        self._codec.thread_count = 1
        if self._codec.name in ("flac", "wavpack"):  # Their checksums cost next to nothing.
            self._codec.options = {"err_detect": "crccheck+explode"}
        self.codec_name: str = self._codec.codec.canonical_name
        self.first_packet_position: int | None = None
        """In bytes; None until there has been a packet."""
        self.is_lossless: bool = self._codec.codec.lossless
        self.needs_lead_in: bool = self._codec.codec.lossy
        self.tick = Fraction(self._stream.time_base.numerator, self._stream.time_base.denominator)
        """The unit of the timestamps, in seconds."""
        self._tick_seconds = float(self.tick)

    @property
    def claimed_seconds(self) -> float:
        """The stream's stated duration; 0 if only that of a video is known."""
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
        entries: Any = self._stream.index_entries if self.format == "mov" and self._codec.name == "aac" else ()
        if len(entries) < 3 or (last := entries[-1]).is_discard or last.pos + last.size > self._source.size:
            return 0
        frame = last.timestamp - entries[-2].timestamp
        start = self._stream.start_time or 0
        is_borne_out = (
            frame in (1024, 2048) and 0 < (self._stream.duration or 0) - last.timestamp + start <= frame + 2 * start
        )
        return (last.timestamp + frame) * self._tick_seconds if is_borne_out else 0

    @property
    def stated_bit_rate(self) -> int | None:
        return self._codec.bit_rate or None

    @property
    def size_tells_bit_rate(self) -> bool:
        """Whether all from the first packet to the file's end is this sound, and no header has its exact bit rate."""
        has_other_tracks = _track_count(self._container.streams) > 1
        is_stated_exactly = self.format in ("mov", "asf", "mpegts") or self.codec_name.startswith("pcm_")
        return not (has_other_tracks or (is_stated_exactly and self.stated_bit_rate))

    def seek(self, seconds: float) -> bool:
        try:
            self._container.seek(int(seconds / self._tick_seconds), stream=self._stream)
        except (av.FFmpegError, OverflowError):
            return False
        return True

    def batches(self) -> Iterator[Batch]:
        """The batches from the present position on. The first is small, since it may be all that is needed."""
        packets = self._packets()
        count = _TIMED_FRAMES + 2 if self.needs_lead_in or self._codec.name == "flac" else 2
        self._has_failed = self._was_refused = False
        # Reading, decoding and queueing each run over many packets at a time, which is faster than by turns.
        while taken := list(itertools.islice(packets, count)):
            report_progress()
            if self.first_packet_position is None and taken[0].size:
                self.first_packet_position = max(taken[0].pos or 0, 0)
            if batches := self._joined(self._decode(taken)):
                samples = sum(len(batch.samples) for batch in batches)
                count = min(max(len(taken) * _BATCH_SAMPLES // samples, 1), 2 * count, _MAX_PACKETS)
                yield from batches
        self.damaged |= (self._has_failed or self._was_refused) and not self._has_reached_padding()

    def forget_failures(self) -> None:
        """The first frames after a seek may lack what came before."""
        self.damaged = self._has_failed = False

    def close(self) -> None:
        self._container.close()

    def _decode(self, packets: list[Any]) -> list[Any]:
        """The packets' frames. A failure counts as damage once sound follows it."""
        frames = []
        decode = self._codec.decode
        for packet in packets:
            try:
                decoded = decode(packet)
            except av.FFmpegError:
                decoded = self._salvage(bytes(packet))
                self._has_failed |= decoded is None
            if decoded:
                frames += decoded
                if self._has_failed:
                    self.damaged = True
        return frames

    def _joined(self, frames: list[Any]) -> list[Batch]:
        """One batch, unless the rate, the channels or the type of the samples change."""
        batches = []
        first = 0
        stamps = [frame.pts for frame in frames]
        for number, frame in enumerate(frames):
            frame.pts = None  # The queue would insist on exact timestamps.
            try:
                self._queue.write(frame)
            except ValueError:
                batches += self._empty_queue(frames[first:number], stamps[first:number])
                first = number
                self._queue = av.AudioFifo()
                self._queue.write(frame)
        return batches + self._empty_queue(frames[first:], stamps[first:])

    def _empty_queue(self, frames: list[Any], stamps: list[int | None]) -> list[Batch]:
        if not (joined := self._queue.read()):
            return []
        rate = joined.sample_rate
        before = joined.samples
        starts = []
        for frame, stamp in zip(reversed(frames), reversed(stamps)):
            before -= frame.samples
            if stamp is not None:
                starts.append(stamp * self._tick_seconds - before / rate)
                if len(starts) == _TIMED_FRAMES:
                    break
        # The earliest, because a frame that follows a seek or a change of Vorbis's block size may be stamped late.
        time = min(starts, default=None)
        return [Batch(_samples(joined), rate, time, time if stamps[0] is None else stamps[0] * self._tick_seconds)]

    def _salvage(self, data: bytes) -> list[Any] | None:
        """The sound in a packet that also holds tags or padding, as in a bare stream.

        None if it failed for another reason.
        """
        if self.format not in _BARE_STREAMS:
            return None
        if len(frame := data.rstrip(b"\0")) in range(1, len(data) - 16):
            with contextlib.suppress(av.FFmpegError):
                return self._codec.decode(av.Packet(frame + bytes(16)))
        return [] if b"TAG" in data or b"ID3" in data else None

    def _packets(self) -> Iterator[Any]:
        packets = self._read_packets()
        if self.format == "ogg" and self._codec.name == "flac":
            return map(self._stamp_by_flac_header, packets)
        if self.format in ("ac3", "eac3"):
            return map(self._learn_true_tick, packets)
        return map(_keep_end_padding, packets) if self.format == "mov" and _PYAV >= 19 else packets

    def _read_packets(self) -> Iterator[Any]:
        while True:
            position = self._file.tell()
            try:
                yield from self._container.demux(self._stream)
                return
            except IndexError:  # At the end, PyAV trips over streams that began in mid-file, as broadcasts have.
                return
            except av.FFmpegError:
                report_progress()
                self._was_refused, self.gave_up = True, self._file.tell() < self._source.size
                # FFmpeg looks for the next Ogg page over 64 kB only, so it is asked again.
                if not (self.format == "ogg" and self.gave_up and self._file.tell() > position):
                    return

    def _stamp_by_flac_header(self, packet: Any) -> Any:
        """Takes a packet's timestamp from its FLAC header. Ogg's pages may count other samples than they hold."""
        block_size = int.from_bytes(self._codec.extradata[2:4])
        if packet.size and (samples := frame_samples(bytes(memoryview(packet)[:16]), block_size)):
            packet.pts = samples.start
        return packet

    def _learn_true_tick(self, packet: Any) -> Any:
        """Corrects the time base of a stream that FFmpeg stamps by adding up durations that it has rounded down."""
        if packet.pts == 0 and packet.duration and self._codec.sample_rate:
            blocks = round(packet.duration * self.tick * self._codec.sample_rate / 256)
            self._tick_seconds = 256 * blocks / self._codec.sample_rate / packet.duration or self._tick_seconds
        return packet

    def _has_reached_padding(self) -> bool:
        """Whether only filler or a note is left after the last frame, which is no damage."""
        size = padding_size(self._source)
        return size > 0 and self._file.tell() >= self._source.size - size


def read_metadata(source: ByteSource) -> list[tuple[str, str]]:
    """The container's tags, and then its sound's. Bytes that are not UTF-8 come as surrogates."""
    lenient: dict[str, Any] = {"metadata_errors": "surrogateescape"} if _PYAV < 19 else {}
    with av.open(Cursor(source), "r", container_options=_OPTIONS | _NO_PROBING, **lenient) as container:
        streams = container.streams.audio[:1] if container.format.name == "ogg" else ()  # Others name the track there.
        return [pair for each in (container, *streams) for pair in each.metadata.items()]


def read_speakers(source: ByteSource) -> tuple[str, ...]:
    """FFmpeg's names of the channels, such as FL and LFE; empty if the file's header does not give them."""
    try:
        with av.open(Cursor(source), "r", container_options=_OPTIONS | _NO_PROBING, **_LENIENT_TAGS) as container:
            names = tuple(channel.name for channel in _first_sound(container.streams).layout.channels)
    except (av.FFmpegError, AudioError):
        return ()
    return names if len(set(names)) == len(names) else ()


def count_tracks(source: ByteSource) -> int:
    """How many tracks of sound and of moving pictures a file has; 0 if FFmpeg cannot open it."""
    try:
        with av.open(Cursor(source), "r", container_options=_OPTIONS, **_LENIENT_TAGS) as container:
            return _track_count(container.streams)
    except av.FFmpegError:
        return 0


def _track_count(streams: Any) -> int:
    videos = [each for each in streams.video if av.stream.Disposition.attached_pic not in each.disposition]
    return len(streams.audio) + len(videos)


def _first_sound(streams: Any) -> Any:
    """The first of the default tracks. FFmpeg's own choice among equals is the one with the most bits."""
    if not streams.audio:
        raise AudioError(
            "the file is a video without sound" if streams.video else "the file has no sound", ErrorCode.NOT_AUDIO
        )
    decodable = [stream for stream in streams.audio if stream.codec_context is not None]
    if not decodable:
        raise AudioError("the sound is in an unsupported or protected encoding", ErrorCode.UNSUPPORTED)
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
    """Stops PyAV from trimming an MP4's last frame, as it does from version 19 on.

    A row must not depend on the version.
    """
    if packet.has_sidedata("skip_samples"):
        counts = packet.get_sidedata("skip_samples")
        counts.update(bytes(counts)[:4].ljust(counts.data_size, b"\0"))
        packet.set_sidedata(counts)
    return packet


def _samples(frame: Any) -> np.ndarray:
    dtype = _DTYPES[frame.format.packed.name]
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        samples = np.array([np.frombuffer(plane, dtype, frame.samples) for plane in frame.planes]).T
    else:
        samples = np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples
