"""Parquet files that hold audio as bytes, as Hugging Face's data sets do. Each row is a member."""

import contextlib
import json
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AudioError
from .members import Member
from .place import Place
from .source import ByteSource, InMemory, as_file

_ROWS_AT_ONCE, _BUFFER = 8, 1 << 20
_AUDIO_NAMES = ("audio", "wav", "mp3", "flac", "ogg", "sound", "bytes")

_KEY = b"asvd"
_PANDAS_KEY = b"PANDAS_ATTRS"  # pandas drops other keys, but carries this one through a frame's `attrs`.


@contextlib.contextmanager
def open_parquet(file: ByteSource) -> Iterator[pq.ParquetFile]:
    try:
        yield pq.ParquetFile(as_file(file), buffer_size=_BUFFER, pre_buffer=False)
    except AudioError:
        raise
    except (OSError, pa.ArrowException):
        raise AudioError("this is not a Parquet table, or it is damaged") from None


def audio_column(schema: pa.Schema) -> str | None:
    """A column of structures with `bytes`, or one of bytes that is named like audio."""
    declared = _features(schema)
    ranks = {}
    for field in schema:
        kind = declared.get(field.name, {}).get("_type", "Audio")
        is_named = any(word in field.name.lower() for word in _AUDIO_NAMES)
        has_bytes = pa.types.is_struct(field.type) and field.type.get_field_index("bytes") >= 0
        if (has_bytes and kind != "Image") or (is_named and _is_binary(field.type)):
            ranks[field.name] = kind != "Audio", not is_named
    return min(ranks, key=ranks.__getitem__, default=None)


def parquet_members(archive: ByteSource, whole: Place) -> Iterator[Member]:
    with open_parquet(archive) as table:
        schema = table.schema_arrow
        if not (audio := audio_column(schema)):
            raise AudioError("the table has no column of audio bytes")
        others = [field.name for field in schema if field.name != audio and is_plain(field.type)]
        batches = table.iter_batches(_ROWS_AT_ONCE, columns=[audio, *others], use_threads=False)
        classes = class_names(schema)
        for number, row in enumerate(row for batch in batches for row in batch.to_pylist()):
            sound = row.pop(audio)
            content, name = (sound.get("bytes"), sound.get("path")) if isinstance(sound, dict) else (sound, None)
            content = content if isinstance(content, bytes) else b""
            place = Place("stream", len(content), whole.modified, number, 0, whole.size, f"{zlib.crc32(content):08x}")
            place = place if content else place.refused("the row holds no audio bytes")
            name = name if name and isinstance(name, str) else f"row-{number}"
            yield Member(name, place, InMemory(content), cells=with_class_names(row, classes))


def is_plain(kind: pa.DataType) -> bool:
    """Whether its values make sense as text in a cell."""
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return not pa.types.is_floating(kind.value_type) and is_plain(kind.value_type)
    if pa.types.is_struct(kind):
        return all(is_plain(field.type) for field in kind)
    return not (_is_binary(kind) or pa.types.is_nested(kind))


def class_names(schema: pa.Schema) -> dict[str, dict[int, Any]]:
    """For the columns in which Hugging Face numbers the classes."""
    declared = {name: each.get("feature", each) for name, each in _features(schema).items()}
    names = {name: each.get("names") for name, each in declared.items() if isinstance(each, dict)}
    return {name: dict(enumerate(each)) for name, each in names.items() if isinstance(each, list)}


def with_class_names(row: dict[str, Any], classes: dict[str, dict[int, Any]]) -> dict[str, Any]:
    """A number without a name, such as -1, marks a row without a class."""
    for column in classes.keys() & row.keys():
        values = row[column] if isinstance(row[column], list) else [row[column]]
        row[column] = [classes[column].get(value) if isinstance(value, int) else value for value in values]
    return row


def _features(schema: pa.Schema) -> dict[str, dict]:
    try:
        features = json.loads(schema.metadata[b"huggingface"])["info"]["features"]
        return {name: each for name, each in features.items() if isinstance(each, dict)}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return {}


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_binary_view(kind)


def with_metadata_text(schema: pa.Schema, text: str) -> pa.Schema:
    return schema.with_metadata({_KEY: text, _PANDAS_KEY: json.dumps({"asvd": text})})


def metadata_text(schema: pa.Schema) -> str | bytes | None:
    """What a table of ours says about itself; None for any other."""
    keys = schema.metadata or {}
    try:
        return keys[_KEY] if _KEY in keys else json.loads(keys[_PANDAS_KEY])["asvd"]
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
