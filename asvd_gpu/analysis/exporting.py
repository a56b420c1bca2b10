"""Tables for spreadsheets and WEKA."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..system.files import StrPath, check_output, replacing
from .data import Dataset, Features, Study

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_ARFF_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", '"': '\\"', "%": "\\%", "\n": "\\n", "\r": "\\r", "\t": "\\t"})


def export(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write `.csv` (every row and column) or `.arff` (usable rows; the descriptors, then `label` as the class).

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    suffix = check_output(output, (".csv", ".arff"), overwrite, source=labels)
    study = Study(table, labels, encoding, root, path_column)
    if suffix == ".arff":
        data = study.dataset(study.columns(features), label, fewest_classes=1)
        with replacing(output) as temporary, open(temporary, "w", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in _arff(data, label, Path(study.name).stem))
        return {"rows": len(data.rows), "columns": len(data.columns) + 1}
    unwanted = set(study.descriptors) - set(study.columns(features)) if features else set()
    names = [name for name in study.table.column_names if name not in unwanted]
    batches = study.table.select(names).to_batches(4096)
    write_csv(output, names, (row for batch in batches for row in zip(*batch.to_pydict().values())))
    return {"rows": len(study.table), "columns": len(names)}


def write_csv(path: StrPath, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """With a byte-order mark, without which Excel misreads accents."""
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8-sig", newline="") as file:
        # Quoted, text stays one cell even where the spreadsheet splits at semicolons.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = "; ".join("" if item is None else str(item) for item in value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _arff(data: Dataset, label: str, relation: str) -> Iterator[str]:
    classes = list(map(_quoted, data.classes))
    yield f"@relation {_quoted(relation)}\n"
    yield from (f"@attribute {_quoted(name)} numeric" for name in data.columns)
    yield f"@attribute {_quoted(label)} {{{','.join(classes)}}}\n\n@data"
    for values, code in zip(data.values, data.codes):
        yield ",".join([*("?" if math.isnan(value) else repr(value) for value in values.tolist()), classes[code]])


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w+", text, re.ASCII) else f"'{text.translate(_ARFF_ESCAPES)}'"
