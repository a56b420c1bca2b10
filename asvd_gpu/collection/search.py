"""Finds the inputs in folders, files, globs and lists, in a thread of its own so that work can start meanwhile."""

import glob
import itertools
import logging
import os
import threading
import time
from collections.abc import Iterator

import pyarrow as pa

from ..audio.kinds import has_audio_suffix, is_audio
from ..errors import counted
from ..system.files import printable
from .inputs import Inputs
from .lists import Entry, absolute, is_list, read_list
from .walk import Walker

log = logging.getLogger(__name__)

_PART_ROWS, _PART_SECONDS = 8192, 0.2
_FIRST_NOTICE_SECONDS, _NOTICE_SECONDS = 0.5, 10

Cells = dict[str, str | None]


class Search:
    def __init__(self, arguments: list[str], encoding: str | None) -> None:
        self._arguments, self._encoding = arguments, encoding
        self._walker = Walker()
        self._parts: list[pa.Table] = []
        self._undecodable: dict[str, str] = {}
        self._error: BaseException | None = None
        self._is_stopped = False
        self._parts_seen = 0
        self._next_notice = time.monotonic() + _FIRST_NOTICE_SECONDS
        self.missing: list[str] = []
        """Entries that do not exist and whose names are not those of audio: they may have been folders."""
        self.skipped_files = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def has_found_any(self) -> bool:
        return bool(self._parts)

    def wait(self, seconds: float) -> bool:
        """Whether it has ended. A long search says how far it is."""
        self._thread.join(seconds)
        if self._thread.is_alive() and time.monotonic() >= self._next_notice:
            self._next_notice = time.monotonic() + _NOTICE_SECONDS
            log.info(f"Looking for audio files: {sum(map(len, self._parts)):,} so far.")
        return not self._thread.is_alive()

    def some(self) -> Inputs | None:
        """A few of the inputs so far that this has not given before, if there are any."""
        if self._parts_seen == len(self._parts):
            return None
        self._parts_seen += 1
        return Inputs(self._parts[self._parts_seen - 1], self._undecodable)

    def inputs(self) -> Inputs:
        """All of them, perhaps none."""
        while not self.wait(0.1):
            pass
        if self._error:
            raise self._error
        parts = self._parts or [_text_table([{"path": None, "label": None}])[:0]]
        return Inputs(pa.concat_tables(parts, promote_options="default"), self._undecodable)

    def why_nothing(self) -> str | None:
        """Once it has ended: the message if no argument led to anything."""
        names, count = ", ".join(map(printable, self._arguments[:5])), len(self.inputs().table)
        if not count:
            return f"no audio files found in {names}"
        if count == len(self._arguments) and not any(
            os.path.lexists(each) or glob.has_magic(each) for each in self._arguments
        ):
            return f"{names}: no such file or folder"
        return None

    def close(self) -> None:
        self._is_stopped = True

    def _run(self) -> None:
        try:
            rows: list[Cells] = []
            deadline = time.monotonic() + _PART_SECONDS
            for row in itertools.takewhile(lambda _: not self._is_stopped, self._rows()):
                rows.append(row)
                if len(rows) == _PART_ROWS or time.monotonic() > deadline:
                    self._parts.append(_text_table(rows))
                    rows, deadline = [], time.monotonic() + _PART_SECONDS
            self._parts += [_text_table(rows)] if rows else []
            self._count_skipped()
        except BaseException as error:
            self._error = error

    def _rows(self) -> Iterator[Cells]:
        seen: set[str] = set()
        for argument in self._arguments:
            count, may_repeat = 0, len(self._arguments) > 1 and not is_list(argument)
            for path, cells in self._expand(argument):
                count += 1
                if may_repeat:
                    if path in seen:
                        continue
                    seen.add(path)
                if (name := printable(path)) != path:
                    self._undecodable[name] = path
                yield {"path": name, "label": name.rsplit("/", 2)[-2] or None, **cells}
            if not count and len(self._arguments) > 1:
                log.info(f"No audio files in {printable(argument)}.")

    def _expand(self, argument: str) -> Iterator[Entry]:
        is_pattern = glob.has_magic(argument) and not os.path.lexists(argument)
        if is_pattern:
            yield from self._matching(argument)
        elif is_list(argument) and not os.path.isdir(argument):
            for entry in read_list(argument, self._encoding):
                yield from self._entries(entry)
        else:
            is_url = "://" in argument and not os.path.lexists(argument)
            yield from self._entries(Entry(argument if is_url else absolute(argument), {}))

    def _entries(self, entry: Entry) -> Iterator[Entry]:
        if os.path.isdir(entry.path):
            yield from (Entry(path, entry.cells) for path in self._walker.walk(entry.path))
            return
        if not has_audio_suffix(entry.path) and not os.path.exists(entry.path):
            self.missing.append(printable(entry.path))
        yield entry

    def _matching(self, pattern: str) -> Iterator[Entry]:
        seen: set[str] = set()
        for match in self._walker.matches(pattern):
            if is_list(pattern):
                yield from read_list(match, self._encoding)
            elif os.path.isdir(match) or is_audio(match):
                for entry in self._entries(Entry(absolute(match), {})):
                    if entry.path not in seen:  # `**` meets a file again through its folder.
                        seen.add(entry.path)
                        yield entry

    def _count_skipped(self) -> None:
        self._walker.passed_over -= set(map(absolute, self._arguments))
        if skipped := self._walker.audio_passed_over():
            self.skipped_files = count = skipped.total()
            log.info(
                f"Skipped {counted(count, 'audio file')} hidden or in a bin or system folder, "
                f"such as {printable(skipped.most_common(1)[0][0])}; name that as an input to read it."
            )


def _text_table(rows: list[Cells]) -> pa.Table:
    names = dict.fromkeys(itertools.chain.from_iterable(rows))
    return pa.table({name: pa.array([row.get(name) for row in rows], pa.string()) for name in names})
