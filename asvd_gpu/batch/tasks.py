"""What a worker is asked about files, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from ..collection.files import Source
from ..errors import ErrorCode
from ..system.addresses import is_url
from ..system.files import printable
from ..table import Row


class FileState(NamedTuple):
    """The state of a file when its stored rows were computed."""

    stamp: tuple[int, ...]
    seconds: float
    digest: str
    """Empty if none was stored."""


class Task(NamedTuple):
    """One file's work for a worker.

    `sets` names what to compute. If the file is no longer as `expected`, every set of the run is computed.
    """

    source: Source
    sets: frozenset[str]
    expected: FileState | None = None

    @property
    def is_remote(self) -> bool:
        """Whether the worker has to fetch the file."""
        source = self.source
        return bool(source.location and not source.location.problem and source.content is None and is_url(source.path))


class WorkItem(NamedTuple):
    """A chunk of tasks, with all that a worker needs for them. `timeout` is for a decoder that makes no progress."""

    packed_spec: bytes
    tasks: list[Task]
    timeout: float
    is_long_run: bool = False
    """Enough work is left to repay the start of a GPU."""
    spare_cores: int = 0
    """How many more cores it may use for compiling. Only a run's first chunk has any."""

    @property
    def runs_alone(self) -> bool:
        """Whether no other chunk may overlap it, so that a retried file is not blamed for another's crash."""
        return len(self.tasks) == 1


class FileResult(NamedTuple):
    """The rows that a worker made of one file."""

    rows: list[Row]
    has_changed: bool = False
    """The file was not as expected."""
    is_unreachable: bool = False
    graph_rows: Sequence[Row] = ()
    """For the table of saved graphs, if there is one and the file has not crashed its worker."""


def error_rows(source: Source, message: str, code: ErrorCode, about: Row | None = None) -> list[Row]:
    """The error rows of a file: one, or one for each of its segments."""
    about = about or {"path": source.audio_path or printable(source.path)}
    return [about | {"segment_s": segment or None} | failure(message, code) for segment in source.segments or [""]]


def failure(message: str, code: ErrorCode) -> Row:
    """The cells that mark a row as failed."""
    return {"status": "error", "error": message, "error_code": code.value, "warnings": [], "unfinished_sets": []}
