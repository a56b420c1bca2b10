"""Results to stdout, messages to stderr. Users' text is never read as markup or control codes."""

import collections
import contextlib
import itertools
import json
import logging
import math
import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TextIO

# With the characters that reorder or break the text after them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[-+.\de]+%?")
_MAX_ROWS_LAID_OUT = 2000  # Rich takes a millisecond for each.
_WIDEST = 110
_LOG_SECONDS = 10
_PACE_SECONDS = 30


def _inert(text: str) -> str:
    """The text with its control characters escaped."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    """Prints a message to stderr."""
    print(_wrapped(_inert(message), sys.stderr), file=sys.stderr)


def show(text: str = "", indent: str = "") -> None:
    """Prints a paragraph of a result to stdout."""
    print(_wrapped(_inert(text), sys.stdout, indent))


def _wrapped(text: str, stream: TextIO, indent: str = "") -> str:
    """The text wrapped at spaces, if the stream is a terminal. In a pipe or a log, a message stays one line."""
    if not stream.isatty():
        return text
    try:
        columns = os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        columns = 0
    width = min(columns or shutil.get_terminal_size().columns, _WIDEST)
    wrapper = textwrap.TextWrapper(width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


class MessageHandler(logging.Handler):
    """Says each message once, however many workers send it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)


def print_json(result: Any) -> None:
    """Prints a result as JSON, piece by piece, since the text of a large one would take many times its memory."""
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(result)
    while text := "".join(itertools.islice(pieces, 1 << 16)):
        sys.stdout.write(text)
    print()


def percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def cell(value: Any) -> str:
    """A value as the text of a table's cell."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(cell, value)) or "-"
    return _inert(str(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints a table. Cells fold on a narrow terminal instead of being cut; in a pipe, a row is one line."""
    rows = list(rows)
    if len(rows) > _MAX_ROWS_LAID_OUT:
        lines = [list(map(cell, row)) for row in (header, *rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        sys.stdout.writelines("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, show_header=any(header))
    for column, name in enumerate(header):
        numeric = column and all(_NUMBER.fullmatch(cell(row[column])) for row in rows)
        table.add_column(Text(cell(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 10_000, highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


class Pace:
    """The rate in files a second over the last half minute.

    It starts with the first result, which comes after the compiling.
    """

    def __init__(self) -> None:
        self._marks: collections.deque[tuple[float, int]] = collections.deque()

    def update(self, now: float, done: int) -> float:
        """Notes the progress, and returns the rate; 0 until it is known."""
        if done and (not self._marks or done > self._marks[-1][1]):
            self._marks.append((now, done))
        while len(self._marks) > 2 and now - self._marks[1][0] > _PACE_SECONDS:
            self._marks.popleft()
        if len(self._marks) < 2 or now - self._marks[0][0] < 1:
            return 0
        return (done - self._marks[0][1]) / (now - self._marks[0][0])


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[..., None]]:
    """Gives a function that shows progress: as a bar on a terminal, and elsewhere as a line every ten seconds."""
    pace = Pace()
    said = 0.0
    bar: Any = None

    def update(done: int, total: int, is_final: bool = True) -> None:
        nonlocal said, bar
        now = time.monotonic()
        if not said:
            said = now
            bar = stack.enter_context(_live_bar()) if sys.stderr.isatty() else None
        text = f"{done:,}/{total:,} files" if is_final else f"{done:,} files, and more are being found"
        if rate := pace.update(now, done):
            left = math.ceil((total - done) / rate)
            text += f", {rate:.{1 if rate < 100 else 0}f}/s"
            text += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left" if is_final else ""
        if bar:
            bar.update(bar.task_ids[0], completed=done if is_final else 0, total=total, description=text)
        elif done and now - said >= _LOG_SECONDS:
            said = now
            say(text)

    with contextlib.ExitStack() as stack:
        yield update


def _live_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress
    from rich.table import Column

    columns = BarColumn(None, table_column=Column(ratio=1)), "{task.description}"
    bar = Progress(*columns, console=Console(stderr=True), transient=True, expand=True, refresh_per_second=4)
    bar.add_task("")
    return bar
