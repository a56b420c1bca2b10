"""A table's rows in the order that `--sort` asks for."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from ...table.gathering import gather
from ...table.migration import with_schema
from ..checks import as_names
from ..data.cells import numbers_of, texts_of
from ..data.table import TableView


def sorted_rows(view: TableView, sort: str | Iterable[str] | None) -> np.ndarray:
    """The numbers of the rows, sorted by these columns. A leading minus sorts downwards, and nulls always come last."""
    keys = []
    for item in as_names("sort", sort):
        for name in [item] if item in view.names else map(str.strip, item.split(",")):
            is_falling = name.startswith("-") and name not in view.names
            ranks = _ranks(view.column(name[1:] if is_falling else name), name)
            keys.append(-ranks if is_falling else ranks)
    return np.lexsort(keys[::-1]) if keys else np.arange(len(view))


def in_order(view: TableView, names: list[str], order: np.ndarray, folder: Path) -> Iterator[pa.Table]:
    """These columns in batches, with the rows in this order. Meanwhile they wait in a temporary file in `folder`."""
    if (np.diff(order) > 0).all():
        yield from view.batches(names)
        return
    schema = view.schema(names).remove_metadata()
    sizes = []
    with tempfile.TemporaryFile(dir=folder) as file:
        with pa.ipc.new_file(file, schema) as writer:
            for table in view.batches(names):
                for batch in with_schema(table, schema).combine_chunks().to_batches():
                    writer.write_batch(batch)
                    sizes.append(len(batch))
        reader = pa.ipc.open_file(file)
        stored = np.empty(len(order), [("batch", "i4"), ("row", "i4")])
        stored["batch"] = np.repeat(np.arange(len(sizes)), sizes)
        stored["row"] = np.concatenate(list(map(np.arange, sizes)))
        ends = np.r_[np.arange(max(sizes), len(order), max(sizes)), len(order)]
        yield from filter(None, gather(lambda number: pa.table(reader.get_batch(number)), stored[order], ends, folder))


def _ranks(column: pa.ChunkedArray, name: str) -> np.ndarray:
    """Numbers that rise with the cells; NaN for null. Numbers within text count as such, so 8A comes before 10A."""
    if pa.types.is_nested(column.type):
        raise AsvdError(f"cannot sort by {name!r}, whose cells are lists")
    if (numbers := numbers_of(column)) is not None:
        return numbers
    texts = texts_of(column)
    ordered = sorted(
        set(texts) - {""}, key=lambda text: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text)
    )
    ranks = {text: rank for rank, text in enumerate(ordered)}
    return np.array([ranks.get(text, np.nan) for text in texts], float)
