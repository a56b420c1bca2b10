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
from .cells import plain
from .checks import check_path, check_texts
from .classifiers import Learner, default_learner
from .comparison import tests_of
from .data import Dataset, dataset, describe_counts
from .folds import cross_validation
from .groups import find_groups, independent
from .metrics import baseline
from .naming import label_advice
from .progress import working
from .ranking import quick_learner, ranking
from .scoring import score
from .study import Features, Study, Where
from .targets import REGRESSION, TAGS, find_target

# What a page can show, and compute in a minute.
_MOST_LABELS, _MOST_ROWS, _RANKED, _DRAWN, _MOST_CAUSES = 30, 10_000, 20, 8, 20
_FOLDS, _REPEATS = 5, 3


def report(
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
    group: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write failures by cause, the ranking, distributions with their tests, evaluations and settings.

    A part that the labels do not allow, such as a classifier for one class, says why instead.

    Args:
        table, features, label, labels, encoding, root, path_column, where, task, min_class: As for `compare`.
        output: The .html file to write.
        group: A column, such as the artist, whose values are tested in place of files and stay in one fold.
        overwrite: Replace `output` if it exists.
    """
    check_path("output", output)
    check_texts(task=task, group=group)
    check_output(output, (".html", ".htm"), overwrite)
    study = Study(table, labels, encoding, root, path_column, where)
    target = find_target(study, label, task)
    if target.task == TAGS:
        raise AsvdError("the report takes one label; for tags, use `asvd compare --tags` and `asvd evaluate --tags`")
    data = dataset(study, target, study.columns(features, apart=[*target.columns, group]), min_class)
    content: dict[str, Any] = {"rows": data.counts, "task": data.task}
    content |= {"failures": _causes(study, "error"), "warnings": _causes(study, "warnings")}
    data, notes = _manageable(data)
    notes[:0] = filter(None, [label_advice(study.table, target.columns[0])])
    means, units = independent(study, data, group)
    content |= {"labels": data.names, "units": units, "notes": notes} | _findings(study, data, means, group, notes)
    with working("Drawing the page"):
        page = render(
            content,
            {name: _by_label(means, name) for name in content["distributions"]},
            title=os.path.basename(study.name.rstrip("/")),
            counts=describe_counts(data.counts),
            metadata=None if study.is_assumed else study.metadata,
            label=target.columns[0],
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
    notes, kept = [], np.arange(len(data.rows))
    if data.task != REGRESSION:
        sizes = np.bincount(data.truth, minlength=len(data.names))
        shown = np.argsort(-sizes, kind="stable")[:_MOST_LABELS]
        if (sizes >= _FOLDS).sum() >= 2:
            shown = shown[sizes[shown] >= _FOLDS]
        kept = np.flatnonzero(np.isin(data.truth, shown))
        if len(shown) < len(sizes):
            notes.append(
                f"The {len(sizes) - len(shown):,} smallest labels, "
                f"with {len(data.rows) - len(kept):,} rows, are left out below."
            )
    if len(kept) > _MOST_ROWS:
        kept = np.sort(np.random.default_rng(0).choice(kept, _MOST_ROWS, replace=False))
        notes.append(f"Everything below is computed on a random {_MOST_ROWS:,} of the rows.")
    names, truth = data.names, data.truth[kept]
    if data.task != REGRESSION:
        present, truth = np.unique(truth, return_inverse=True)
        names = [names[code] for code in present]
    return dataclasses.replace(data, values=data.values[kept], names=names, truth=truth, rows=data.rows[kept]), notes


def _findings(study: Study, data: Dataset, means: Dataset, group: str | None, notes: list[str]) -> dict[str, Any]:
    findings: dict[str, Any] = {"ranking": [], "evaluations": [], "folds": None, "chance": None}
    findings["distributions"] = dict.fromkeys(data.columns[:_DRAWN] if data.names else ())
    if len(np.unique(data.truth)) < 2:
        notes.append("Comparing, ranking and classifying need at least two labels.")
        return findings
    groups = find_groups(study, data, group)
    fewest = len(groups) if data.task == REGRESSION else np.bincount(data.truth).min()
    try:
        folds = int(np.clip(min(fewest, groups.max() + 1), 2, _FOLDS))
        splits = cross_validation(data, groups, folds, _REPEATS, 0)
        choices = {
            name: own
            for name, columns in study.sets.items()
            if (own := [each for each in columns if each in data.columns])
        }
        choices = choices if list(choices.values()) == [data.columns] else {"all together": data.columns} | choices
        learners = [Learner(default_learner(data.task))]
        results = [{"features": name} | score(data, columns, learners, splits)[0] for name, columns in choices.items()]
        findings |= plain({"evaluations": results, "folds": folds} | baseline(data, splits[0]))
    except AsvdError as error:
        notes.append(f"No classifier was evaluated: {error}.")
        splits = [[]]
    findings["ranking"] = ranking(data, means, Learner(quick_learner(data.task)), splits[0], _RANKED)
    best = [entry["column"] for entry in findings["ranking"][:_DRAWN]] if data.names else []
    can_test = best and len(means.rows) > len(means.names)
    findings["distributions"] = dict(zip(best, tests_of(means.of_columns(best)))) if can_test else dict.fromkeys(best)
    return findings


def _by_label(data: Dataset, column: str) -> dict[str, np.ndarray]:
    values = data.values[:, data.columns.index(column)]
    return {
        name: own
        for code, name in enumerate(data.names)
        if len(own := values[(data.truth == code) & ~np.isnan(values)])
    }
