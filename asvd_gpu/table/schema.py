"""The table's columns, and the feature sets and settings behind them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from .. import __version__
from ..features import NAMES, is_stored_built_in
from ..features.base import FeatureSet
from ..settings import Settings, describe_differences
from .metadata import FORMAT_VERSION, Metadata

FILE_COLUMNS: pa.Schema = pa.schema(
    [
        ("path", pa.string()),
        ("status", pa.string()),
        ("error", pa.string()),
        ("warnings", pa.list_(pa.string())),
        ("sample_rate", pa.int64()),
        ("channels", pa.int64()),
        ("duration_s", pa.float64()),
        ("start_s", pa.float64()),
        ("analysed_s", pa.float64()),
        ("backend", pa.string()),
        ("community_engine", pa.string()),
        ("file_size", pa.int64()),
        ("file_modified_ns", pa.int64()),
        ("file_digest", pa.string()),
        ("unfinished_sets", pa.list_(pa.string())),
        ("segment_s", pa.string()),
        ("tag_title", pa.string()),
        ("tag_artist", pa.string()),
        ("tag_album", pa.string()),
        ("tag_genre", pa.string()),
        ("tag_year", pa.int64()),
        ("tag_bpm", pa.float64()),
        ("file_has_tags", pa.bool_()),
        ("file_codec", pa.string()),
        ("file_bit_rate", pa.int64()),
        ("error_code", pa.string()),
        ("file_needs_secret", pa.bool_()),
    ]
)
GRAPH_COLUMNS = pa.schema(
    [
        ("graph_envelope", pa.list_(pa.float64())),
        ("graph_source", pa.list_(pa.int32())),
        ("graph_target", pa.list_(pa.int32())),
        ("graph_community", pa.list_(pa.int32())),
    ]
)
_TYPES = {"float": pa.float64(), "int": pa.int64(), "text": pa.string(), "floats": pa.list_(pa.float64())}


def kind_of(column_type: pa.DataType) -> str:
    """Whether a set's column holds a "list", "text" or a "number". A data frame may have changed its exact type."""
    if pa.types.is_nested(column_type):
        return "list"
    is_text = column_type in (pa.string(), pa.large_string(), pa.string_view()) or pa.types.is_dictionary(column_type)
    return "text" if is_text else "number"


class SetColumns(NamedTuple):
    """What a table knows of a feature set, even one that this run cannot compute."""

    version: int
    fields: list[pa.Field]
    descriptors: list[str]

    def is_same(self, other: SetColumns) -> bool:
        columns = [[(field.name, kind_of(field.type)) for field in each.fields] for each in (self, other)]
        return self.version == other.version and columns[0] == columns[1]


@dataclass(frozen=True)
class TableContents:
    """What the rows of a table or a journal hold."""

    kind: str
    sets: dict[str, SetColumns]
    settings: dict[str, Any]
    has_former_default: bool = False
    """The rows describe the first 30 s because an earlier release did so by default."""

    @classmethod
    def of(cls, sets: Iterable[FeatureSet], settings: Settings, kind: str) -> TableContents:
        described = {}
        names: list[str] = []
        for each in sets:
            fields = [pa.field(name, _TYPES[column.kind]) for name, column in each.named_columns.items()]
            described[each.name] = SetColumns(each.version, fields, each.descriptors)
            names += each.settings
        return cls(kind, described, settings.recorded(names))

    @classmethod
    def stored(cls, metadata: Metadata, fields: list[pa.Field]) -> TableContents:
        """The contents of a stored file. `fields` are the computed columns that are really there."""
        sets = {
            name: SetColumns(
                version,
                [
                    field
                    for field in fields
                    if field.name.startswith(f"{name}_") and field.name not in FILE_COLUMNS.names
                ],
                metadata["descriptors"][name],
            )
            for name, version in metadata["feature_sets"].items()
        }
        return cls(metadata["kind"], sets, metadata["settings"], metadata["has_former_default"])

    @cached_property
    def schema(self) -> pa.Schema:
        """The columns that workers fill. The label, a list's columns and the user's are joined in on writing."""
        features = [field for each in self.sets.values() for field in each.fields]
        return pa.schema([*FILE_COLUMNS, *features, *(GRAPH_COLUMNS if self.kind == "graphs" else ())])

    @property
    def metadata(self) -> Metadata:
        return {
            "format": FORMAT_VERSION,
            "kind": self.kind,
            "package": __version__,
            "feature_sets": {name: each.version for name, each in self.sets.items()},
            "settings": self.settings,
            "has_former_default": self.has_former_default,
            "descriptors": {name: each.descriptors for name, each in self.sets.items()},
        }

    @property
    def has_window_rows(self) -> bool:
        """Whether a row describes one window. Graphs cannot be pooled, so theirs do even if the descriptors are."""
        return bool(self.settings["window"]) and (self.kind == "graphs" or not self.settings["pool"])

    @property
    def window_hop(self) -> float | None:
        """The seconds from one row's start to the next, if the windows are not pooled."""
        return None if self.settings["pool"] else self.settings["hop"] or self.settings["window"]

    def is_built_in(self, name: str) -> bool:
        return is_stored_built_in(name, self.sets[name].descriptors)

    def keeping(self, older: TableContents) -> TableContents:
        """These contents, with the sets that only `older` has."""
        sets = older.sets | self.sets
        settings = older.settings | self.settings
        order = sorted(sets, key=lambda name: (NAMES.index(name) if name in NAMES else len(NAMES), name))
        return dataclasses.replace(self, sets={name: sets[name] for name in order}, settings=settings)

    def conflicts_with(self, stored: TableContents) -> list[str]:
        """Why rows made under `stored` cannot stand beside new ones."""
        if stored.kind != self.kind:
            return [f"{stored.kind} instead of {self.kind}"]
        shared = [name for name in self.sets if name in stored.sets]
        return [
            *(f"another set named {name}" for name in shared if self.is_built_in(name) != stored.is_built_in(name)),
            *(
                f"version {stored.sets[name].version} of {name}, from a newer asvd-gpu"
                for name in shared
                if self.is_built_in(name) and stored.is_built_in(name)
                if stored.sets[name].version > self.sets[name].version
            ),
            *describe_differences(stored.settings, self.settings),
        ]
