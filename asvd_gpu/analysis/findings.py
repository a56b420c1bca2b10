"""What the report finds out about the label."""

import dataclasses
from typing import Any

import numpy as np

from ..errors import AsvdError
from .cells import plain
from .classifiers import Learner, default_learner
from .comparison import tests_of
from .data import Dataset
from .folds import cross_validation
from .groups import find_groups
from .metrics import baseline
from .ranking import quick_learner, ranking
from .scoring import score
from .study import Study
from .targets import REGRESSION

# What a page can show, and compute in a minute.
_MOST_LABELS, _MOST_ROWS, _RANKED, _DRAWN = 30, 10_000, 20, 8
_FOLDS, _REPEATS = 5, 3


def manageable(data: Dataset) -> tuple[Dataset, list[str]]:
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


def findings_of(study: Study, data: Dataset, means: Dataset, group: str | None, notes: list[str]) -> dict[str, Any]:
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
