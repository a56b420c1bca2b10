"""Lists whose values have names and types: JSON, JSON Lines, Parquet and data frames."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError
from ...storage.parquets import class_names, is_plain, open_parquet, plain_columns, python_rows, with_class_names
from ...storage.source import ByteSource
from .columns import Entry, PathColumn, carried, flattened, tell_guess
from .lhotse import flat_record, is_lhotse

Record = tuple[str, Mapping[Any, Any]]
"""Where it stands, such as "line 3", and its values."""


def json_records(text: str) -> Iterator[Record]:
    """An object on each line, or one array of objects."""
    is_array = text.lstrip().startswith("[")
    for line, part in enumerate([text] if is_array else text.split("\n"), 1):
        try:
            value: Any = json.loads(part) if part.strip() else None
        except (ValueError, RecursionError) as error:
            number = line - 1 + getattr(error, "lineno", 1)
            raise AsvdError(f"line {number} is not valid JSON; each line must hold one object") from None
        for number, record in enumerate(value, 1) if is_array else [(line, value)] * bool(part.strip()):
            where = f"{'item' if is_array else 'line'} {number}"
            if not isinstance(record, dict):
                raise AsvdError(f'{where} is not an object such as {{"path": "a.wav"}}')
            yield where, flat_record(record, where) if is_lhotse(record) else record


def parquet_records(file: ByteSource) -> Iterator[Record]:
    with open_parquet(file) as table:
        yield from _arrow_records(table.iter_batches(4096, columns=plain_columns(table)), table.schema_arrow)


def frame_records(frame: pa.Table) -> Iterator[Record]:
    for number, field in enumerate(frame.schema):
        if pa.types.is_struct(field.type) and not is_plain(field.type) and field.type.get_field_index("path") >= 0:
            frame = frame.set_column(number, f"{field.name}_path", pc.struct_field(frame.column(number), "path"))
    plain = frame.select([number for number, field in enumerate(frame.schema) if is_plain(field.type)])
    return _arrow_records(plain.to_batches(4096), frame.schema)


def _arrow_records(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[Record]:
    classes = class_names(schema)
    for number, row in enumerate((row for batch in batches for row in python_rows(batch)), 1):
        row.pop("__index_level_0__", None)  # What is left of pandas' index after filtering.
        yield f"row {number}", with_class_names(row, classes)


def record_entries(records: Iterator[Record], wanted: PathColumn) -> Iterator[Entry]:
    rows = ((where, dict(flattened(record))) for where, record in records)
    if not (first := next(rows, None)):
        return
    path_name = _path_name(first[1], wanted)
    for where, row in itertools.chain([first], rows):
        if not (path := row.pop(path_name, None)):
            raise AsvdError(f"{where} has nothing in the column {path_name!r}")
        texts = list(row.values())
        yield Entry(path, {name: texts[column] for column, name in carried(list(row))})


def _path_name(row: dict[str, str | None], wanted: PathColumn) -> str:
    names = list(row)
    if (column := wanted.among(names)) is not None:
        return names[column]
    if not wanted.name and (audio := [name for name, text in row.items() if text and has_audio_suffix(text)]):
        return audio[0]
    if (column := wanted.guess_among(names)) is None:
        raise wanted.not_found(names)
    tell_guess(names[column])
    return names[column]
