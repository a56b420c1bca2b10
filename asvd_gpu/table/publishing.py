"""Writes the table: the newest rows in the inputs' order, and in a dataset only the parts that change."""

import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.inputs import Inputs
from ..features import NAMES
from ..system.addresses import folder_name
from .destination import MAX_PARTS
from .gathering import gather, gather_or_null
from .index import Index, matching_rows, runs
from .metadata import with_metadata
from .migration import unused_name
from .provenance import EXTRACTED_WITH, extracted_with
from .schema import TableContents, kind_of
from .store import Store
from .user_cells import UserCells

_GROUP_BYTES = 16 << 20
PART_ROWS = 25_000
_GROUPS_PER_PART = 16
_GRAPH_BYTES_PER_BOX = 50
_SET_BYTES_PER_SECOND = {"fingerprint": 25, "beat": 16}  # The sets whose cells grow with the excerpt.
_SONG_SECONDS = 300
_OWN_LIST_BYTES = 4096  # A guess at a list in a user's set, such as an embedding.


def group_rows(contents: TableContents, column_count: int) -> int:
    """How many rows a row group has."""
    settings = contents.settings
    seconds = settings["window" if contents.has_window_rows else "duration"]
    bytes_a_second = _GRAPH_BYTES_PER_BOX * 1000 / settings["box"] if contents.kind == "graphs" else 0
    bytes_a_second += sum(_SET_BYTES_PER_SECOND.get(name, 0) for name in contents.sets)
    row_bytes = 8 * column_count + 300 + int(bytes_a_second * (_SONG_SECONDS if seconds == "all" else seconds))
    own_fields = (field for name, each in contents.sets.items() if name not in NAMES for field in each.fields)
    row_bytes += _OWN_LIST_BYTES * sum(kind_of(field.type) == "list" for field in own_fields)
    return max(_GROUP_BYTES // row_bytes, 1)


class _Part(NamedTuple):
    """One file of a dataset, with the range of its rows."""

    number: int
    start: int
    end: int


class TableWriter:
    """Writes the new version of a table.

    Its arrays have an entry for each new row. `kept` are stored files that stay although they are no inputs.
    """

    def __init__(self, store: Store, index: Index, inputs: Inputs, kept: np.ndarray, prune: bool) -> None:
        self._store = store
        self._index = index
        self._inputs = inputs
        files = index.find(inputs.table["path"])
        assert (files >= 0).all(), "every input has a row"
        order = np.argsort(np.r_[np.arange(len(files)), self._predecessors(files, kept) + 0.5], kind="stable")
        entries = np.r_[files, kept]
        firsts = index.firsts[entries]
        counts = index.counts[entries]
        if inputs.segments is not None:
            firsts[: len(files)], counts[: len(files)] = index.rows_of_segments(files, inputs.segments)
        fields = ["file", "batch", "row", "segment", "start", "failed", "warned", "unfinished"]
        self.rows = index.rows[fields][runs(firsts[order], counts[order])]
        self._input_rows = np.repeat(np.where(order < len(files), order, -1), counts[order])
        had_segments = index.table_rows["segment"].any()
        self._origins = matching_rows(
            *(index.keys(rows) if had_segments else rows["file"] for rows in (self.rows, index.table_rows))
        )
        """The row of the finished table that each stands in for, or -1."""
        self._carried = {name: name for name in inputs.table.column_names[1:]}
        self._schema = self._full_schema(has_kept=len(kept) > 0)
        self._user_cells = UserCells(store, index, self.rows, kept, self._own, prune) if len(self._own) else None

    def publish(self, checked_ns: Callable[[], int]) -> None:
        """Writes the parts that change, and swaps them in.

        `checked_ns` gives the new `Store.checked_ns`, and is called only if something is written.
        """
        store = self._store
        parts = self._parts()
        changed = [part for part in parts if not self._is_unchanged(part)]
        if len(changed) == len(parts) or parts[-1].number >= MAX_PARTS:
            changed = parts = self._cut(0, 0) or [_Part(0, 0, 0)]  # A shard may be empty.
        size = self._group_rows
        groups = [
            [(start, min(start + size, part.end)) for start in range(part.start, part.end, size)] for part in changed
        ]
        with store.writing():
            tables = self._assemble([span for spans in groups for span in spans])
            metadata = self._metadata(checked_ns()) if changed else {}
            for part, spans in zip(changed, groups):
                schema = with_metadata(self._schema, metadata | {"set_aside": self._set_aside(part)})
                store.destination.stage(part.number, schema, itertools.islice(tables, len(spans)))
            tables.close()
            store.close_files()
            store.destination.publish(part.number for part in parts)

    def _predecessors(self, files: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """For each kept file, the input that came before it in the finished table, and that it is to follow."""
        input_number = np.full(len(self._index.paths), -1)
        input_number[files] = np.arange(len(files))
        in_order = self._index.table_rows["file"]
        latest = np.maximum.accumulate(np.where(input_number[in_order] >= 0, np.arange(len(in_order)), -1))
        after = np.full(len(input_number), len(files))
        after[in_order] = np.where(latest >= 0, input_number[in_order[latest]], -1)
        return after[kept]

    def _full_schema(self, has_kept: bool) -> pa.Schema:
        path, *computed = ours = self._store.contents.schema.append(pa.field(EXTRACTED_WITH, pa.string()))
        layouts = self._store.parts.values()
        taken = {*ours.names, *self._carried}
        self._carried = {
            unused_name(name, "list_", taken) if name in ours.names else name: name for name in self._carried
        }
        self._store.refuse_users_columns([*self._carried, EXTRACTED_WITH])
        # Rows without an input keep the cells of the list that they came from.
        earlier = [field.name for layout in layouts for field in layout.carried if has_kept]
        texts = [
            pa.field(name, pa.string()) for name in dict.fromkeys([*self._carried, *earlier]) if name not in ours.names
        ]
        with self._store.reading():
            own = pa.unify_schemas(
                [pa.schema([]), *(pa.schema(layout.own) for layout in layouts)], promote_options="permissive"
            )
        self._own = own
        self._kept_columns = pa.schema(texts if has_kept else [])
        return pa.schema([path, *texts, *computed, *own])

    def _set_aside(self, part: _Part) -> str:
        return self._user_cells.set_aside(part.start, part.end) if self._user_cells else ""

    def _metadata(self, checked_ns: int) -> dict:
        store = self._store
        return store.contents.metadata | {
            "arguments": store.arguments,
            "inputs": self._inputs.fingerprint(),
            "generation": 1 + max((layout.metadata["generation"] for layout in store.parts.values()), default=0),
            "checked_ns": checked_ns,
            "encoding": store.encoding,
            "shard": store.shard,
            "columns": self._schema.names[: len(self._schema) - len(self._own)],
        }

    @functools.cached_property
    def _group_rows(self) -> int:
        return group_rows(self._store.contents, len(self._schema))

    @property
    def _part_rows(self) -> int:
        return min(PART_ROWS, _GROUPS_PER_PART * self._group_rows) if self._store.destination.is_dataset else 2**62

    def _parts(self) -> list[_Part]:
        """The parts of the new table.

        New rows join the part of the row before. A part that has doubled, and all after it, are cut anew.
        """
        old = np.array([stored_batch.part or 0 for stored_batch in self._store.batches])[
            self._index.table_rows["batch"]
        ]
        numbers = np.maximum.accumulate(np.r_[old, old[:1].sum()][self._origins])
        present, starts = np.unique(numbers, return_index=True)
        parts: list[_Part] = []
        for part in map(_Part, present.tolist(), starts.tolist(), [*starts[1:].tolist(), len(numbers)]):
            if part.end - part.start > 2 * self._part_rows:
                return parts + self._cut(part.number, part.start)
            parts.append(part)
        return parts

    def _cut(self, number: int, start: int) -> list[_Part]:
        size = max(self._part_rows, -(-len(self.rows) // MAX_PARTS))
        starts = range(start, len(self.rows), size)
        return [_Part(each, first, min(first + size, len(self.rows))) for each, first in enumerate(starts, number)]

    def _is_unchanged(self, part: _Part) -> bool:
        """Whether the stored part already has these rows, columns and metadata, and needs no rewriting."""
        store = self._store
        rows = self.rows[part.start : part.end]
        layout = store.parts.get(part.number)
        wanted = store.contents.metadata
        wanted |= {"encoding": store.encoding, "shard": store.shard, "set_aside": self._set_aside(part)}
        if not layout or any(layout.metadata[key] != wanted[key] for key in wanted if key != "package"):
            return False
        names = [field.name for field in (*layout.carried, *layout.own)]
        if {*names, *layout.computed} != set(self._schema.names):
            return False
        batches = [number for number, stored_batch in enumerate(store.batches) if stored_batch.part == part.number]
        table_rows = self._index.table_rows
        old = (
            table_rows[slice(*np.searchsorted(table_rows["batch"], [batches[0], batches[-1] + 1]))]
            if batches
            else table_rows[:0]
        )
        # A file that is listed twice has its first rows twice, so the rows are compared by what they stand in for.
        origins = self._origins[part.start : part.end]
        is_from_table = np.array([stored_batch.part is not None for stored_batch in store.batches])[rows["batch"]].all()
        if not (is_from_table and np.array_equal(old["file"], rows["file"]) and (np.diff(origins) == 1).all()):
            return False
        indices = self._input_rows[part.start : part.end]
        with store.reading():
            stored = pa.concat_tables(
                store.batches[stored_batch].read(list(self._carried)) for stored_batch in batches
            ).filter(indices >= 0)
            given = self._inputs.table.take(indices[indices >= 0])
            return all(stored[name].cast(pa.string()).equals(given[source]) for name, source in self._carried.items())

    def _assemble(self, spans: list[tuple[int, int]]) -> Generator[pa.Table, None, None]:
        """The row groups that start and end at `spans`."""
        store = self._store
        work = self._store.destination.work
        chosen = np.concatenate([np.arange(0), *(np.arange(*span) for span in spans)])
        ends = np.cumsum([end - start for start, end in spans], dtype=int)
        sources: list[Iterator[pa.Table | None]] = [
            gather(store.read_rows, self.rows[["batch", "row"]][chosen], ends, work)
        ]
        if len(self._kept_columns):
            read = functools.partial(store.read_uncomputed, schema=self._kept_columns)
            origins = self._origins[chosen]
            sources.append(gather_or_null(read, self._index.table_rows, origins, ends, self._kept_columns, work))
        if self._user_cells:
            sources.append(self._user_cells.groups(chosen, ends))
        provenance = pa.scalar(extracted_with(store.contents.metadata), pa.string())
        for (start, end), tables in zip(spans, zip(*sources)):
            columns = {name: table[name] for table in tables if table is not None for name in table.column_names}
            columns[EXTRACTED_WITH] = pa.repeat(provenance, end - start)
            indices = self._input_rows[start:end]
            given = self._inputs.table.take(pa.array(indices, mask=indices < 0))
            for name, source in self._carried.items():
                columns[name] = (
                    pc.if_else(indices < 0, columns[name], given[source]) if name in columns else given[source]
                )
            if (is_unlabelled := (indices < 0) & (self._origins[start:end] < 0)).any():  # A journal has no labels.
                folders = pa.array(map(folder_name, columns["path"].to_pylist()), pa.string())
                columns["label"] = pc.if_else(is_unlabelled, folders, columns["label"])
            yield pa.table([columns[name] for name in self._schema.names], schema=self._schema)
