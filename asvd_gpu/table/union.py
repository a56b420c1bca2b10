"""The function `merge`, which joins tables such as the shards of one collection."""

import functools
import glob
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.shards import Shard
from ..errors import AsvdError, Unreachable, cause, counted
from ..notices import DroppedRowsWarning, warn
from ..settings import describe_differences
from ..system.addresses import is_on_web, is_url
from ..system.files import printable
from ..system.paths import StrPath, given, real
from .bucket import BucketDestination, destination_of
from .destination import MAX_PARTS, Destination, work_folder
from .metadata import Metadata, metadata_of, with_metadata
from .migration import StoredLayout, mark_unfinished, with_schema
from .provenance import EXTRACTED_WITH, extracted_with
from .publishing import PART_ROWS, group_rows
from .reading import whole_parts
from .schema import FILE_COLUMNS, TableContents
from .store import Store
from .user_cells import read_set_aside, set_aside_text

_KEYS = pa.schema(map(FILE_COLUMNS.field, ("path", "segment_s", "status", "file_modified_ns")))


class Merged(TypedDict):
    """The result of `merge`."""

    tables: int
    rows: int
    failed_rows: int
    repeated_rows: int
    missing_shards: list[int]


class _Input(NamedTuple):
    """One of the tables, with the layout of each of its parts."""

    path: str
    layouts: list[StoredLayout]

    @property
    def name(self) -> str:
        return printable(self.path)

    @property
    def newest(self) -> Metadata:
        return max((each.metadata for each in self.layouts), key=lambda metadata: metadata["generation"])

    @property
    def contents(self) -> TableContents:
        return max(self.layouts, key=lambda layout: layout.metadata["generation"]).contents


def merge(tables: Iterable[StrPath], output: StrPath, *, overwrite: bool = False, partial: bool = False) -> Merged:
    """Join tables with equal sets and settings into one, which `extract` can then update.

    Only the files' names are held in memory. Rows keep their order, table after table, and your own columns come along.
    A file that several tables have keeps the rows of one: good ones before failed ones, and then the newest.

    Args:
        tables: The paths, URLs or globs of tables from `extract`. They are not changed.
        output: Where to write: x.parquet, or x/ for a dataset; on disk or in a bucket.
        overwrite: Replace `output` if it exists.
        partial: Merge what there is, although shards are missing or runs are unfinished.

    Returns:
        A dictionary with the numbers of `tables`, `rows` and `failed_rows`; the `repeated_rows` that were left out; and
        the `missing_shards` of a `partial` merge.

    Raises:
        AsvdError: If a table cannot be read, is unfinished, or differs from the first in its sets or settings;
            or if a shard is missing.

    Example:
        >>> import numpy as np, asvd_gpu
        >>> clips = list(np.random.default_rng(0).normal(size=(5, 11025)))
        >>> for number in range(2):
        ...     _ = asvd_gpu.extract(clips, sample_rate=11025, shard=(number, 2), output=f"shard-{number}.parquet")
        >>> asvd_gpu.merge(["shard-0.parquet", "shard-1.parquet"], "whole.parquet", overwrite=True)["rows"]
        5
    """
    paths = _expanded(tables)
    destination = destination_of(given(output))
    if destination.identity in (each.rstrip("/") if is_url(each) else real(each) for each in paths):
        raise AsvdError(f"{destination.name} is also an input; choose another output")
    if destination.exists() and not overwrite:
        raise AsvdError(f"{destination.name} exists; pass --overwrite to replace it")
    union = _Union([_open(path) for path in paths])
    missing = _missing_shards(union.inputs)
    if gaps := _gaps(paths, missing):
        if not partial:
            raise AsvdError(f"{gaps}; run the same `asvd extract` to its end, and merge again")
        warn(f"The merged table lacks files: {gaps}.", DroppedRowsWarning)
    with Store(given(output), overwrite=True) as store, store.writing():
        store.close_files()
        union.write(store.destination)
    if union.repeated_rows:
        warn(f"Left out {counted(union.repeated_rows, 'row')} of files that another table has too.", DroppedRowsWarning)
    return Merged(
        tables=len(paths),
        rows=union.rows,
        failed_rows=union.failed_rows,
        repeated_rows=union.repeated_rows,
        missing_shards=[shard.number for shard in missing],
    )


