"""The function `read_graphs`, which hands saved graphs to other libraries."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AsvdError, Unreachable, cause, counted
from ..graph.saved import SavedGraph
from ..notices import DroppedRowsWarning, warn
from ..system.files import printable
from ..system.paths import StrPath, given
from .migration import with_schema
from .reading import whole_parts
from .schema import GRAPH_COLUMNS

_ROWS_AT_ONCE = 64


def read_graphs(path: StrPath) -> Iterator[SavedGraph]:
    """The graphs that `extract` has saved with `save_graphs`, one by one and in the table's order.

    Only a few are in memory at a time. Rows without a graph, such as those of silent or unreadable files, are left out
    with a warning.

    Args:
        path: The table of graphs: a file or a folder, on disk or in a bucket.

    Returns:
        An iterator of `SavedGraph`. Each has `to_networkx()`, whose nodes have their `envelope` and `community`; an
        `edge_index` for graph networks; and its `path`, `label` and `row`.

    Raises:
        AsvdError: If the table cannot be read, or holds no graphs.

    Example:
        >>> import numpy as np, asvd_gpu
        >>> clips = [np.random.default_rng(0).normal(size=22050)]
        >>> table = asvd_gpu.extract(clips, sample_rate=22050, save_graphs="graphs.parquet", overwrite=True)
        >>> [graph.envelope.shape for graph in asvd_gpu.read_graphs("graphs.parquet")]
        [(100,)]
    """
    path = given(path)
    name = printable(path)
    parts = list(whole_parts(path))
    for part in parts:
        if not {"path", *GRAPH_COLUMNS.names} <= set(part.schema_arrow.names):
            raise AsvdError(f"{name} holds no graphs; `asvd extract --save-graphs` writes a table that does")
    return _graphs(parts, name)


def _graphs(parts: list[pq.ParquetFile], name: str) -> Iterator[SavedGraph]:
    left_out = []
    for batch in _batches(parts, name):
        for number, row in enumerate(batch.drop_columns(GRAPH_COLUMNS.names).to_pylist()):
            cells = [batch[f"graph_{each}"][number].values for each in ("envelope", "community", "source", "target")]
            if any(cell is None for cell in cells):
                left_out.append(row["path"])
                continue
            try:
                arrays: list[np.ndarray] = [cell.to_numpy() for cell in cells]
                graph = SavedGraph(row, *arrays)
            except ValueError as error:
                raise AsvdError(f"{name}: the graph of {row['path']} is damaged: {error}") from None
            yield graph
    if left_out:
        warn(
            f"Left out {counted(len(left_out), 'row')} without a graph, such as that of {left_out[0]}; "
            "the table's columns error and warnings say why.",
            DroppedRowsWarning,
        )


def _batches(parts: list[pq.ParquetFile], name: str) -> Iterator[pa.Table]:
    """A few rows at a time, with the graphs' columns in our types, also if a data frame has written them."""
    try:
        for part in parts:
            schema = pa.schema(
                GRAPH_COLUMNS.field(field.name) if field.name in GRAPH_COLUMNS.names else field
                for field in part.schema_arrow
            )
            for group in range(part.num_row_groups):
                for batch in part.iter_batches(_ROWS_AT_ONCE, [group]):
                    yield with_schema(pa.Table.from_batches([batch]), schema)
    except Unreachable as error:
        raise AsvdError(f"{name}: {error}") from None
    except (OSError, pa.ArrowException) as error:
        raise AsvdError(f"{name}: the table is damaged ({cause(error)})") from None
