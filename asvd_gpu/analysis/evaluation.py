"""How well classifiers tell the labels from the descriptors."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..errors import AsvdError, require_choice
from ..system.files import StrPath
from .classifiers import check_names, fitting, make_classifier, make_preparation
from .data import Dataset, Study, plain
from .folds import Fold, cross_validation, find_groups, given_split

log = logging.getLogger(__name__)


class _Protocol(NamedTuple):
    runs: dict[str, list[str]]
    folds: int
    repeats: int
    selection: str


_SERRA_CLASSIFIERS = ["one-rule", "knn", "naive-bayes", "mlp", "random-forest", "svm-poly", "svm-rbf", "logistic"]
_HISTOGRAMS = ("recurrence_time_*", "recurrence_freq_*", "recurrence")
_DEFAULT = _Protocol({"all": ["logistic"]}, 5, 5, "none")
PRESETS = {
    "melo": _Protocol(
        {"asvd": ["mlp"], "beat_peak*": ["mlp"], "asvd,aspd": ["mlp-32-32"], "beat_peak*,aspd": ["mlp-32"]},
        10,
        1,
        "none",
    ),
    "serra": _Protocol(
        dict.fromkeys(("spectral", *_HISTOGRAMS, *(f"spectral,{each}" for each in _HISTOGRAMS)), _SERRA_CLASSIFIERS),
        3,
        10,
        "serra",
    ),
}


def evaluate(
    table: Any,
    features: str | Sequence[str] | None = None,
    *,
    classifier: str | Sequence[str] | None = None,
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    group: str | None = None,
    split: str | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    selection: str | None = None,
    preset: str | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """Repeated stratified cross-validation (5 times 5 folds), or the train and test rows of the column `split`.

    Each item of `features` ("asvd,aspd" is one) meets each `classifier`, on the same rows and folds.
    `results` has one entry for each; the first one's values also stand at the top level. `preset` ("melo" or
    "serra") supplies whatever is not given. Imputing, scaling and `selection` are fitted inside each fold.
    """
    if preset is not None:
        require_choice("preset", preset, PRESETS)
    protocol = PRESETS[preset] if preset else _DEFAULT
    study = Study(table, labels, encoding, root, path_column)
    runs = _plan(
        study, protocol, _listed(features), [name.strip() for item in _listed(classifier) for name in item.split(",")]
    )
    selection = selection or protocol.selection
    check_names([name for names in runs.values() for name in names], selection)
    data = study.dataset(study.columns(list(runs)), label)
    groups = find_groups(study, data, group)
    folds, repeats = (protocol.folds if folds is None else folds, protocol.repeats if repeats is None else repeats)
    splits = given_split(study, data, groups, split) if split else cross_validation(data, groups, folds, repeats, seed)
    results = []
    for number, (name, classifiers) in enumerate(runs.items(), 1):
        if len(runs) > 1:
            log.info(f"Evaluating {name} ({number} of {len(runs)}).")
        results += [
            {"features": name} | each for each in score(data, study.columns(name), classifiers, splits, selection, seed)
        ]
    settings = {
        "folds": None if split else folds,
        "repeats": len(splits),
        "split": split,
        "group": group,
        "selection": selection,
        "seed": seed,
    }
    chance = np.bincount(data.codes).max() / len(data.codes)
    return plain(
        results[0]
        | {"rows": data.counts, "labels": data.classes, "chance": chance, "protocol": settings, "results": results}
    )


def _listed(items: str | Sequence[str] | None) -> list[str]:
    return [items] if isinstance(items, str) else list(items or ())


def _plan(study: Study, protocol: _Protocol, features: list[str], classifiers: list[str]) -> dict[str, list[str]]:
    """The classifiers for each choice of features. A preset runs as far as the table's sets allow."""
    if features:
        return {name: classifiers or protocol.runs.get(name) or next(iter(protocol.runs.values())) for name in features}
    needs = {name: {part.split("_")[0] for part in name.split(",")} - {"all"} for name in protocol.runs}
    runs = {name: classifiers or own for name, own in protocol.runs.items() if needs[name] <= study.sets.keys()}
    if len(runs) < len(needs):
        advice = f"extract with --features {','.join(sorted(set().union(*needs.values())))}"
        if not runs:
            raise AsvdError(f"{study.name} has none of the preset's sets; {advice}")
        log.info(f"Skipping {len(needs) - len(runs)} of the preset's {len(needs)} runs; for all, {advice}.")
    return runs


def score(
    data: Dataset,
    columns: list[str],
    classifiers: list[str],
    splits: list[list[Fold]],
    selection: str = "none",
    seed: int = 0,
) -> list[dict[str, Any]]:
    values = data.values[:, [data.columns.index(name) for name in columns]]
    outcomes: dict[str, list[list[_Outcome]]] = {name: [[] for _ in splits] for name in classifiers}
    with fitting():
        for repeat, folds in enumerate(splits):
            for train, test in folds:
                if len(set(data.codes[train])) < 2:
                    raise AsvdError("a fold has only one class to learn from; there are too few groups")
                preparation = make_preparation(selection, (len(train), len(columns)))
                known = preparation.fit_transform(values[train], data.codes[train])
                unknown = preparation.transform(values[test])
                for name in outcomes:
                    fitted = make_classifier(name, selection, seed, len(train)).fit(known, data.codes[train])
                    outcomes[name][repeat].append(
                        _Outcome(data.codes[test], fitted.predict(unknown), _scores(fitted, unknown, len(data.classes)))
                    )
        return [
            {"classifier": name, "columns": len(columns)} | _summarise(each, data.classes)
            for name, each in outcomes.items()
        ]


class _Outcome(NamedTuple):
    truth: np.ndarray
    guesses: np.ndarray
    scores: np.ndarray


def _scores(fitted: Any, values: np.ndarray, class_count: int) -> np.ndarray:
    own = fitted.predict_proba(values) if hasattr(fitted, "predict_proba") else fitted.decision_function(values)
    scores = np.full((len(values), class_count), -np.inf)
    scores[:, fitted.classes_] = np.nan_to_num(np.column_stack([-own, own]) if own.ndim == 1 else own)
    return scores


def _summarise(repeats: list[list[_Outcome]], classes: list[str]) -> dict[str, Any]:
    confusion = np.zeros((len(classes),) * 2, int)
    by_fold = [np.mean(fold.truth == fold.guesses) for folds in repeats for fold in folds]
    by_repeat, areas = [], []
    for folds in repeats:
        truth, guesses, scores = map(np.concatenate, zip(*folds))
        np.add.at(confusion, (truth, guesses), 1)
        by_repeat.append(np.mean(truth == guesses))
        areas.append(_roc_area(truth, scores))
    return {
        "accuracy": np.mean(by_repeat),
        "accuracy_std": np.std(by_fold, ddof=1) if len(by_fold) > 1 else None,
        "accuracy_by_repeat": by_repeat,
        "roc_area": np.mean(areas),
        "recall": dict(zip(classes, confusion.diagonal() / confusion.sum(axis=1))),
        "confusion": confusion,
    }


def _roc_area(truth: np.ndarray, scores: np.ndarray) -> float:
    """Each class against the rest, weighted by its size, as WEKA reports it."""
    sizes = np.bincount(truth, minlength=scores.shape[1])
    own_ranks = stats.rankdata(scores, axis=0)[np.arange(len(truth)), truth]
    wins = np.bincount(truth, own_ranks, len(sizes)) - sizes * (sizes + 1) / 2
    return float(np.sum(wins / (len(truth) - sizes)) / len(truth))