def _expanded(tables: Iterable[StrPath]) -> list[str]:
    paths = []
    for table in [tables] if isinstance(tables, str | os.PathLike) else tables:
        if not isinstance(table, str | os.PathLike):
            raise AsvdError(f"the tables must be paths or URLs, not {type(table).__name__}")
        path = given(table)
        is_pattern = glob.has_magic(path) and not (is_url(path) or os.path.lexists(path))
        paths += sorted(map(given, glob.glob(path))) or [path] if is_pattern else [path]
    if not paths:
        raise AsvdError("name at least one table")
    for path in paths:
        if path.rstrip("/").endswith(".parquet.unfinished"):
            raise AsvdError(f"{printable(path)} is an unfinished run; finish it with its `asvd extract` first")
    return paths


def _open(path: str) -> _Input:
    name = printable(path)
    layouts = []
    for part in whole_parts(path):
        metadata = metadata_of(part.schema_arrow, name)
        if not (metadata and metadata["columns"] and (layout := StoredLayout.of(metadata, part.schema_arrow))):
            raise AsvdError(f"{name} is not a table from `asvd extract`, or has lost its metadata or a column")
        layouts.append(layout.making_way_for(layout.contents.schema.names))
    return _Input(path, layouts)


def _missing_shards(inputs: list[_Input]) -> list[Shard]:
    """The shards that are not among the tables, for each number of shares that any table is one of."""
    shards = {Shard.parse(each.newest["shard"]) for each in inputs if each.newest["shard"]}
    totals = sorted({shard.total for shard in shards})
    return [shard for total in totals for number in range(total) if (shard := Shard(number, total)) not in shards]


def _gaps(paths: list[str], missing: list[Shard]) -> str:
    """What keeps the tables from being the whole collection; empty if nothing does."""
    gaps = [f"{printable(path)} has an unfinished run" for path in paths if _is_unfinished(path)][:5]
    if missing:
        shown = ", ".join(map(str, missing[:20])) + (" and more" if missing[20:] else "")
        gaps.append(f"these shards are missing: {shown}")
    return "; ".join(gaps)


def _is_unfinished(path: str) -> bool:
    if not is_url(path):
        return any(work_folder(Path(real(path)), os.path.isdir(path)).glob("journal*"))
    return not is_on_web(path) and BucketDestination(path).has_journals()


