"""A table's columns, read when they are needed, so that a wide one need not fit in memory twice."""

import itertools
import os
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from ...collection.arguments import is_frame
from ...errors import AsvdError, Unreachable, cause
from ...system.files import printable
from ...system.paths import given, slashed
from ...table.migration import with_schema
from ...table.reading import whole_parts

_BATCH_CELLS = 1 << 21


class TableReader:
    """A table to read from: a path, or whatever Arrow takes for a table."""

    def __init__(self, table: Any) -> None:
        is_path = isinstance(table, str | os.PathLike)
        self.name = printable(slashed(os.fspath(table))) if is_path else "the table"
        self._parts = list(whole_parts(given(table))) if is_path else []
        self._table = None if is_path else _as_arrow(table)
        schemas = [part.schema_arrow for part in self._parts] if self._table is None else [self._table.schema]
        try:
            whole = pa.unify_schemas(schemas, promote_options="permissive")
            self.schema = pa.schema([field.with_type(_ordinary(field.type)) for field in whole], whole.metadata)
            self._table = self._table if self._table is None else with_schema(self._table, self.schema)
        except pa.ArrowException as error:
            raise AsvdError(f"{self.name}: its columns do not fit together ({cause(error)})") from None
        self.length = sum(part.metadata.num_rows for part in self._parts) if self._table is None else len(self._table)

    def read(self, names: list[str]) -> pa.Table:
        if self._table is not None:
            return self._table.select(names)
        return pa.concat_tables([self._empty(names), *self.batches(names)])

    def batches(self, names: list[str]) -> Iterator[pa.Table]:
        """Yield the named columns in batches of bounded size, with nulls where a part lacks a column."""
        size = _BATCH_CELLS // max(len(names), 1)
        schema = self._empty(names).schema
        if self._table is not None:
            yield from (self._table.select(names).slice(start, size) for start in range(0, self.length, size))
            return
        try:
            for part in self._parts:
                present = list(filter(set(part.schema_arrow.names).__contains__, names))
                # Group by group, since Arrow keeps all that it has fetched ahead for one call.
                groups = (part.iter_batches(size, [group], present) for group in range(part.num_row_groups))
                for batch in itertools.chain.from_iterable(groups):
                    table = pa.Table.from_batches([batch]).replace_schema_metadata()
                    yield table if table.schema == schema else with_schema(table, schema)
        except (OSError, pa.ArrowException) as error:
            raise AsvdError(f"{self.name}: the table is damaged ({cause(error)})") from None
        except Unreachable as error:
            raise AsvdError(f"{self.name}: {error}") from None

    def _empty(self, names: list[str]) -> pa.Table:
        return pa.schema(map(self.schema.field, names)).empty_table()


def _ordinary(kind: pa.DataType) -> pa.DataType:
    """The type without string views, as which polars hands over text, and which Arrow cannot filter."""
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.list_(_ordinary(kind.value_type))
    return pa.large_string() if pa.types.is_string_view(kind) else kind


def _as_arrow(table: Any) -> pa.Table:
    if not (is_frame(table) or isinstance(table, Mapping) or hasattr(table, "__arrow_c_stream__")):
        raise AsvdError(f"the table must be a path, a pyarrow.Table or a data frame, not {type(table).__name__}")
    try:
        converted = pa.table(table)
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise AsvdError(f"the table cannot be read: {'; '.join(map(str, error.args))}") from None
    if isinstance(text := getattr(table, "attrs", {}).get("asvd"), str):  # Where pandas keeps our metadata.
        return converted.replace_schema_metadata({"asvd": text})
    return converted
