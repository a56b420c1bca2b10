"""Fetches what the next remote files will need, while a worker computes the one before."""

import collections
import contextlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from ...audio.decoders.mp3.stream import Stream, find_stream
from ...audio.formats.tag_edges import without_tags
from ...audio.recording import FileRecording
from ...audio.tags import read_tags
from ...collection.files import Source
from ...collection.lists.segments import span_of
from ...settings import Settings
from ...storage.opening import remote_range
from ...storage.remote.file import RemoteFile
from ...storage.source import Part
from ...system.addresses import file_name
from ..tasks import Task

_FILES_AHEAD = 32
_BYTES_AHEAD = 1 << 27
_SMALL_FILE = 1 << 19
_HEAD = 1 << 17
_TAIL = 72 << 10
_MP3_TAIL = 1 << 13  # It has only tags there.
_USUAL_FETCH = 1 << 23
_MAX_FETCH_BYTES = 1 << 24
# The bit rate varies along a file, and decoders read in blocks.
_MARGIN_SHARE = 0.15
_MARGIN_BYTES = 160 << 10
_threads = ThreadPoolExecutor(_FILES_AHEAD, "asvd-ahead")


class Prefetcher:
    """A queue of tasks whose bytes are being downloaded. They are computed in their order."""

    def __init__(self) -> None:
        self._waiting: collections.deque[tuple[Task, RemoteFile, Future, Callable[[Task], None], float]]
        self._waiting = collections.deque()
        self._heads: dict[str, int] = {}
        """By extension, how much of a file's start the last excerpt needed. The next is likely to need as much."""

    def __len__(self) -> int:
        return len(self._waiting)

    def begin(self, task: Task, settings: Settings, timeout: float, compute: Callable[[Task], None]) -> None:
        """Starts a task's download. If the queue is full, earlier tasks are computed first."""
        while (
            len(self) >= _FILES_AHEAD or sum(min(each[1].size, _USUAL_FETCH) for each in self._waiting) > _BYTES_AHEAD
        ):
            self.compute_next()
        assert task.source.location
        file = remote_range(task.source.path, task.source.location)
        self._waiting.append((task, file, _threads.submit(self._fetch, file, task.source, settings), compute, timeout))

    def compute_next(self) -> None:
        """Waits for the oldest task's download, and computes it."""
        task, file, fetching, compute, timeout = self._waiting.popleft()
        # If a decoder hangs on it, that happens again where the worker is watched.
        compute(task._replace(source=task.source._replace(content=file)) if wait([fetching], timeout).done else task)

    def _fetch(self, file: RemoteFile, source: Source, settings: Settings) -> None:
        assert source.location
        kind = file_name(source.path).rpartition(".")[2][-4:].lower()
        head = self._heads.get(kind, _HEAD)
        if source.location.byte_range().is_compressed or file.size <= max(_SMALL_FILE, head + 2 * _TAIL):
            file.expect(0, _MAX_FETCH_BYTES)
        else:
            file.expect(0, head)
            file.expect(file.size - (_MP3_TAIL if kind == "mp3" else _TAIL), file.size)
            with contextlib.suppress(Exception):  # The worker will meet it again, and report it.
                self._heads[kind] = min(_fetch_excerpt(file, source, settings, head), _USUAL_FETCH)
        file.wait()


def _fetch_excerpt(file: RemoteFile, source: Source, settings: Settings, head: int) -> int:
    """Fetches what the first excerpt needs beyond the file's `head`. Returns a better head for a file like it."""
    content = source.location.byte_range().unpack(file) if source.location else file
    audio = without_tags(content)
    if (stream := find_stream(audio, content.size - audio.end)) and stream.length:
        if audio.start > head:
            read_tags(content)
        return _fetch_frames(file, stream, audio, _span(source, settings, stream.length / stream.header.rate)[1])
    # Opening the file once for nothing leaves all that opening needs at hand, whatever the format.
    read_tags(content)
    with contextlib.closing(FileRecording(content)) as recording:
        start, end = _span(source, settings, recording.length / recording.rate)
        needed = _expect_excerpt(file, recording, start, end)
    return _HEAD if start else needed


def _fetch_frames(file: RemoteFile, stream: Stream, audio: Part, end_seconds: float) -> int:
    """Fetches an MP3 from its start to the excerpt's end, since its frames must be counted.

    Returns a better head for a file like it.
    """
    assert stream.length
    end = min(round((end_seconds + 0.2) * stream.header.rate), stream.length)
    likely = audio.start + audio.size * end // stream.length + _MARGIN_BYTES
    if not file.holds(audio.start, likely - _MARGIN_BYTES):
        file.expect(audio.start, min(likely, audio.start + _MAX_FETCH_BYTES))
    if likely - audio.start > _MAX_FETCH_BYTES:
        return _HEAD
    stream.holds(end)
    return min(audio.start, _HEAD) + stream.frames.end + _MP3_TAIL


def _span(source: Source, settings: Settings, seconds: float) -> tuple[float, float]:
    """The start and the end of the file's first excerpt, in seconds."""
    if source.segments and source.segments[0]:
        start, end = span_of(source.segments[0])
        return start, seconds if end is None else end
    length = seconds if settings.duration == "all" else settings.duration
    start = max(seconds - length, 0) / 2 if isinstance(settings.offset, str) else settings.offset
    return start, start + length


def _expect_excerpt(file: RemoteFile, recording: FileRecording, start: float, end: float) -> int:
    """Starts to fetch the bytes in which the excerpt is likely to lie, and returns where they end."""
    seconds = recording.length / recording.rate
    before = recording.audio_start
    first, last = (before + round((file.size - before) * min(each / seconds, 1)) for each in (start, end))
    margin = round(_MARGIN_SHARE * (last - first)) + _MARGIN_BYTES
    first = max(first - margin, before)
    if not file.holds(first, last + margin // 2):
        file.expect(first, min(last + margin, first + _MAX_FETCH_BYTES))
    if 0 < start < seconds:
        next(recording.read(round(start * recording.rate), 1))  # Seeking may look anywhere.
    return last + margin
