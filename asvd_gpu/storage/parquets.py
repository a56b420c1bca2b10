"""Parquet files that hold audio, as Hugging Face's data sets do. Each row is a member."""

import contextlib
import itertools
import json
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AudioError, ErrorCode
from .audio_columns import audio_columns, declared_features, is_binary, sounds_in
from .locations import ByteRange, Location, StreamMember
from .members import Member
from .source import ByteSource, InMemory, as_file

_ROWS_AT_ONCE = 8
_BUFFER = 1 << 20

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


def holds_audio(table: pq.ParquetFile) -> bool:
    """Whether a column holds audio itself. One whose every row has only a path makes the table a list."""
    leaves = [table.schema.column(number).path for number in range(len(table.schema))]

    def has_only_paths(column: str) -> bool:
        if f"{column}.bytes" not in leaves or f"{column}.path" not in leaves or f"{column}.array" in " ".join(leaves):
            return False
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        chunks = (group.column(leaves.index(f"{column}.bytes")) for group in groups)
        return all(chunk.is_stats_set and chunk.statistics.null_count == chunk.num_values for chunk in chunks)

    return not all(map(has_only_paths, audio_columns(table.schema_arrow)))


def parquet_members(archive: ByteSource, whole: ByteRange, wanted: str | None) -> Iterator[Member]:
    """A member for each recording in the column `wanted`, or else in the likeliest column of audio."""
    with open_parquet(archive) as table:
        schema = table.schema_arrow
        columns = audio_columns(schema)
        audio = next((name for name in columns if not wanted or name.lower() == wanted.lower()), None)
        if not audio:
            has = f"; --path-column takes {' or '.join(columns)}" if columns else ""
            raise AudioError(f"the table has no column of audio{f' named {wanted!r}' if wanted else ''}{has}")
        notice = f"Taking the audio in the column {audio!r}; --path-column chooses {' or '.join(columns[1:])} instead."
        others = [field.name for field in schema if field.name not in columns and is_plain(field.type)]
        batches = table.iter_batches(_ROWS_AT_ONCE, columns=[audio, *others], use_threads=False)
        rows = (pair for batch in batches for pair in zip(batch[audio], python_rows(batch.select(others))))
        classes = class_names(schema)
        numbers = itertools.count()
        for row_number, (cell, row) in enumerate(rows):
            cells = with_class_names(row, classes)
            for sound, path in sounds_in(cell, row):
                content = sound if isinstance(sound, bytes) else b""
                location: Location = StreamMember(
                    size=len(content),
                    modified=whole.modified,
                    version=f"{zlib.crc32(content):08x}",
                    number=next(numbers),
                    container_size=whole.size,
                    validator=whole.validator,
                )
                location = (
                    location
                    if content
                    else location.refused(
                        str(sound or "the row holds no audio bytes"), ErrorCode.DAMAGED if sound else ErrorCode.EMPTY
                    )
                )
                yield Member(
                    path or f"row-{row_number}",
                    location,
                    InMemory(content),
                    cells=cells,
                    outside=None if sound else path,
                    notice=notice if len(columns) > 1 and not wanted else None,
                )


def python_rows(batch: pa.RecordBatch) -> list[dict[str, Any]]:
    """The rows as Python's values. Its times have no nanoseconds, so those are cut off."""
    schema = pa.schema(field.with_type(_in_microseconds(field.type)) for field in batch.schema)
    try:
        return (batch if schema.equals(batch.schema) else batch.cast(schema, safe=False)).to_pylist()
    except (OverflowError, ValueError) as error:
        raise AudioError(f"a date or time in the table cannot be read ({error})") from None


def _in_microseconds(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_in_microseconds(field.type)) for field in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return kind if (element := _in_microseconds(kind.value_type)) == kind.value_type else pa.large_list(element)
    if getattr(kind, "unit", None) != "ns":
        return kind
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    return pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us")


def plain_columns(table: pq.ParquetFile) -> list[str]:
    """The columns whose values make sense as text, and of a column of audio the paths."""
    schema = table.schema_arrow
    structures = [field for field in schema if pa.types.is_struct(field.type) and field.name in audio_columns(schema)]
    with_paths = {field.name for field in structures if field.type.get_field_index("path") >= 0}
    return [
        f"{field.name}.path" if field.name in with_paths else field.name
        for field in schema
        if field.name in with_paths or is_plain(field.type)
    ]


def is_plain(kind: pa.DataType) -> bool:
    """Whether its values make sense as text in a cell."""
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return not pa.types.is_floating(kind.value_type) and is_plain(kind.value_type)
    if pa.types.is_struct(kind):
        return all(is_plain(field.type) for field in kind)
    return not (is_binary(kind) or pa.types.is_nested(kind))


def class_names(schema: pa.Schema) -> dict[str, dict[int, Any]]:
    """The class names by number, for each column in which Hugging Face numbers its classes."""
    declared = {name: each.get("feature", each) for name, each in declared_features(schema).items()}
    names = {name: each.get("names") for name, each in declared.items() if isinstance(each, dict)}
    return {name: dict(enumerate(each)) for name, each in names.items() if isinstance(each, list)}


def with_class_names(row: dict[str, Any], classes: dict[str, dict[int, Any]]) -> dict[str, Any]:
    """The row with class names in place of numbers. A number without a name, such as -1, means no class."""
    for column in classes.keys() & row.keys():
        values = row[column] if isinstance(row[column], list) else [row[column]]
        row[column] = [classes[column].get(value) if isinstance(value, int) else value for value in values]
    return row


def with_metadata_text(schema: pa.Schema, text: str) -> pa.Schema:
    return schema.with_metadata({_KEY: text, _PANDAS_KEY: json.dumps({"asvd": text})})


def metadata_text(schema: pa.Schema) -> str | bytes | None:
    """What a table of ours says about itself; None for any other."""
    keys = schema.metadata or {}
    try:
        return keys[_KEY] if _KEY in keys else json.loads(keys[_PANDAS_KEY])["asvd"]
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
