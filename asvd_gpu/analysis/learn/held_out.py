"""The file that `evaluate --predictions` writes: each row's prediction from the fold that held it out."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import counted
from ...system.files import printable, replacing
from ...system.paths import StrPath
from ..data.dataset import Dataset
from ..data.groups import Grouping
from ..data.table import TableView
from ..data.task import FoldPredictions
from ..lines import csv_header, csv_lines, json_lines
from .learners import Learner

log = logging.getLogger(__name__)

SUFFIXES = (".csv", ".parquet", ".jsonl")


class PredictionWriter:
    """Writes the predictions repeat by repeat, since those of a large table would not all fit into memory."""

    def __init__(
        self, write: Callable[[pa.Table], None], view: TableView, data: Dataset, grouping: Grouping, split: str | None
    ) -> None:
        self.line_count = 0
        self._write = write
        self._data = data
        about = {name: view.column(name) for name in ("path", "start_s", "segment_s") if name in view.names}
        named = {"group": next(iter(grouping.columns), None), "split": split}
        about |= {name: view.column(column) for name, column in named.items() if column}
        self._about_rows = pa.table({"row": view.source_rows(), **about}).take(data.rows)

    def add(
        self, features: str, learner: Learner, repeat: int, tested: list[np.ndarray], folds: list[FoldPredictions]
    ) -> None:
        """Writes one repeat of one learner, in the table's order. `tested` has the rows of each of the `folds`."""
        rows = np.concatenate(tested)
        run = {
            "features": pa.repeat(features, len(rows)),
            "classifier": pa.repeat(learner.name, len(rows)),
            "k": pa.repeat(pa.scalar(learner.about.get("k"), pa.int64()), len(rows)),
            "repeat": np.full(len(rows), repeat + 1),
            "fold": np.repeat(np.arange(len(folds)) + 1, list(map(len, tested))),
        }
        answers = pa.concat_tables(
            pa.table(self._data.task.prediction_columns(fold, self._data.names)) for fold in folds
        )
        parts = self._about_rows.take(rows), pa.table(run), answers
        lines = pa.table({name: part[name] for part in parts for name in part.column_names})
        self._write(lines.take(np.argsort(rows)))
        self.line_count += len(rows)


@contextlib.contextmanager
def writing_predictions(
    path: StrPath, view: TableView, data: Dataset, grouping: Grouping, split: str | None
) -> Iterator[PredictionWriter]:
    """A writer to a file with one of the `SUFFIXES`, which takes its place only once it is complete."""
    suffix = os.path.splitext(path)[1].lower()
    with replacing(path) as temporary, open(temporary, "wb") as file, contextlib.ExitStack() as stack:
        parquet = None

        def write(lines: pa.Table) -> None:
            nonlocal parquet
            if suffix == ".parquet":
                parquet = parquet or stack.enter_context(pq.ParquetWriter(file, lines.schema))
                parquet.write_table(lines)
            elif suffix == ".csv":
                file.write((b"" if file.tell() else csv_header(lines.column_names)) + csv_lines(lines))
            else:
                file.write(json_lines(lines))

        yield (writer := PredictionWriter(write, view, data, grouping, split))
    log.info(
        f"{printable(os.fspath(path))}: {counted(writer.line_count, 'prediction')}, "
        "one for each tested row in each repeat of each result."
    )
