"""Reads stored rows as if they had been written with today's format and the sets of this run."""

import dataclasses
from collections.abc import Callable, Collection
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from ..audio.recording import ENCODING_COLUMNS
from ..audio.tags import TAG_COLUMNS
from ..features import RESERVED
from ..settings import WHOLE_RECORDING
from .metadata import FORMAT_VERSION, WHOLE_RECORDINGS_SINCE, Metadata
from .schema import FILE_COLUMNS, GRAPH_COLUMNS, TableContents, kind_of

_SINCE_FORMAT = {
    **dict.fromkeys(("file_digest", "unfinished_sets"), 2),
    **dict.fromkeys(("segment_s", *TAG_COLUMNS), 3),
    **dict.fromkeys((*ENCODING_COLUMNS, "error_code"), 5),
    "file_needs_secret": 7,
}
_MIXED = "an earlier release may have given it another file's values; a rerun computes it"
_OTHER_WINDOWS = "an earlier release heard this recording in part or in other windows; a rerun computes it"
# Format 1 told a set's failure from an undefined value by its words alone.
_FAILURE = r"^\w+: (out of memory|unexpected \w+|\w+ raised (Memory|Import|ModuleNotFound|OS)Error)"


@dataclass(frozen=True)
class StoredLayout:
    """The columns of one stored file, by where they came from."""

    metadata: Metadata
    contents: TableContents
    computed: frozenset[str]
    carried: list[pa.Field]
    """The label and a list's columns."""
    own: list[pa.Field]
    """Those that a user added."""
    stored_names: dict[str, str]
    """Those of `carried` and `own` that have another name in the file, with that name."""

    @classmethod
    def of(cls, metadata: Metadata, schema: pa.Schema) -> "StoredLayout | None":
        """The layout of a stored file; None if an essential column is missing.

        A journal names no columns, since all are ours.
        """
        ours = metadata["columns"] or schema.names
        needed = {name for name in FILE_COLUMNS.names if metadata["format"] >= _SINCE_FORMAT.get(name, 1)}
        needed |= set(GRAPH_COLUMNS.names if metadata["kind"] == "graphs" else ())
        if not needed <= set(ours) & set(schema.names) or len(set(schema.names)) < len(schema):
            return None
        carried = set(ours[1 : ours.index("status")])
        # A user's own set may have computed a column whose name we took later.
        later = {
            name for name in set(FILE_COLUMNS.names) - needed if name.partition("_")[0] in metadata["feature_sets"]
        }
        computed = frozenset(ours).intersection(schema.names) - carried - later
        contents = TableContents.stored(metadata, [field for field in schema if field.name in computed])
        own = [field for field in schema if field.name not in computed and field.name not in carried]
        return cls(metadata, contents, computed, [field for field in schema if field.name in carried], own, {})

    def for_whole_recordings(self) -> "StoredLayout":
        """The layout for a run with the default excerpt. Rows that have the former default are taken as its own."""
        if not self.metadata["has_former_default"]:
            return self
        settings = self.contents.settings | WHOLE_RECORDING
        contents = dataclasses.replace(self.contents, settings=settings, has_former_default=False)
        return dataclasses.replace(self, contents=contents)

    def making_way_for(self, ours: Collection[str]) -> "StoredLayout":
        """The layout in which no column of the user's has a name that this release has taken since."""
        if self.metadata["format"] == FORMAT_VERSION:
            return self
        taken = {*ours, *(field.name for field in (*self.carried, *self.own))}
        stored_names = {}

        def renamed(field: pa.Field, prefix: str) -> pa.Field:
            if field.name not in ours:
                return field
            name = unused_name(field.name, prefix, taken)
            stored_names[name] = field.name
            return field.with_name(name)

        carried = [renamed(field, "list_") for field in self.carried]
        own = [renamed(field, "user_") for field in self.own]
        return dataclasses.replace(self, carried=carried, own=own, stored_names=stored_names)

    def read_uncomputed(self, read: Callable[[list[str]], pa.Table], schema: pa.Schema) -> pa.Table:
        """The columns of `schema`, which are a list's or the user's own; null where they are not stored."""
        present = {field.name for field in (*self.carried, *self.own)}
        names = ["status", *(name for name in schema.names if name in present)]
        table = read([self.stored_names.get(name, name) for name in names])
        return with_schema(table.rename_columns(names), schema)

    def lacks(self, wanted: TableContents) -> dict[str, str]:
        """The sets that no row here has as they are wanted, with the warning that says so."""
        stored = self.contents.sets
        return {
            name: f"{name}: {'from another version' if name in stored else 'not computed yet'}; a rerun computes it"
            for name, each in wanted.sets.items()
            if name not in stored or not stored[name].is_same(each)
        }

    def has_current_tags(self, encoding: str) -> bool:
        """Whether its tags and codecs were read as this release reads them, with this `--encoding`."""
        return self.metadata["format"] >= 5 and self.metadata["encoding"] == encoding

    def migrate(self, read: Callable[[list[str]], pa.Table], schema: pa.Schema) -> pa.Table:
        """The columns of `schema`, null where they are not stored."""
        derives = self.metadata["format"] == 1 and "unfinished_sets" in schema.names
        names = dict.fromkeys(["status", *schema.names, *["warnings"] * derives])
        retyped = self._retyped(schema)
        table = read([name for name in names if name in self.computed and name not in retyped])
        if derives:
            table = table.append_column("unfinished_sets", _failed_in_format_1(table["warnings"]))
        table = with_schema(table, schema)
        if "unfinished_sets" in schema.names and self._may_have_mixed_files(table):
            table = mark_unfinished(table, {name: f"{name}: {_MIXED}" for name in self.contents.sets})
        if "unfinished_sets" in schema.names and self._has_other_windows():
            outdated = {name: f"{name}: {_OTHER_WINDOWS}" for name in self.contents.sets}
            table = mark_unfinished(table, outdated, _are_longer(table, self.contents.settings["window"]))
        return table

    def _has_other_windows(self) -> bool:
        """Whether the rows count as pooled, but were not made from today's windows."""
        is_earlier = self.metadata["format"] < WHOLE_RECORDINGS_SINCE or self.metadata["has_former_default"]
        return is_earlier and self.contents.settings["pool"]

    def _retyped(self, schema: pa.Schema) -> set[str]:
        """The columns of a user's set that now hold another kind of value, so that the stored ones are of no use."""
        own_sets = (each for name, each in self.contents.sets.items() if name not in RESERVED)
        return {
            field.name
            for each in own_sets
            for field in each.fields
            if (index := schema.get_field_index(field.name)) >= 0
            and kind_of(schema.field(index).type) != kind_of(field.type)
        }

    def _may_have_mixed_files(self, rows: pa.Table) -> bool:
        """Whether an old fault may have touched these rows.

        Up to format 3, adding a set to a file whose rows spanned two row groups gave its values to another file.
        """
        was_updated = self.metadata["format"] in (2, 3) and self.metadata["generation"] != 1
        has_several_rows = self.contents.settings["window"] or rows["segment_s"].null_count < len(rows)
        return bool(was_updated and has_several_rows and self.contents.kind == "descriptors")


