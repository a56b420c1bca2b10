"""The table's format: its columns and metadata, and reading it back."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .. import __version__
from ..errors import AsvdError, cause
from ..features.base import FeatureSet
from ..settings import Settings
from ..system.files import StrPath, printable

FORMAT_VERSION = 1
PART_PATTERN = "part-[0-9][0-9][0-9][0-9][0-9].parquet"
_METADATA_KEY = b"asvd"

FILE_COLUMNS = pa.schema(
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

Metadata = dict[str, Any]
Row = dict[str, Any]


@dataclass(frozen=True)
class Recipe:
    sets: tuple[FeatureSet, ...]
    settings: Settings
    saves_graphs: bool = False


def computed_schema(recipe: Recipe) -> pa.Schema:
    """The columns that workers fill. The label and a list's columns are joined in on writing."""
    features = [(name, _TYPES[column.kind]) for each in recipe.sets for name, column in each.named_columns.items()]
    return pa.schema([*FILE_COLUMNS, *features, *(GRAPH_COLUMNS if recipe.saves_graphs else ())])


def describe_recipe(recipe: Recipe) -> Metadata:
    return {
        "format": FORMAT_VERSION,
        "kind": "graphs" if recipe.saves_graphs else "descriptors",
        "package": __version__,
        "feature_sets": {each.name: each.version for each in recipe.sets},
        "settings": recipe.settings.recorded(name for each in recipe.sets for name in each.settings),
        "descriptors": {
            each.name: [name for name, column in each.named_columns.items() if column.descriptor]
            for each in recipe.sets
        },
    }


def differences(stored: Metadata, wanted: Metadata) -> list[str]:
    """Why rows made under `stored` cannot stand beside new ones."""
    if stored["kind"] != wanted["kind"]:
        return [f"{stored['kind']} instead of {wanted['kind']}"]
    old, new = stored["feature_sets"], wanted["feature_sets"]
    if old.keys() != new.keys():
        return [f"features {','.join(old)} instead of {','.join(new)}"]
    return [
        *(f"version {old[name]} of {name} instead of {new[name]}" for name in new if old[name] != new[name]),
        *(f"other columns in {name}" for name in new if stored["descriptors"][name] != wanted["descriptors"][name]),
        *(
            f"--{name.replace('_', '-')} {stored['settings'].get(name)} instead of {value}"
            for name, value in wanted["settings"].items()
            if stored["settings"].get(name) != value
        ),
    ]


def with_metadata(schema: pa.Schema, metadata: Metadata) -> pa.Schema:
    return schema.with_metadata({_METADATA_KEY: json.dumps(metadata)})


def metadata_of(schema: pa.Schema, name: str) -> Metadata | None:
    """None for a table that is not ours."""
    stored = (schema.metadata or {}).get(_METADATA_KEY)
    return None if stored is None else checked_metadata(stored, name)


def checked_metadata(text: str | bytes, name: str) -> Metadata:
    try:
        metadata = json.loads(text)
        is_newer = metadata["format"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise AsvdError(f"{name}: its metadata is damaged") from None
    if is_newer:
        raise AsvdError(f"{name} has format {metadata['format']}, from a newer asvd-gpu; upgrade to open it")
    return metadata


def parts_of(path: StrPath) -> list[Path]:
    return sorted(Path(path).glob(PART_PATTERN)) if os.path.isdir(path) else [Path(path)]


def open_part(path: Path) -> pq.ParquetFile:
    try:
        # By bytes, since Arrow takes a text name to be UTF-8 or a URL.
        return pq.ParquetFile(pa.OSFile(os.fsencode(path)))
    except (OSError, pa.ArrowException) as error:
        reason = "this is not a Parquet table, or it is damaged" if os.access(path, os.R_OK) else cause(error)
        raise AsvdError(f"{printable(str(path))}: {reason if path.exists() else 'no such file or folder'}") from None


def read_table(path: StrPath) -> pa.Table:
    """A file or a dataset, with its metadata."""
    if not (parts := parts_of(path)):
        raise AsvdError(f"{printable(os.fspath(path))} holds no table; make one with `asvd extract`")
    try:
        table = pa.concat_tables([open_part(part).read() for part in parts])
    except (OSError, pa.ArrowException) as error:
        raise AsvdError(f"{printable(os.fspath(path))}: the table is damaged ({cause(error)})") from None
    metadata_of(table.schema, printable(os.fspath(path)))
    return table
