"""One output table: which files it still needs, their new rows, and its assembly in input order."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.inputs import Inputs
from ..errors import AsvdError, cause
from ..system.files import StrPath
from .destination import Destination
from .journal import Journal
from .schema import (
    Metadata,
    Recipe,
    Row,
    computed_schema,
    describe_recipe,
    differences,
    metadata_of,
    open_part,
    with_metadata,
)

_GROUP_BYTES = 16 << 20
_GRAPH_BYTES_PER_SECOND = 5000
_INDEX_COLUMNS = ["path", "status", "warnings", "start_s", "file_size", "file_modified_ns"]
_INDEX = np.dtype(
    [
        ("file", "i4"),
        ("piece", "i4"),
        ("row", "i4"),
        ("failed", "?"),
        ("warned", "?"),
        ("start", "f8"),
        ("stamp", "2i8"),
    ]
)

Piece = Callable[[list[str]], pa.Table]


class Output:
    """Stored rows lie in pieces: the row groups of the finished table, then the journal's batches."""

    def __init__(self, output: StrPath, recipe: Recipe, inputs: Inputs, overwrite: bool) -> None:
        self.destination = Destination(output)
        self._recipe, self._inputs, self._overwrite = recipe, inputs, overwrite
        self._schema = computed_schema(recipe)
        self._metadata = describe_recipe(recipe) | {
            "arguments": _digest(os.fsencode("\0".join(inputs.arguments))),
            "inputs": _digest(*(batch.serialize() for batch in inputs.table.to_batches())),
        }
        self._finished: Metadata | None = None
        self._groups: list[Piece] = []
        self._journal: Journal | None = None
        self.dropped_files = 0

    def __enter__(self) -> "Output":
        try:
            with self._writing():
                self.destination.lock()
                self._open_journal()
                if not self._overwrite:
                    self._open_finished()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        if self._journal:
            self._journal.close()
        journal = self.destination.work / "journal"
        self.destination.release(keep_work=journal.exists() and (not self._journal or self._journal.batch_count > 0))

    def needed_files(self) -> np.ndarray:
        """A mask of the files that are new, changed or failed."""
        rows, strangers = self._current_rows()
        self._check_dropping(strangers, keeps_rows=len(rows) > 0)
        needed = np.ones(len(self._inputs.paths), bool)
        needed[rows["file"]] = False
        needed[rows["file"][rows["failed"]]] = True
        firsts = rows[np.unique(rows["file"], return_index=True)[1]]
        for start in range(0, len(firsts), 8192):
            part = firsts[start : start + 8192]
            needed[part["file"]] |= (np.array(self._inputs.stamps(part["file"])) != part["stamp"]).any(axis=1)
        return needed

    def append(self, rows: list[Row]) -> None:
        assert self._journal
        with self._writing():
            self._journal.append(pa.RecordBatch.from_pylist(rows, self._schema))

    def publish(self) -> tuple[int, int, int]:
        """Write the table, unless it is as it should be. Returns how many rows it has, failed and warned."""
        assert self._journal
        rows, _ = self._current_rows()
        per_file = np.bincount(rows["file"], minlength=len(self._inputs.paths))
        assert per_file.all(), "every input has a row"
        files = pc.index_in(self._inputs.table["path"], self._inputs.paths).to_numpy()
        counts = per_file[files]
        inputs = np.repeat(np.arange(len(files)), counts)
        shift = (np.cumsum(per_file) - per_file)[files] - (np.cumsum(counts) - counts)
        rows = rows[np.arange(len(inputs)) + shift[inputs]]
        if self._journal.batch_count or not self._finished or self._finished["inputs"] != self._metadata["inputs"]:
            with self._writing():
                self.destination.replace(self._full_schema(), self._assemble(rows, inputs))
        return len(rows), int(rows["failed"].sum()), int((rows["warned"] & ~rows["failed"]).sum())

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = "; once that is mended, the same command goes on where it stopped" if self._journal else ""
            raise AsvdError(f"cannot write {self.destination.name}: {cause(error)}{kept}") from None

    def _open_journal(self) -> None:
        self._journal = Journal(self.destination.work / "journal")
        stored = self._journal.metadata
        if stored and not self._overwrite:
            self._require_same(stored, "an unfinished run")
        # An interrupted `--overwrite` is resumed too: its command is the same one.
        elif not stored or not stored["overwrite"] or differences(stored, self._metadata):
            self._journal.restart(self._metadata | {"overwrite": self._overwrite}, self._schema)

    def _open_finished(self) -> None:
        refusal = AsvdError(
            f"{self.destination.name} exists and is not a table of ours; pass --overwrite to replace it"
        )
        paths = self.destination.parts()
        if not paths and self.destination.holds_other_files():
            raise refusal
        for path in paths:
            try:
                part = open_part(path)
            except AsvdError:
                raise refusal from None
            self._finished = metadata_of(part.schema_arrow, self.destination.name)
            if not self._finished:
                raise refusal
            self._require_same(self._finished, "a table")
            if part.schema_arrow.names != self._finished["columns"]:  # Columns that a user added would be lost.
                raise refusal
            self._groups += [functools.partial(part.read_row_group, group) for group in range(part.num_row_groups)]

    def _require_same(self, stored: Metadata, what: str) -> None:
        if reasons := differences(stored, self._metadata):
            raise AsvdError(
                f"{self.destination.name} has {what} with other settings ({'; '.join(reasons)}); "
                "choose another output, or pass --overwrite to replace it"
            )

    def _check_dropping(self, strangers: pa.Array, keeps_rows: bool) -> None:
        """Rows go with their files, but not with a mistyped input or an unmounted drive."""
        self.dropped_files = len(strangers)
        if not len(strangers):
            return
        assert self._journal
        earlier = filter(None, (self._finished, self._journal.metadata))
        same_command = all(stored["arguments"] == self._metadata["arguments"] for stored in earlier)
        if any(pc.any(pc.starts_with(strangers, f"{folder}/")).as_py() for folder in self._inputs.empty_folders):
            advice = "their folder is missing or empty. Restore it"
        elif same_command or (keeps_rows and not any(os.path.lexists(path.as_py()) for path in strangers)):
            return
        else:
            advice = "they are not among these inputs. Add them, choose another output"
        raise AsvdError(
            f"{self.destination.name} has rows for {len(strangers):,} files, such as {strangers[0]}, that would "
            f"be lost: {advice}, or pass --overwrite"
        )

    def _pieces(self) -> list[Piece]:
        assert self._journal
        return self._groups + [functools.partial(self._journal.read, n) for n in range(self._journal.batch_count)]

    def _read(self, piece: Piece, columns: list[str]) -> pa.Table:
        try:
            return piece(columns)
        except (OSError, pa.ArrowException) as error:
            raise AsvdError(f"{self.destination.name} is damaged ({cause(error)}); pass --overwrite") from None

    def _current_rows(self) -> tuple[np.ndarray, pa.Array]:
        """The newest rows of each input file, by file and start; and the stored paths that are no inputs."""
        paths, parts = [], [np.empty(0, _INDEX)]
        for number, piece in enumerate(self._pieces()):
            table = self._read(piece, _INDEX_COLUMNS)
            paths.append(pa.concat_arrays(table["path"].chunks))  # A copy frees the piece.
            parts.append(_index(table, number))
        rows, stored = np.concatenate(parts), pa.chunked_array(paths, pa.string())
        rows["file"] = pc.fill_null(pc.index_in(stored, self._inputs.paths), -1).to_numpy()
        strangers = pc.unique(stored.filter(rows["file"] < 0))
        rows = rows[rows["file"] >= 0]
        age = np.maximum(rows["piece"] - len(self._groups) + 1, 0)
        newest = np.zeros(len(self._inputs.paths), age.dtype)
        np.maximum.at(newest, rows["file"], age)
        rows = rows[age == newest[rows["file"]]]
        rows = rows[np.lexsort((rows["start"], rows["file"]))]
        is_repeat = (np.diff(rows["file"], prepend=-1) == 0) & (np.diff(rows["start"], prepend=0) == 0)
        return rows[~is_repeat], strangers

    def _full_schema(self) -> pa.Schema:
        carried = self._inputs.table.column_names[1:]
        names = [f"list_{name}" if name in self._schema.names else name for name in carried]
        path, *computed = self._schema
        schema = pa.schema([path, *((name, pa.string()) for name in names), *computed])
        return with_metadata(schema, self._metadata | {"columns": schema.names})

    def _assemble(self, rows: np.ndarray, inputs: np.ndarray) -> Iterator[pa.Table]:
        pieces, schema, settings = self._pieces(), self._full_schema(), self._recipe.settings
        row_bytes = 8 * len(schema) + 300
        if self._recipe.saves_graphs:
            seconds = settings.window or (300 if settings.duration == "all" else settings.duration)
            row_bytes += int(_GRAPH_BYTES_PER_SECOND * seconds)
        size = max(_GROUP_BYTES // row_bytes, 1)
        for first in range(0, len(rows), size):
            wanted = rows[first : first + size]
            order = np.argsort(wanted["piece"], kind="stable")
            numbers, firsts = np.unique(wanted["piece"][order], return_index=True)
            taken = [
                self._read(pieces[number], self._schema.names).take(part).cast(self._schema)
                for number, part in zip(numbers, np.split(wanted["row"][order], firsts[1:]))
            ]
            computed = pa.concat_tables(taken).take(np.argsort(order))
            carried = self._inputs.table.take(inputs[first : first + size])
            yield pa.table([*carried.columns, *computed.columns[1:]], schema=schema)


def _index(table: pa.Table, piece: int) -> np.ndarray:
    index = np.zeros(len(table), _INDEX)
    index["piece"], index["row"] = piece, np.arange(len(table))
    index["failed"] = pc.not_equal(table["status"], "ok").to_numpy()
    index["warned"] = pc.list_value_length(table["warnings"]).to_numpy() > 0
    index["start"] = pc.fill_null(table["start_s"], 0.0).to_numpy()
    for position, name in enumerate(("file_size", "file_modified_ns")):
        index["stamp"][:, position] = pc.fill_null(table[name], -1).to_numpy()
    return index


def _digest(*parts: Any) -> str:
    digest = hashlib.blake2b(digest_size=12)
    for part in parts:
        digest.update(part)
    return digest.hexdigest()
