"""What a worker is asked about a file, and what it answers."""

from typing import NamedTuple

from ..collection.files import Source
from ..system.files import printable
from ..table import Row


class State(NamedTuple):
    """Of a file when its stored rows were computed."""

    stamp: tuple[int, ...]
    seconds: float


class Task(NamedTuple):
    """`sets` names what to compute. If the file is no longer as `expected`, every set of the recipe is computed."""

    source: Source
    sets: frozenset[str]
    expected: State | None = None


class Outcome(NamedTuple):
    rows: list[Row]
    has_changed: bool = False
    """The file was not as expected."""
    is_unreachable: bool = False


def error_row(source: Source, message: str) -> Row:
    return {"path": source.audio_path or printable(source.path)} | failure(message)


def failure(message: str) -> Row:
    return {"status": "error", "error": message, "warnings": [], "unfinished_sets": []}
