"""Fetches what the next remote files will need, while a worker computes the one before."""

import collections
import contextlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from ..audio.recording import FileRecording
from ..audio.tags import read_tags
from ..collection.files import Source
from ..collection.segments import span_of
from ..settings import DEFAULT_DURATION, Settings
from ..storage.opening import remote_range, unpacked
from ..storage.remote.file import RemoteFile
from ..system.addresses import file_name
from .tasks import Task

_FILES_AHEAD, _BYTES_AHEAD = 32, 1 << 27
_SMALL_FILE, _HEAD, _TAIL = 1 << 19, 1 << 17, 72 << 10
_USUAL_FETCH, _LONGEST_FETCH = 1 << 23, 1 << 24
# The bit rate varies along a file, and decoders read in blocks.
_MARGIN_SHARE, _MARGIN_BYTES = 0.15, 160 << 10
_threads = ThreadPoolExecutor(_FILES_AHEAD, "asvd-ahead")


class Fetcher:
    """Tasks wait here, in their order, while their bytes are on the way."""

    def __init__(self) -> None:
        self._waiting: collections.deque[tuple[Task, RemoteFile, Future, Callable[[Task], None], float]]
        self._waiting = collections.deque()
        self._heads: dict[str, int] = {}
        """By extension, how much of a file's start the last excerpt needed. The next is likely to need as much."""

    def __len__(self) -> int:
        return len(self._waiting)

    def begin(self, task: Task, settings: Settings, timeout: float, compute: Callable[[Task], None]) -> None:
        """Computes earlier tasks if there is no room for this one."""
        while (
            len(self) >= _FILES_AHEAD or sum(min(each[1].size, _USUAL_FETCH) for each in self._waiting) > _BYTES_AHEAD
        ):
            self.compute_next()
        assert task.source.place
        file = remote_range(task.source.path, task.source.place)
        self._waiting.append((task, file, _threads.submit(self._fetch, file, task.source, settings), compute, timeout))

    def compute_next(self) -> None:
        task, file, fetching, compute, timeout = self._waiting.popleft()
        # If a decoder hangs on it, that happens again where the worker is watched.
        compute(task._replace(source=task.source._replace(content=file)) if wait([fetching], timeout).done else task)

    def _fetch(self, file: RemoteFile, source: Source, settings: Settings) -> None:
        """Opens the file once for nothing, which leaves all that opening needs at hand, whatever the format."""
        assert source.place
        kind = file_name(source.path).rpartition(".")[2][-4:]
        head = self._heads.get(kind, _HEAD)
        if file.size <= max(_SMALL_FILE, head + 2 * _TAIL) or (
            source.place.kind == "zip" and file.size < source.place.size
        ):
            file.expect(0, _LONGEST_FETCH)
        else:
            file.expect(0, head)
            file.expect(file.size - _TAIL, file.size)
            with contextlib.suppress(Exception):  # The worker will meet it again, and report it.
                read_tags(audio := unpacked(file, source.place))
                with contextlib.closing(FileRecording(audio)) as recording:
                    start, end = _span(source, settings, recording.length / recording.rate)
                    needed = _expect_excerpt(file, recording, start, end)
                self._heads[kind] = _HEAD if start else min(needed, _USUAL_FETCH)
        file.wait()


def _span(source: Source, settings: Settings, seconds: float) -> tuple[float, float]:
    """Of the first excerpt; the reading goes on from there by itself."""
    if source.segments:
        start, end = span_of(source.segments[0]) if source.segments[0] else (0, DEFAULT_DURATION)
        return start, seconds if end is None else end
    length = seconds if settings.duration == "all" else settings.duration
    start = max(seconds - length, 0) / 2 if isinstance(settings.offset, str) else settings.offset
    return start, start + length


def _expect_excerpt(file: RemoteFile, recording: FileRecording, start: float, end: float) -> int:
    """Returns the byte at which the excerpt is likely to end."""
    seconds, before = recording.length / recording.rate, recording.audio_start
    first, last = (before + round((file.size - before) * min(each / seconds, 1)) for each in (start, end))
    margin = round(_MARGIN_SHARE * (last - first)) + _MARGIN_BYTES
    first = before if recording.mp3 else max(first - margin, before)  # An MP3's frames are counted from its start.
    if not file.holds(first, last + margin // 2):
        file.expect(first, min(last + margin, first + _LONGEST_FETCH))
    if recording.mp3 and last - first < _LONGEST_FETCH:
        recording.mp3.holds(round(min(end + 1, seconds) * recording.rate))
    elif 0 < start < seconds:
        next(recording.read(round(start * recording.rate), 1))  # Seeking may look anywhere.
    return last + margin
