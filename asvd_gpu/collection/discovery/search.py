"""Finds the inputs that the arguments stand for, in a thread of its own so that work can start meanwhile."""

import glob
import itertools
import logging
import os
import re
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError, AudioError, counted
from ...notices import DroppedRowsWarning, warn
from ...storage.archives import is_archive, read_whole
from ...storage.members import ArchiveOptions
from ...system.addresses import MEMBER, folder_name, is_on_disk, is_on_web, is_parquet_name, is_url, split_member
from ...system.files import printable
from ...system.paths import absolute
from ..arguments import Argument, Arrays, name_of_argument
from ..files import Samples, Source
from ..inputs import LOCATION, SEGMENT, Inputs, inputs_table, location_cell
from ..lists.columns import Entry, safe_cells
from ..lists.cue_sheets import is_cue_sheet, splits_a_file
from ..lists.reading import Frame, ListOptions, is_list
from ..lists.segments import check_columns, segment_of
from ..shards import Shard
from . import globs
from .expansion import PathExpander
from .listed import listed_files
from .missing import MissingSources
from .streams import MemberQueue

log = logging.getLogger(__name__)

_PART_ROWS = 8192
_PART_SECONDS = 0.2
_FIRST_NOTICE_SECONDS = 0.5
_NOTICE_SECONDS = 10
_MAX_SHEETS_READ = 1000


def has_segments(arguments: Sequence[Argument], options: ListOptions) -> bool:
    """Whether the rows are stretches of their files, which a list or a cue sheet names."""
    return bool(options.segments) or any(isinstance(each, str) and is_cue_sheet(each) for each in arguments)