def _are_longer(rows: pa.Table, seconds: float) -> list[bool]:
    """Whether each row's segment, or else its file, lasts longer than this."""
    lengths = pc.if_else(pc.is_null(rows["segment_s"]), rows["duration_s"], rows["analysed_s"])
    return pc.greater(lengths, seconds).to_pylist()


def unused_name(name: str, prefix: str, taken: Collection[str]) -> str:
    """The name with the prefix, as often as it takes to be none of the `taken` ones."""
    while name in taken:
        name = prefix + name
    return name


def with_schema(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The columns of `schema` in its types, null where `table` lacks them."""
    if table.schema.equals(schema):  # As most batches are, and casting costs as much for each as for a thousand rows.
        return table.replace_schema_metadata(schema.metadata)
    present = set(table.column_names)
    columns = [
        table[field.name].cast(field.type) if field.name in present else pa.nulls(len(table), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def mark_unfinished(table: pa.Table, lacking: dict[str, str], only: list[bool] | None = None) -> pa.Table:
    """The table in which each good row, or `only` some, says that these sets are still to be computed."""
    if not lacking:
        return table
    warnings, unfinished = (table[name].to_pylist() for name in ("warnings", "unfinished_sets"))
    for row, status in enumerate(table["status"].to_pylist()):
        if status == "ok" and (only is None or only[row]):
            new = [name for name in lacking if name not in (unfinished[row] or ())]
            warnings[row] = [*(warnings[row] or ()), *map(lacking.get, new)]
            unfinished[row] = [*(unfinished[row] or ()), *new]
    for name, cells in (("warnings", warnings), ("unfinished_sets", unfinished)):
        table = table.set_column(table.schema.get_field_index(name), name, pa.array(cells, pa.list_(pa.string())))
    return table


def _failed_in_format_1(warnings: pa.ChunkedArray) -> pa.Array:
    failed: list[list[str]] = [[] for _ in range(len(warnings))]
    flat = pc.list_flatten(warnings).cast(pa.string())
    is_failure = pc.match_substring_regex(flat, _FAILURE)
    for row, warning in zip(
        pc.list_parent_indices(warnings).filter(is_failure).to_pylist(), flat.filter(is_failure).to_pylist()
    ):
        failed[row].append(warning.partition(":")[0])
    return pa.array(failed, pa.list_(pa.string()))
