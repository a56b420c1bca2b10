"""The stored rows of one output: those of its finished table, then those of its journals."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AsvdError, Unreachable, cause
from ..notices import warn
from ..settings import WHOLE_RECORDING, has_excerpt
from ..system.paths import StrPath
from .bucket import destination_of
from .destination import part_number
from .journal import Journal
from .metadata import metadata_of
from .migration import StoredLayout, mark_unfinished
from .reading import open_part
from .schema import TableContents

log = logging.getLogger(__name__)

MOVED_FROM = pa.field("_moved_from", pa.string())
"""In a journal, the path under which a row's file was stored before."""


class StoredBatch(NamedTuple):
    """A row group of the table, or a batch of a journal."""

    read: Callable[[list[str]], pa.Table]
    layout: StoredLayout
    part: int | None


class Store:
    """The stored rows of one output, which it locks.

    `begin` says what the rows are to hold, and comes before any reading or appending.
    """

    def __init__(self, output: StrPath, overwrite: bool, shard: str = "") -> None:
        self.shard = shard
        self.destination = destination_of(output)
        self._overwrite = overwrite
        self.name = self.destination.name
        self.started_ns = time.time_ns()
        self.parts: dict[int, StoredLayout] = {}
        self.batches: list[StoredBatch] = []
        self._journals: list[tuple[Journal, StoredLayout]] = []
        self._journal: Journal | None = None
        self._open_parts: dict[Path, pq.ParquetFile] = {}

    def __enter__(self) -> "Store":
        try:
            with self.writing():
                self.destination.lock()
                if not self._overwrite:
                    self._open_table()
                self._open_journals()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.close_files()
        for journal, _ in self._journals:
            if not journal.batch_count:
                journal.path.unlink(missing_ok=True)
        self.destination.release()

    def close_files(self) -> None:
        """Closes all files, after which nothing can be read.

        Windows neither replaces nor removes a file that is open.
        """
        self._close_parts(0)
        for journal, _ in self._journals:
            journal.close()

    @property
    def layouts(self) -> list[StoredLayout]:
        """The layouts of what is stored and is to be kept, from the oldest."""
        parts = sorted(self.parts.values(), key=lambda layout: layout.metadata["generation"])
        return [*parts, *(layout for journal, layout in self._journals if journal.batch_count)]

    @property
    def stored(self) -> TableContents | None:
        """What there is to build on. With `overwrite` that is nothing, although the same command is resumed."""
        contents = [] if self._overwrite else [layout.contents for layout in self.layouts]
        return functools.reduce(lambda older, newer: newer.keeping(older), contents) if contents else None

    @property
    def stored_encoding(self) -> str:
        """The `--encoding` with which the newest rows' tags were read; empty if there was none."""
        return self.layouts[-1].metadata["encoding"] if self.layouts and not self._overwrite else ""

    def begin(self, wanted: TableContents, arguments: str, encoding: str = "") -> None:
        """Checks that the `wanted` rows fit the stored ones.

        `arguments` is a digest of the command's inputs, and `encoding` the one for old tags.
        """
        self.encoding = encoding
        if self._overwrite and not all(_is_resumed_by(layout, wanted, arguments) for layout in self.layouts):
            self._drop_journals()
        if has_excerpt(wanted.settings, WHOLE_RECORDING):
            self._take_as_whole_recordings()
        for layout in self.layouts:
            if reasons := wanted.conflicts_with(layout.contents):
                what = "a table" if layout.metadata["columns"] else "an unfinished run"
                raise AsvdError(
                    f"{self.name} has {what} with other settings ({'; '.join(reasons)}); "
                    "choose another output, or pass --overwrite to replace it"
                )
        self.contents = wanted.keeping(self.stored) if self.stored else wanted
        self.arguments = arguments
        last_part = self.layouts[len(self.parts) - 1 :] if self.parts else self.layouts
        self.is_same_command = all(layout.metadata["arguments"] == arguments for layout in last_part)
        self.checked_ns = min((layout.metadata["checked_ns"] for layout in last_part), default=self.started_ns)
        """A file that was renamed, replaced or written since its rows were made has a later status change time."""
        self._rename_users_columns()
        self.refuse_users_columns(self.contents.schema.names)
        for name, each in self.stored.sets.items() if self.stored else ():
            if not each.is_same(now := self.contents.sets[name]):
                change = (
                    f"from version {each.version} to {now.version}" if each.version != now.version else "its columns"
                )
                log.info(f"The set {name} has changed {change}, so it is computed again.")

    def refuse_users_columns(self, names: list[str]) -> None:
        """Raises AsvdError if a user has added a column of one of these names, which we would overwrite."""
        if taken := {field.name for layout in self.parts.values() for field in layout.own}.intersection(names):
            raise AsvdError(
                f"{self.name} has a column {min(taken)} of your own, which this run would write; "
                "rename it, choose another output, or pass --overwrite"
            )

    def append(self, rows: pa.Table) -> None:
        """Appends rows to the journal.

        They must be all the rows of each of their files, with the columns of `journal_schema`.
        """
        with self.writing():
            if not self._journal:
                metadata = self.contents.metadata | {"arguments": self.arguments, "overwrite": self._overwrite}
                metadata |= {"checked_ns": self.started_ns, "encoding": self.encoding}
                self._journal = Journal.create(self.destination.next_journal(), metadata, self.journal_schema)
                self._add_journal(self._journal)
            self._journal.append(rows.combine_chunks().to_batches()[0])
            self.destination.keep_journal(self._journal.path)
        self.batches.append(
            StoredBatch(
                functools.partial(self._journal.read, self._journal.batch_count - 1), self._journals[-1][1], None
            )
        )

    @functools.cached_property
    def journal_schema(self) -> pa.Schema:
        return self.contents.schema.append(MOVED_FROM)

    def read(self, stored_batch: int, schema: pa.Schema) -> pa.Table:
        """Computed columns as they are stored, but in today's format."""
        with self.reading():
            return self.batches[stored_batch].layout.migrate(self.batches[stored_batch].read, schema)

    def read_rows(self, stored_batch: int) -> pa.Table:
        """Whole rows, which say so if they lack one of the run's sets."""
        return mark_unfinished(
            self.read(stored_batch, self.contents.schema), self.batches[stored_batch].layout.lacks(self.contents)
        )

    def read_uncomputed(self, stored_batch: int, schema: pa.Schema) -> pa.Table:
        """Columns of a list or of the user's own; null where the batch lacks them."""
        read, layout, _ = self.batches[stored_batch]
        with self.reading():
            return layout.read_uncomputed(read, schema)

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            raise AsvdError(f"{self.name} is damaged ({cause(error)}); pass --overwrite") from None

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, Unreachable) as error:
            kept = "; once that is mended, the same command goes on where it stopped" if self._journals else ""
            raise AsvdError(f"cannot write {self.name}: {cause(error)}{kept}") from None

    def _take_as_whole_recordings(self) -> None:
        """Lets rows with the former default excerpt stand, until those of longer recordings are computed again."""
        if not any(layout.metadata["has_former_default"] for layout in self.layouts):
            return
        log.info(f"{self.name} describes the first 30 s of each file, so longer recordings are computed again, whole.")
        self.parts = {number: layout.for_whole_recordings() for number, layout in self.parts.items()}
        self._journals = [(journal, layout.for_whole_recordings()) for journal, layout in self._journals]
        self.batches = [each._replace(layout=each.layout.for_whole_recordings()) for each in self.batches]

    def _rename_users_columns(self) -> None:
        """Gives other names to the user's columns whose names this release has taken, and says so."""
        ours = set(self.contents.schema.names)
        self.parts = {number: layout.making_way_for(ours) for number, layout in self.parts.items()}
        self.batches = [
            each if each.part is None else each._replace(layout=self.parts[each.part]) for each in self.batches
        ]
        renamed = {new: old for layout in self.parts.values() for new, old in layout.stored_names.items()}
        for new, old in renamed.items():
            warn(f"{self.name} now has a column {old} of ours, so your column of that name is called {new}.")

    def _open_table(self) -> None:
        """Read the layout and the row groups of each part. A file that is not a table of ours is refused."""
        refusal = AsvdError(f"{self.name} exists and is not a table of ours; pass --overwrite to replace it")
        paths = self.destination.parts()
        if not paths and self.destination.holds_other_files():
            raise refusal
        for path in paths:
            try:
                part = self._open_part(path)
            except AsvdError:
                raise refusal from None
            metadata = metadata_of(part.schema_arrow, self.name)
            if not (metadata and metadata["columns"] and (layout := StoredLayout.of(metadata, part.schema_arrow))):
                raise refusal
            number = part_number(path) if self.destination.is_dataset else 0
            self.parts[number] = layout
            groups = range(part.num_row_groups)
            self.batches += [
                StoredBatch(functools.partial(self._read_group, path, group), layout, number) for group in groups
            ]

    def _open_part(self, path: Path) -> pq.ParquetFile:
        self._open_parts[path] = self._open_parts.pop(path, None) or open_part(path)
        self._close_parts(2)  # A dataset may have more parts than a process may open.
        return self._open_parts[path]

    def _close_parts(self, newest_kept: int) -> None:
        while len(self._open_parts) > newest_kept:
            self._open_parts.pop(next(iter(self._open_parts))).close(force=True)

    def _read_group(self, path: Path, group: int, columns: list[str]) -> pa.Table:
        return self._open_part(path).read_row_group(group, columns)

    def _open_journals(self) -> None:
        for path in self.destination.journals():
            with contextlib.ExitStack() as stack:
                journal = stack.enter_context(contextlib.closing(Journal(path)))
                try:
                    if journal.batch_count:
                        self._add_journal(journal)
                        stack.pop_all()
                        continue
                except AsvdError:
                    if not self._overwrite:
                        raise
            self.destination.remove_journal(path)

    def _add_journal(self, journal: Journal) -> None:
        metadata, schema = journal.header()
        if not (layout := StoredLayout.of(metadata | {"columns": []}, schema)):
            raise AsvdError(f"the unfinished run of {self.name} is damaged; pass --overwrite")
        self._journals.append((journal, layout))
        self.batches += [
            StoredBatch(functools.partial(journal.read, number), layout, None) for number in range(journal.batch_count)
        ]

    def _drop_journals(self) -> None:
        with self.writing():
            for journal, _ in self._journals:
                journal.close()
                self.destination.remove_journal(journal.path)
        self._journals = []
        self.batches = []


def _is_resumed_by(layout: StoredLayout, wanted: TableContents, arguments: str) -> bool:
    """Whether this run resumes an interrupted `--overwrite`, which it does if its command is the same."""
    stored = layout.contents
    is_same = layout.metadata["overwrite"] and layout.metadata["arguments"] == arguments
    return is_same and stored.sets.keys() == wanted.sets.keys() and not wanted.conflicts_with(stored)
