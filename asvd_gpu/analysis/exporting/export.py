"""Tables for spreadsheets, WEKA, other programs and music players."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, IgnoredOptionWarning, warn
from ...system.files import check_output, replacing
from ...system.paths import StrPath
from ...table.migration import with_schema
from ..checks import as_names, check_path
from ..data.dataset import Dataset, dataset
from ..data.table import Features, TableView, first_of_each_file
from ..lines import csv_header, csv_lines, float_rows, joined, json_lines
from ..options import Options, takes_options
from ..progress import in_parallel, working
from ..results import Export
from ..tasks.targets import find_target
from ..tracks.playlist import PLAYLIST_SUFFIXES, write_playlist
from .sorting import in_order, sorted_rows

_SUFFIXES = (".csv", ".arff", ".parquet", ".jsonl", *PLAYLIST_SUFFIXES)
_ARFF_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", '"': '\\"', "%": "\\%", "\n": "\\n", "\r": "\\r", "\t": "\\t"})
_ARFF_ROWS = 4096
_BATCH_BYTES = 200_000_000  # A batch is held as numbers, as cells and as lines.


@takes_options
def export(table: Any, output: StrPath, features: Features = None, *, options: Options) -> Export:
    """Write a table, or some of its rows in some order, for another program.

    CSV, Parquet and JSON Lines have every row and column. In CSV, text that a spreadsheet would run as a formula gets a
    leading apostrophe. ARFF has the usable rows, with the descriptors and then the label; `label`, `task` and
    `min_class` are for it alone. A playlist has each file, cue track or segment that a player can open, once.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The file to write, which ends in .csv, .parquet, .jsonl, .arff, .m3u or .m3u8.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.

    Returns:
        An `Export` with the numbers of rows and columns that were written.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> analysis.export(table, "levels.csv", overwrite=True)
        {'rows': 20, 'columns': 2}
    """
    check_path("output", output)
    for source in (table, options.labels):
        suffix = check_output(output, _SUFFIXES, options.overwrite, source=source)
    if suffix != ".arff" and (options.task or options.min_class):
        raise AsvdError("--task and --min-class are for ARFF; the other formats have every row")
    view = TableView(table, options)
    order = sorted_rows(view, options.sort)
    if suffix == ".arff":
        return _export_arff(output, view, order, features, options)
    if suffix in PLAYLIST_SUFFIXES:
        if features:
            warn("--features has no effect on a playlist.", IgnoredOptionWarning)
        return _export_playlist(output, view, order)
    unwanted = set(view.descriptors) - set(view.columns(features, any_type=True)) if features else set()
    names = [name for name in view.names if name not in unwanted]
    batches = in_order(view, names, order, Path(os.path.realpath(output)).parent)
    if suffix == ".parquet":
        _write_parquet(output, view.schema(names), batches, len(view))
    else:
        header, as_lines = (csv_header(names), csv_lines) if suffix == ".csv" else (b"", json_lines)
        _write(
            output, header, in_parallel(lambda batch: (len(batch), as_lines(batch)), batches, _BATCH_BYTES), len(view)
        )
    return {"rows": len(view), "columns": len(names)}


def _export_arff(output: StrPath, view: TableView, order: np.ndarray, features: Features, options: Options) -> Export:
    target = find_target(view, options)
    target.task.require_single_label("ARFF takes one label; export tags as CSV")
    data = dataset(view, target, view.columns(features, apart=target.columns), options.min_class)
    if not len(data.rows):
        raise AsvdError(f"{view.name} has no usable rows")
    header = _arff_header(data, as_names("label", options.label)[0], Path(view.name).stem)
    _write(output, header.encode(), _arff_lines(data, np.argsort(np.argsort(order)[data.rows])), len(data.rows))
    return {"rows": len(data.rows), "columns": len(data.columns) + 1}


def _export_playlist(output: StrPath, view: TableView, order: np.ndarray) -> Export:
    view.require_paths()
    has_failed = view.failed()
    if count := int(has_failed.sum()):
        warn(f"Left out {counted(count, 'row')} whose files could not be read.", DroppedRowsWarning)
    readable = order[~has_failed[order]]
    tracks = view.files()
    if "segment_s" in view.names:
        segments = np.unique(view.text("segment_s"), return_inverse=True)[1]
        tracks = tracks * len(view) + segments
    rows = first_of_each_file(readable, tracks)
    return {"rows": write_playlist(output, view, rows.tolist(), with_segments=True), "columns": 1}


def _write_parquet(path: StrPath, schema: pa.Schema, batches: Iterable[pa.Table], total: int) -> None:
    with (
        replacing(path) as temporary,
        open(temporary, "wb") as file,
        pq.ParquetWriter(file, schema, compression="zstd") as writer,
        working("Writing rows", total) as advance,
    ):
        for batch in filter(len, batches):
            writer.write_table(with_schema(batch, schema))
            advance(len(batch))


def _write(path: StrPath, header: bytes, batches: Iterable[tuple[int, bytes]], total: int) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file, working("Writing rows", total) as advance:
        file.write(header)
        for count, lines in batches:
            file.write(lines)
            advance(count)


def _arff_header(data: Dataset, label: str, relation: str) -> str:
    kind = "{" + ",".join(map(_quoted, data.names)) + "}" if data.task.has_classes else "numeric"
    attributes = [f"@attribute {_quoted(name)} numeric\n" for name in data.columns]
    return f"@relation {_quoted(relation)}\n\n{''.join(attributes)}@attribute {_quoted(label)} {kind}\n\n@data\n"


def _arff_lines(data: Dataset, order: np.ndarray) -> Iterator[tuple[int, bytes]]:
    classes = [_quoted(name).encode() for name in data.names]
    for start in range(0, len(data.rows), _ARFF_ROWS):
        values = data.values[order[start : start + _ARFF_ROWS]]
        y = data.y[order[start : start + _ARFF_ROWS]]
        last = [classes[code] for code in y] if data.task.has_classes else float_rows(y[:, None], b"?")
        yield len(values), joined(zip(float_rows(values, b"?"), last), b"\n")


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w+", text, re.ASCII) else f"'{text.translate(_ARFF_ESCAPES)}'"