class _Union:
    """The rows of several tables, with each file's from only one of them."""

    def __init__(self, inputs: list[_Input]) -> None:
        self.inputs = inputs
        self._contents = inputs[0].contents
        self._encoding = inputs[0].newest["encoding"]
        for other in inputs[1:]:
            if differences := _differences(self._contents, other.contents):
                raise AsvdError(f"{other.name} was not extracted like {inputs[0].name}: {'; '.join(differences)}")
        layouts = [layout for each in inputs for layout in each.layouts]
        try:
            self._own = pa.unify_schemas([pa.schema(each.own) for each in layouts], promote_options="permissive")
        except pa.ArrowException as error:
            raise AsvdError(f"the tables' own columns do not fit together ({cause(error)})") from None
        listed = dict.fromkeys(field.name for layout in layouts for field in layout.carried)
        if clashing := listed.keys() & set(self._own.names):
            raise AsvdError(f"the column {min(clashing)} is a list's in one table and your own in another; rename one")
        self._carried = pa.schema([(name, pa.string()) for name in listed])
        self._is_kept, self.failed_rows = self._choose_rows()
        self.rows = int(self._is_kept.sum())
        self.repeated_rows = len(self._is_kept) - self.rows

    def write(self, destination: Destination) -> None:
        path, *computed = self._contents.schema
        ours = [path, *self._carried, *computed, pa.field(EXTRACTED_WITH, pa.string())]
        schema = pa.schema([*ours, *self._own])
        metadata = self._contents.metadata | {
            "columns": [field.name for field in ours],
            "generation": 1,
            "encoding": self._encoding,
            "checked_ns": min(each.newest["checked_ns"] for each in self.inputs),
        }
        cells = (read_set_aside(layout, self._own, each.name) for each in self.inputs for layout in each.layouts)
        set_aside = set_aside_text(pa.concat_tables(cells), destination.name)
        size = min(group_rows(self._contents, len(schema)), PART_ROWS)
        group_count = -(-self.rows // size)
        groups_a_part = max(PART_ROWS // size, -(-group_count // MAX_PARTS)) if destination.is_dataset else group_count
        part_count = -(-group_count // groups_a_part) if self.rows else 1
        groups = _regrouped(self._kept_rows(schema), size)
        for number in range(part_count):
            stamped = with_metadata(schema, metadata | {"set_aside": "" if number else set_aside})
            destination.stage(number, stamped, itertools.islice(groups, groups_a_part))
        destination.publish(range(part_count))

    def _choose_rows(self) -> tuple[np.ndarray, int]:
        """A mask of the rows to keep among those of all tables, and how many of those have failed."""
        parts = [(number, keys) for number, each in enumerate(self.inputs) for keys in self._read(each, _KEYS)]
        keys = pa.concat_tables([_KEYS.empty_table(), *(keys for _, keys in parts)])
        tables = np.repeat([number for number, _ in parts], [len(keys) for _, keys in parts]).astype(np.int32)
        files, segments = (_numbered(keys[name]) for name in ("path", "segment_s"))
        has_failed = pc.fill_null(pc.not_equal(keys["status"], "ok"), True).to_numpy()
        times = pc.fill_null(keys["file_modified_ns"], 0).to_numpy()
        order = np.lexsort((tables, -times, has_failed, segments, files))
        is_first = (np.diff(files[order], prepend=-1) != 0) | (np.diff(segments[order], prepend=-1) != 0)
        is_kept = np.empty(len(order), bool)
        is_kept[order] = tables[order] == tables[order[is_first]][np.cumsum(is_first) - 1]
        return is_kept, int(np.count_nonzero(has_failed & is_kept))

    def _kept_rows(self, schema: pa.Schema) -> Iterator[pa.Table]:
        provenance = pa.scalar(extracted_with(self._contents.metadata), pa.string())
        done = 0
        for each in self.inputs:
            for rows in self._read(each):
                is_kept = self._is_kept[done : done + len(rows)]
                done += len(rows)
                if len(is_kept) < len(rows):
                    break
                yield with_schema(rows.append_column(EXTRACTED_WITH, pa.repeat(provenance, len(rows))), schema).filter(
                    is_kept
                )
        if done != len(self._is_kept):
            raise AsvdError("a table has changed during the merge; wait for its `asvd extract` to finish")

    def _read(self, table: _Input, only: pa.Schema | None = None) -> Iterator[pa.Table]:
        """A table's row groups in today's format: `only` some computed columns, or else all columns."""
        try:
            for part, layout in zip(whole_parts(table.path), table.layouts):
                for group in range(part.num_row_groups):
                    read = functools.partial(part.read_row_group, group)
                    yield layout.migrate(read, only) if only else self._whole_rows(read, layout)
        except (OSError, pa.ArrowException) as error:
            raise AsvdError(f"{table.name}: the table is damaged ({cause(error)})") from None
        except Unreachable as error:
            raise AsvdError(f"{table.name}: {error}") from None

    def _whole_rows(self, read: Callable[[list[str]], pa.Table], layout: StoredLayout) -> pa.Table:
        rows = mark_unfinished(layout.migrate(read, self._contents.schema), layout.lacks(self._contents))
        if not layout.has_current_tags(self._encoding):  # So that the next run reads them again.
            rows = rows.drop_columns("file_has_tags")
        others = layout.read_uncomputed(read, pa.schema([*self._carried, *self._own]))
        return pa.table([*rows.columns, *others.columns], [*rows.column_names, *others.column_names])


def _differences(first: TableContents, other: TableContents) -> list[str]:
    """In what the `other` table's sets and settings differ from the `first`'s."""
    if first.kind != other.kind:
        return [f"it holds {other.kind} instead of {first.kind}"]
    found = [f"it lacks the set {name}" for name in first.sets if name not in other.sets]
    for name, columns in other.sets.items():
        if name not in first.sets:
            found.append(f"it also has the set {name}")
        elif not columns.is_same(first.sets[name]):
            found.append(f"its set {name} has another version or other columns")
    return found + describe_differences(other.settings, first.settings)


def _numbered(texts: pa.ChunkedArray) -> np.ndarray:
    """A number for each cell, which equal cells share."""
    filled = pc.fill_null(texts, "").cast(pa.large_string())
    return pc.index_in(filled, pc.unique(filled)).to_numpy()


def _regrouped(tables: Iterable[pa.Table], size: int) -> Iterator[pa.Table]:
    """The same rows in tables of `size` rows; the last may have fewer."""
    held = None
    for table in tables:
        held = table if held is None else pa.concat_tables([held, table])
        while len(held) >= size:
            yield held[:size]
            held = held[size:]
    if held:
        yield held
