"""What the report says about a table."""

import collections
import dataclasses
import os
import re
from typing import Any

import numpy as np

from ..errors import AsvdError
from ..plots.report import render
from ..system.files import StrPath, check_output, replacing
from .comparison import compare_classes
from .data import Dataset, Features, Study, describe_counts, plain
from .evaluation import score
from .folds import cross_validation, find_groups
from .naming import label_advice
from .ranking import ranking

# What a page can show, and compute in a minute.
_MOST_LABELS, _MOST_ROWS, _RANKED, _DRAWN, _MOST_CAUSES = 30, 10_000, 20, 8, 20
_FOLDS, _REPEATS = 5, 3


def report(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    group: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write failures by cause, the ranking, distributions with Tukey's test, confusion matrices and settings.

    A part that the labels do not allow, such as a classifier for one class, says why instead.
    """
    check_output(output, (".html", ".htm"), overwrite)
    study = Study(table, labels, encoding, root, path_column)
    data = study.dataset(study.columns(features), label, fewest_classes=0)
    content: dict[str, Any] = {
        "rows": data.counts,
        "failures": _causes(study, "error"),
        "warnings": _causes(study, "warnings"),
    }
    data, notes = _manageable(data)
    notes[:0] = filter(None, [label_advice(study.table, label)])
    content |= {"labels": data.classes, "notes": notes} | _findings(study, data, group, notes)
    page = render(
        content,
        {name: _by_label(data, name) for name in content["distributions"]},
        title=os.path.basename(study.name.rstrip("/")),
        counts=describe_counts(data.counts),
        metadata=study.metadata,
        label=label,
        group=group,
    )
    with replacing(output) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return plain(content)


def _causes(study: Study, column: str) -> list[dict[str, Any]]:
    """Messages that differ only in their numbers are one cause."""
    if not {column, "path"} <= set(study.table.column_names):
        return []
    found = collections.defaultdict(list)
    for path, cell in zip(study.table["path"].to_pylist(), study.table[column].to_pylist()):
        for message in filter(None, cell if isinstance(cell, list) else [cell]):
            found[re.sub(r"\d[\d.,]*", "", message)].append((message, path))
    commonest = sorted(found.values(), key=len, reverse=True)[:_MOST_CAUSES]
    return [{"cause": each[0][0], "count": len(each), "examples": [path for _, path in each[:5]]} for each in commonest]


def _manageable(data: Dataset) -> tuple[Dataset, list[str]]:
    notes = []
    sizes = np.bincount(data.codes, minlength=len(data.classes))
    shown = np.argsort(-sizes, kind="stable")[:_MOST_LABELS]
    if (sizes >= _FOLDS).sum() >= 2:
        shown = shown[sizes[shown] >= _FOLDS]
    kept = np.flatnonzero(np.isin(data.codes, shown))
    if len(shown) < len(sizes):
        notes.append(
            f"The {len(sizes) - len(shown):,} smallest labels, "
            f"with {len(data.codes) - len(kept):,} rows, are left out below."
        )
    if len(kept) > _MOST_ROWS:
        kept = np.sort(np.random.default_rng(0).choice(kept, _MOST_ROWS, replace=False))
        notes.append(f"Everything below is computed on a random {_MOST_ROWS:,} of the rows.")
    present, codes = np.unique(data.codes[kept], return_inverse=True)
    classes = [data.classes[code] for code in present]
    return dataclasses.replace(
        data, values=data.values[kept], classes=classes, codes=codes, rows=data.rows[kept]
    ), notes


def _findings(study: Study, data: Dataset, group: str | None, notes: list[str]) -> dict[str, Any]:
    findings: dict[str, Any] = {"ranking": [], "evaluations": [], "folds": None, "chance": None}
    findings["distributions"] = dict.fromkeys(data.columns[:_DRAWN] if data.classes else ())
    if len(data.classes) < 2:
        notes.append("Comparing, ranking and classifying need at least two labels.")
        return findings
    groups, sizes = find_groups(study, data, group), np.bincount(data.codes)
    splits = None
    try:
        folds = int(np.clip(min(sizes.min(), groups.max() + 1), 2, _FOLDS))
        splits = cross_validation(data, groups, folds, _REPEATS, 0)
        choices = {
            name: own
            for name, columns in study.sets.items()
            if (own := [each for each in columns if each in data.columns])
        }
        choices = choices if list(choices.values()) == [data.columns] else {"all together": data.columns} | choices
        results = [
            {"features": name} | score(data, columns, ["logistic"], splits)[0] for name, columns in choices.items()
        ]
        findings |= {"evaluations": plain(results), "folds": folds, "chance": sizes.max() / sizes.sum()}
    except AsvdError as error:
        notes.append(f"No classifier was evaluated: {error}.")
        splits = None
    findings["ranking"] = ranking(data, "naive-bayes", splits and splits[:1], _RANKED)
    best = [entry["column"] for entry in findings["ranking"][:_DRAWN]]
    drawn = dataclasses.replace(data, columns=best, values=data.values[:, [data.columns.index(name) for name in best]])
    findings["distributions"] = compare_classes(drawn)["descriptors"] if sizes.max() > 1 else dict.fromkeys(best)
    return findings


def _by_label(data: Dataset, column: str) -> dict[str, np.ndarray]:
    values = data.values[:, data.columns.index(column)]
    return {
        name: own
        for code, name in enumerate(data.classes)
        if len(own := values[(data.codes == code) & ~np.isnan(values)])
    }
