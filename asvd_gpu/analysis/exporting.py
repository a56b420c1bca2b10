"""Tables for spreadsheets and WEKA."""

import itertools
import re
from collections.abc import Iterable
from numbers import Number
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import AsvdError
from ..system.files import StrPath, check_output, replacing
from .checks import check_path, check_texts
from .data import Dataset, dataset
from .progress import in_parallel, working
from .study import Features, Study, Where
from .targets import REGRESSION, TAGS, find_target

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_ARFF_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", '"': '\\"', "%": "\\%", "\n": "\\n", "\r": "\\r", "\t": "\\t"})
_ARFF_ROWS, _BATCH_BYTES = 4096, 200_000_000  # A batch is held as numbers, as cells and as lines.


def export(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    label: str = "label",
    labels: Any = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    where: Where = None,
    task: str | None = None,
    min_class: int | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write `.csv` (every row and column) or `.arff` (usable rows; the descriptors, then the label).

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe.

    Args:
        table, features, labels, encoding, root, path_column, where: As for `compare`.
        output: The file to write.
        label, task, min_class: For ARFF, as for `compare`.
        overwrite: Replace `output` if it exists.
    """
    check_path("output", output)
    check_texts(task=task)
    suffix = check_output(output, (".csv", ".arff"), overwrite, source=labels)
    study = Study(table, labels, encoding, root, path_column, where)
    if suffix == ".arff":
        target = find_target(study, label, task)
        if target.task == TAGS:
            raise AsvdError("ARFF takes one label; export tags as CSV")
        data = dataset(study, target, study.columns(features, apart=target.columns), min_class)
        if not len(data.rows):
            raise AsvdError(f"{study.name} has no usable rows")
        header, starts = _arff_header(data, label, Path(study.name).stem), range(0, len(data.rows), _ARFF_ROWS)
        _write(output, header, in_parallel(lambda start: _arff_lines(data, start), starts), len(data.rows))
        return {"rows": len(data.rows), "columns": len(data.columns) + 1}
    if task or min_class:
        raise AsvdError("--task and --min-class are for ARFF; CSV has every row")
    unwanted = set(study.descriptors) - set(study.columns(features)) if features else set()
    names = [name for name in study.names if name not in unwanted]
    header = "\ufeff" + ",".join(map(_quoted_cell, names)) + "\r\n"  # Without the mark, Excel misreads accents.
    _write(output, header, in_parallel(_csv_lines, study.batches(names), _BATCH_BYTES), len(study))
    return {"rows": len(study), "columns": len(names)}


def _write(path: StrPath, header: str, batches: Iterable[pa.Array], total: int) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file, working("Writing rows", total) as advance:
        file.write(header.encode())
        for lines in batches:
            file.writelines(lines.cast(pa.large_binary()).to_pylist())
            advance(len(lines))


def _csv_lines(batch: pa.Table) -> pa.Array:
    return _lines([_csv_cells(column.combine_chunks()) for column in batch.columns], "", "\r\n")


def _csv_cells(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return _decimals(column)
    if pa.types.is_integer(column.type):
        return column.cast(pa.string())
    return pa.array(map(_quoted_cell, column.to_pylist()), pa.string())


def _decimals(column: pa.Array) -> pa.Array:
    """A whole number keeps its point, so that the column is read as floats again."""
    column = column.cast(pa.float32()) if pa.types.is_float16(column.type) else column
    texts, is_whole = column.cast(pa.string()), pc.equal(pc.floor(column), column)
    return pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0") if is_whole.true_count else texts


def _quoted_cell(value: Any) -> str:
    """Quoted, text stays one cell even where the spreadsheet splits at semicolons."""
    if value is None or isinstance(value, Number):
        return "" if value is None else str(value)
    return '"' + str(_cell(value)).replace('"', '""') + '"'


def _lines(cells: list[pa.Array], null: str, ending: str) -> pa.Array:
    joined = pc.binary_join_element_wise(*cells, ",", null_handling="replace", null_replacement=null)
    return pc.binary_join_element_wise(joined, ending, "")


def write_csv(path: StrPath, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8-sig", newline="") as file:
        for row in itertools.chain([header], rows):
            file.write(",".join(map(_quoted_cell, row)) + "\r\n")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = "; ".join("" if item is None else str(item) for item in value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _arff_header(data: Dataset, label: str, relation: str) -> str:
    kind = "numeric" if data.task == REGRESSION else f"{{{','.join(map(_quoted, data.names))}}}"
    attributes = [f"@attribute {_quoted(name)} numeric\n" for name in data.columns]
    return f"@relation {_quoted(relation)}\n\n{''.join(attributes)}@attribute {_quoted(label)} {kind}\n\n@data\n"


def _arff_lines(data: Dataset, start: int) -> pa.Array:
    values, truth = data.values[start : start + _ARFF_ROWS], pa.array(data.truth[start : start + _ARFF_ROWS])
    cells = [_decimals(pa.array(column, from_pandas=True)) for column in values.T]
    last = _decimals(truth) if data.task == REGRESSION else pa.array(map(_quoted, data.names), pa.string()).take(truth)
    return _lines([*cells, last], "?", "\n")


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w+", text, re.ASCII) else f"'{text.translate(_ARFF_ESCAPES)}'"