class FileSearch:
    """A search for the inputs, which starts at once in a thread.

    With a `queue`, it puts there the members that it has to read anyway, and waits while that is full. With a `shard`,
    it passes over the files of the others.
    """

    def __init__(
        self,
        arguments: Sequence[Argument],
        options: ListOptions,
        queue: MemberQueue | None = None,
        shard: Shard | None = None,
    ) -> None:
        self._shard = shard
        self._base = ""
        self.has_other_shards = False
        """Whether it has passed over a file."""
        self._arguments = arguments
        self.options = options
        self.queue = queue
        self.missing_sources = MissingSources()
        self.archive_options = ArchiveOptions(options.encoding, None if options.root else options.path_column)
        self.has_segments = has_segments(arguments, options)
        self._expander = PathExpander(self.missing_sources, self._enqueue, self.archive_options)
        self._parts: list[pa.Table] = []
        self._true_names: dict[str, str] = {}
        self._web_digests: dict[str, str] = {}
        self._samples: dict[str, Samples] = {}
        self._error: BaseException | None = None
        self._is_stopped = self._has_read_a_list = False
        self._parts_seen = self._queued_count = 0
        self._last_path = ""
        self._cue_sheets_read: set[str] = set()
        self._next_notice = time.monotonic() + _FIRST_NOTICE_SECONDS
        self.missing: dict[str, str] = {}
        """Entries that cannot be opened and may have been folders or archives, with the cause."""
        self.skipped_files = self.skipped_archives = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def has_found_any(self) -> bool:
        return bool(self._parts or self._queued_count)

    def wait(self, seconds: float) -> bool:
        """Waits up to `seconds`, and returns whether the search has ended. A long search says how far it is."""
        self._thread.join(seconds)
        if self._thread.is_alive() and time.monotonic() >= self._next_notice:
            self._next_notice = time.monotonic() + _NOTICE_SECONDS
            log.info(f"Looking for audio files: {max(sum(map(len, self._parts)), self._queued_count):,} so far.")
        return not self._thread.is_alive()

    def new_inputs(self) -> Inputs | None:
        """Some of the inputs that were found since the last call, if there are any. Queued members come first."""
        if self.queue:
            return Inputs.of_sources(self.queue.take_all())
        if self._parts_seen == len(self._parts):
            return None
        self._parts_seen += 1
        return Inputs(self._parts[self._parts_seen - 1], self._true_names, self._samples)

    def inputs(self) -> Inputs:
        """All the inputs, perhaps none. It waits for the search to end."""
        while not self.wait(0.1):
            pass
        if self._error:
            raise self._error
        parts = self._parts or [inputs_table([{"path": None, "label": None}])[:0]]
        return Inputs(pa.concat_tables(parts, promote_options="default"), self._true_names, self._samples)

    def why_nothing(self) -> str | None:
        """The error message if no argument led to anything. Ask once the search has ended."""
        names = ", ".join(map(name_of_argument, self._arguments[:5]))
        count = len(self.inputs().table)
        if self.has_other_shards:
            return None
        if not count:
            return f"no audio files found in {names}"
        if count != len(self._arguments) or self._samples or self._has_read_a_list:
            return None
        if count == len(self.missing) and any(causes := list(self.missing.values())):
            return f"{names}: {next(filter(None, causes))}"
        paths = [each for each in self._arguments if isinstance(each, str)]
        if not any(os.path.lexists(split_member(each)[0]) or glob.has_magic(each) or is_url(each) for each in paths):
            return f"{names}: no such file or folder"
        return None

    def close(self) -> None:
        self._is_stopped = True
        if self.queue is not None:
            self.queue.close()

    def _enqueue(self, source: Source) -> None:
        # A file is computed with all its segments.
        if self.queue is not None and not self.has_segments and self._is_in_shard(source.path):
            self._queued_count += 1
            self.queue.put(source)

    def _is_in_shard(self, path: str) -> bool:
        return not self._shard or self._shard.has(path, self._base)

    def _run(self) -> None:
        try:
            rows: list[dict[str, Any]] = []
            deadline = time.monotonic() + _PART_SECONDS
            for row in itertools.takewhile(lambda _: not self._is_stopped, self._rows()):
                rows.append(row)
                if len(rows) == _PART_ROWS or time.monotonic() > deadline:
                    self._parts.append(inputs_table(rows))
                    rows = []
                    deadline = time.monotonic() + _PART_SECONDS
            self._parts += [inputs_table(rows)] if rows else []
            self._tell_skipped()
            chooses_audio = not self.options.root and any(map(is_parquet_name, self._expander.opened_archives))
            if (self.options.root or self.options.path_column) and not (self._has_read_a_list or chooses_audio):
                raise AsvdError("--root and --path-column are for lists, and no input is one")
        except BaseException as error:
            self._error = error

    def _rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row for each input that the arguments name.

        A file that several folders or globs reach counts once.
        """
        seen: set[str] = set()
        for argument in self._arguments:
            count = 0
            self._base = _base_of(argument, self.options) if self._shard else ""
            may_repeat = len(self._arguments) > 1 and isinstance(argument, str) and not is_list(argument)
            columns: dict[str, None] = {}  # In JSON Lines, each line has its own.
            for entry in self._entries(argument):
                count += 1
                if self.options.segments:
                    columns.update(dict.fromkeys(entry.cells))
                if may_repeat:
                    if entry.path in seen:
                        continue
                    seen.add(entry.path)
                # A mistyped input must not pass for a file of another shard.
                is_named = self._shard and isinstance(argument, str) and entry.path == absolute(argument)
                if self._is_in_shard(entry.path) or (is_named and _is_missing(entry)):
                    yield self._row(entry)
                else:
                    self.has_other_shards = True
            if count and self.options.segments and SEGMENT not in columns:
                check_columns(columns, self.options.segments, name_of_argument(argument))
            if not count and len(self._arguments) > 1:
                warn(f"No audio files in {name_of_argument(argument)}.", DroppedRowsWarning)

    def _row(self, entry: Entry) -> dict[str, Any]:
        path, cells, location = entry
        if (name := printable(path)) != path:
            self._true_names[name] = path
        if location and location.digest and is_on_web(path):
            self._require_one_file(name, location.digest)
        row: dict[str, Any] = {"path": name, "label": folder_name(name), **safe_cells(cells)}
        if location:
            row[LOCATION] = location_cell(location)
        # An archive that gave some members before its fault is not away, and keeps its error row.
        if _is_missing(entry) and not self._last_path.startswith(path + MEMBER):
            self.missing[name] = location.problem if location else ""
        self._last_path = path
        if self.has_segments and SEGMENT not in row:
            row[SEGMENT] = segment_of(cells, self.options.segments) if self.options.segments else ""
        return row

    def _require_one_file(self, name: str, digest: str) -> None:
        """Raises AsvdError if a URL that has the same name in the table has led to another file."""
        if self._web_digests.setdefault(name, digest) != digest:
            raise AsvdError(f"{name} is another file with each login or signature; extract those into separate tables")

    def _entries(self, argument: Argument) -> Iterator[Entry]:
        if isinstance(argument, Arrays):
            self._samples |= argument.by_name
            return (Entry(name, {}, samples.location()) for name, samples in argument.by_name.items())
        if isinstance(argument, Frame):
            return self._listed(argument)
        container, member = split_member(argument)
        if is_url(container):
            self.missing_sources.note_input(container)
        if not globs.is_pattern(container):
            return self._named(argument)
        if member is None:
            return self._matching(argument)
        archives = (entry.path for entry, _ in globs.matches(container, self._expander))
        return (entry for archive in archives for entry in self._named(f"{archive}{MEMBER}{member}"))

    def _named(self, path: str) -> Iterator[Entry]:
        if not is_list(path) or os.path.isdir(path):
            return self._expander.expand(Entry(absolute(path), {}))
        return self._expander.whole_archive(absolute(path)) if is_archive(path) else self._listed(path)

    def _matching(self, pattern: str) -> Iterator[Entry]:
        seen: set[str] = set()
        for match, is_a_list in globs.matches(pattern, self._expander):
            if is_a_list:
                yield from self._listed(match.path)
                continue
            for entry in self._expander.expand(match):
                if entry.path not in seen:  # `**` meets a file again through its folder.
                    seen.add(entry.path)
                    yield entry

    def _listed(self, listed: str | Frame) -> Iterator[Entry]:
        self._has_read_a_list = True
        if isinstance(listed, str) and is_cue_sheet(listed):
            self._cue_sheets_read.add(absolute(listed))
        return listed_files(listed, self.options, self._expander)

    def _tell_skipped(self) -> None:
        """Warn about the hidden audio files, cue sheets and archives that the search passed by."""
        walker = self._expander.walker
        file_filter = self._expander.file_filter
        walker.skipped -= {absolute(each) for each in self._arguments if isinstance(each, str)}
        if skipped := walker.skipped_audio() + file_filter.hidden:
            self.skipped_files = count = skipped.total()
            warn(
                f"Skipped {counted(count, 'audio file')} hidden or in a bin or system folder, "
                f"such as {printable(skipped.most_common(1)[0][0])}; name that as an input to read it.",
                DroppedRowsWarning,
            )
        sheets = sorted(file_filter.cue_sheets - self._cue_sheets_read)[:_MAX_SHEETS_READ]
        if sheet := next(filter(_may_split_a_file, sheets), None):
            warn(
                f"Cue sheets such as {printable(sheet)} were not applied, so their albums have one row each. "
                "Name one as an input, or several with a glob, to get a row for each track."
            )
        if archives := file_filter.archives - self._expander.opened_archives:
            self.skipped_archives = len(archives)
            warn(
                f"Did not open {counted(len(archives), 'archive')} met on the way, such as "
                f"{printable(min(archives))}; name one as an input, or several with a glob, to read it.",
                DroppedRowsWarning,
            )


def _is_missing(entry: Entry) -> bool:
    """Whether an entry cannot be opened, and may have been a folder or an archive."""
    if entry.location:
        return entry.location.is_temporary_problem
    return not has_audio_suffix(entry.path) and not os.path.exists(entry.path)


def _base_of(argument: Argument, options: ListOptions) -> str:
    """The folder, below which the paths of an argument's files are the same on every machine."""
    if not isinstance(argument, str):
        return absolute(options.root) if options.root else ""
    path = absolute(argument)
    if globs.is_pattern(split_member(argument)[0]):
        return re.split(r"[*?[]", path)[0].rpartition("/")[0]
    if is_list(argument) and options.root:
        return absolute(options.root)
    if has_audio_suffix(path):  # Many files are named alike, as stems are, so the folder's name counts too.
        return path.rsplit("/", 2)[0]
    return path.rpartition("/")[0] if is_list(argument) or is_archive(path) else path


def _may_split_a_file(sheet: str) -> bool:
    """Whether a cue sheet may split a file into tracks. Only one on disk is read to find out."""
    try:
        return not is_on_disk(sheet) or (os.path.isfile(sheet) and splits_a_file(read_whole(sheet)))
    except AudioError:
        return False
