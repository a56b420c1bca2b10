"""Tables for spreadsheets and WEKA."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...errors import AsvdError
from ...system.files import check_output, replacing
from ...system.paths import StrPath
from ..checks import as_names, check_path
from ..data.dataset import Dataset, dataset
from ..data.table import Features, TableView
from ..options import Options, takes_options
from ..progress import in_parallel, working
from ..results import Export
from ..tasks.targets import find_target
from .lines import csv_cell, csv_lines, float_rows, joined

_ARFF_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", '"': '\\"', "%": "\\%", "\n": "\\n", "\r": "\\r", "\t": "\\t"})
_ARFF_ROWS = 4096
_BATCH_BYTES = 200_000_000  # A batch is held as numbers, as cells and as lines.


@takes_options
def export(table: Any, output: StrPath, features: Features = None, *, options: Options) -> Export:
    """Write a table for a spreadsheet or for WEKA.

    CSV has every row and column, and text that a spreadsheet would run as a formula gets a leading apostrophe. ARFF has
    the usable rows, with the descriptors and then the label. `label`, `task` and `min_class` are for ARFF only.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The file to write, which ends in .csv or .arff.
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
    suffix = check_output(output, (".csv", ".arff"), options.overwrite, source=options.labels)
    view = TableView(table, options)
    if suffix == ".arff":
        target = find_target(view, options)
        target.task.require_single_label("ARFF takes one label; export tags as CSV")
        data = dataset(view, target, view.columns(features, apart=target.columns), options.min_class)
        if not len(data.rows):
            raise AsvdError(f"{view.name} has no usable rows")
        _write(
            output,
            _arff_header(data, as_names("label", options.label)[0], Path(view.name).stem).encode(),
            _arff_lines(data),
            len(data.rows),
        )
        return {"rows": len(data.rows), "columns": len(data.columns) + 1}
    if options.task or options.min_class:
        raise AsvdError("--task and --min-class are for ARFF; CSV has every row")
    unwanted = set(view.descriptors) - set(view.columns(features, any_type=True)) if features else set()
    names = [name for name in view.names if name not in unwanted]
    lines = in_parallel(lambda batch: (len(batch), csv_lines(batch)), view.batches(names), _BATCH_BYTES)
    _write(output, _csv_header(names), lines, len(view))
    return {"rows": len(view), "columns": len(names)}


def write_csv(path: StrPath, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.write(_csv_header(header))
        file.writelines(joined([map(csv_cell, row)], b"\r\n") for row in rows)


def _write(path: StrPath, header: bytes, batches: Iterable[tuple[int, bytes]], total: int) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file, working("Writing rows", total) as advance:
        file.write(header)
        for count, lines in batches:
            file.write(lines)
            advance(count)


def _csv_header(names: list[str]) -> bytes:
    """The first line, with a byte-order mark, without which Excel misreads accents."""
    return codecs.BOM_UTF8 + joined([map(csv_cell, names)], b"\r\n")


def _arff_header(data: Dataset, label: str, relation: str) -> str:
    kind = "{" + ",".join(map(_quoted, data.names)) + "}" if data.task.has_classes else "numeric"
    attributes = [f"@attribute {_quoted(name)} numeric\n" for name in data.columns]
    return f"@relation {_quoted(relation)}\n\n{''.join(attributes)}@attribute {_quoted(label)} {kind}\n\n@data\n"


def _arff_lines(data: Dataset) -> Iterator[tuple[int, bytes]]:
    classes = [_quoted(name).encode() for name in data.names]
    for start in range(0, len(data.rows), _ARFF_ROWS):
        values = data.values[start : start + _ARFF_ROWS]
        y = data.y[start : start + _ARFF_ROWS]
        last = [classes[code] for code in y] if data.task.has_classes else float_rows(y[:, None], b"?")
        yield len(values), joined(zip(float_rows(values, b"?"), last), b"\n")


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w+", text, re.ASCII) else f"'{text.translate(_ARFF_ESCAPES)}'"
