"""Fetches what the next remote files will need, while a worker computes the one before."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from ..audio.recording import FileRecording
from ..audio.tags import read_tags
from ..collection.files import Source
from ..collection.segments import span_of
from ..settings import DEFAULT_DURATION, Settings
from ..storage.opening import remote_range, unpacked
from ..storage.remote.file import RemoteFile
from .tasks import Task

_FILES_AHEAD, _BYTES_AHEAD = 32, 1 << 27
_SMALL_FILE, _HEAD, _TAIL = 1 << 19, 1 << 17, 72 << 10
_LONGEST_FETCH = 1 << 24
# The bit rate varies along a file, and decoders read in blocks.
_MARGIN_SHARE, _MARGIN_BYTES = 0.15, 160 << 10
_threads = ThreadPoolExecutor(_FILES_AHEAD, "asvd-ahead")


def fetched_ahead(tasks: list[Task], settings: Settings, timeout: float, is_late: Callable[[], bool]) -> Iterator[Task]:
    """The first tasks, with their content. Once it `is_late`, only those follow whose fetching has begun."""
    waiting = collections.deque(tasks)
    ahead: collections.deque[tuple[Task, RemoteFile, Future]] = collections.deque()
    while True:
        while waiting and waiting[0].is_remote and len(ahead) < _FILES_AHEAD and not (ahead and is_late()):
            if sum(min(file.size, _LONGEST_FETCH // 2) for _, file, _ in ahead) > _BYTES_AHEAD:
                break
            source = (task := waiting.popleft()).source
            assert source.place
            file = remote_range(source.path, source.place)
            ahead.append((task, file, _threads.submit(_fetch, file, source, settings)))
        if not ahead:
            return
        task, file, fetching = ahead.popleft()
        # If a decoder hangs on it, that happens again where the worker is watched.
        yield task._replace(source=task.source._replace(content=file)) if wait([fetching], timeout).done else task
        if not ahead and is_late():
            return


def _fetch(file: RemoteFile, source: Source, settings: Settings) -> None:
    """Opens the file once for nothing, which leaves all that opening needs at hand, whatever the format."""
    assert source.place
    is_packed = source.place.kind == "zip" and file.size < source.place.size
    if is_packed or file.size <= _SMALL_FILE:
        file.expect(0, _LONGEST_FETCH)
    else:
        file.expect(0, _HEAD)
        file.expect(file.size - _TAIL, file.size)
        with contextlib.suppress(Exception):  # The worker will meet it again, and report it.
            read_tags(audio := unpacked(file, source.place))
            with contextlib.closing(FileRecording(audio)) as recording:
                _expect_excerpt(file, recording, *_span(source, settings, recording.length / recording.rate))
    file.wait()


def _span(source: Source, settings: Settings, seconds: float) -> tuple[float, float]:
    """Of the first excerpt; the reading goes on from there by itself."""
    if source.segments:
        start, end = span_of(source.segments[0]) if source.segments[0] else (0, DEFAULT_DURATION)
        return start, seconds if end is None else end
    length = seconds if settings.duration == "all" else settings.duration
    start = max(seconds - length, 0) / 2 if isinstance(settings.offset, str) else settings.offset
    return start, start + length


def _expect_excerpt(file: RemoteFile, recording: FileRecording, start: float, end: float) -> None:
    seconds, before = recording.length / recording.rate, recording.audio_start
    first, last = (before + round((file.size - before) * min(each / seconds, 1)) for each in (start, end))
    margin = round(_MARGIN_SHARE * (last - first)) + _MARGIN_BYTES
    first = before if recording.mp3 else max(first - margin, before)  # An MP3's frames are counted from its start.
    file.expect(first, min(last + margin, first + _LONGEST_FETCH))
    if recording.mp3 and last - first < _LONGEST_FETCH:
        recording.mp3.holds(round(min(end + 1, seconds) * recording.rate))
    elif 0 < start < seconds:
        next(recording.read(round(start * recording.rate), 1))  # Seeking may look anywhere.
