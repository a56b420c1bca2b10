"""How well the label can be told from the descriptors."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import AsvdError, require_choice
from ...notices import DroppedRowsWarning, IgnoredOptionWarning, warn
from ...system.paths import StrPath
from ..data.cells import plain
from ..data.checks import MAX_SEED, as_names, check_texts, check_whole
from ..data.dataset import dataset, require_variety
from ..data.groups import find_groups
from ..data.table import TableView, Where
from ..data.targets import CLASSIFICATION, TAGS, find_target, task_of
from ..results import Evaluation
from .folds import cross_validation, given_split
from .learners import check_selection, default_learner, learners_of
from .metrics import baseline
from .scoring import score

log = logging.getLogger(__name__)


class _Protocol(NamedTuple):
    runs: dict[str, list[str]]
    folds: int
    repeats: int
    selection: str


_SERRA_CLASSIFIERS = ["one-rule", "knn", "naive-bayes", "mlp", "random-forest", "svm-poly", "svm-rbf", "logistic"]
_HISTOGRAMS = ("recurrence_time_*", "recurrence_freq_*", "recurrence")
_DEFAULT = _Protocol({"all": []}, 5, 5, "none")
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
    classifier: Any = None,
    k: int | Sequence[int] | None = None,
    label: str | list[str] = "label",
    labels: Any = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    where: Where = None,
    task: str | None = None,
    tags: bool = False,
    min_class: int | None = None,
    group: str | None = None,
    split: str | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    selection: str | None = None,
    preset: str | None = None,
    seed: int = 0,
) -> Evaluation:
    """How well the label can be predicted, by repeated cross-validation or on a given split.

    Imputing, scaling and selection are fitted inside each fold. Each item of `features` meets each `classifier`, on the
    same rows and folds.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Choices of sets, columns or patterns; "asvd,aspd" is one choice. By default every descriptor.
        classifier: Names or scikit-learn estimators; by default logistic regression, or ridge for a number.
        k: One or more numbers of neighbours for knn; by default 5.
        label: The column to explain. Several names, or a pattern, are tags with a column of 0 and 1 each.
        labels: A list of files, or a data frame, whose columns are joined to the table first.
        encoding: The code page of that list, if it is not Unicode.
        root: Join that list only to the files below this folder or archive.
        path_column: The column of that list which names the files.
        where: Conditions that a row must all meet, such as "subset=small" or "tag_year>=1990".
        task: "classification", "regression" or "tags". By default, numbers that are not all whole are regression.
        tags: The same as `task="tags"`: a label holds several tags, separated by a semicolon, a bar or a comma.
        min_class: Leave out classes and tags with fewer rows. By default every class stays, and tags need 5.
        group: A column, such as the artist, each of whose values stays in one fold.
        split: A column that gives each row's fold, or marks it as training, validation or test.
        folds: The number of folds; by default 5.
        repeats: How often the folds are drawn anew; by default 5.
        selection: "none", or "serra" for correlation-based selection and then 30 principal components.
        preset: "melo" or "serra" supplies that paper's choice for whatever is not given.
        seed: Seeds the folds and the classifiers.

    Returns:
        An `Evaluation`. Its `results` has an entry for each choice and classifier, and the first one's values also
        stand at the top level. Accuracies are shares from 0 to 1.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    References:
        The presets follow Melo et al. (2020) and Serrà et al. (2011).

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> result = analysis.evaluate(table, repeats=1)
        >>> result["accuracy"], result["chance"]
        (1.0, 0.5)
    """
    check_texts(task=task, group=group, split=split, selection=selection, preset=preset)
    check_whole("folds", folds, 2, may_lack=True)
    check_whole("repeats", repeats, 1, may_lack=True)
    check_whole("the seed", seed, 0, MAX_SEED)
    if preset is not None:
        require_choice("preset", preset, PRESETS)
    if split and (folds or repeats):
        warn("--split gives the folds, so --folds and --repeats are not used.", IgnoredOptionWarning)
    protocol = PRESETS[preset] if preset else _DEFAULT
    task = task_of(task, tags)
    view = TableView(table, labels, encoding, root, path_column, where, several=task == TAGS)
    target = find_target(view, label, task)
    if preset and target.task != CLASSIFICATION:
        raise AsvdError(f"the preset {preset} needs classes, and this task is {target.task}")
    check_selection(selection := selection or protocol.selection, target.task)
    runs = {
        name: learners_of(classifier, k, target.task, own or [default_learner(target.task)])
        for name, own in _plan(view, protocol, as_names("features", features)).items()
    }
    columns = {name: view.columns(name, apart=[*target.columns, group, split]) for name in runs}
    data = dataset(view, target, list(dict.fromkeys(each for own in columns.values() for each in own)), min_class)
    require_variety(view, data)
    groups, validation = find_groups(view, data, group), None
    if split:
        given, validation = given_split(view, data, groups, split)
        splits, folds = [given], len(given) if len(given) > 1 else None
    else:
        splits = cross_validation(data, groups, folds := folds or protocol.folds, repeats or protocol.repeats, seed)
    results = []
    for number, (name, learners) in enumerate(runs.items(), 1):
        if len(runs) > 1:
            log.info(f"Evaluating {name} ({number} of {len(runs)}).")
        scores = score(data, columns[name], learners, splits, selection, seed, validation)
        results += [{"features": name} | each for each in scores]
    settings = {
        "folds": folds,
        "repeats": len(splits),
        "split": split,
        "group": group,
        "selection": selection,
        "seed": seed,
    }
    about = {"rows": data.counts, "task": data.task, "labels": data.names, "protocol": settings}
    with np.errstate(all="ignore"):
        return plain(results[0] | about | baseline(data, splits[0]) | {"results": results})


def _plan(view: TableView, protocol: _Protocol, features: list[str]) -> dict[str, list[str]]:
    """The preset's classifiers for each choice of features. A preset runs as far as the table's sets allow."""
    if features:
        return {name: protocol.runs.get(name) or next(iter(protocol.runs.values())) for name in features}
    needs = {name: {part.split("_")[0] for part in name.split(",")} - {"all"} for name in protocol.runs}
    runs = {name: own for name, own in protocol.runs.items() if needs[name] <= view.sets.keys()}
    if len(runs) < len(needs):
        advice = f"extract with --features {','.join(sorted(set().union(*needs.values())))}"
        if not runs:
            raise AsvdError(f"{view.name} has none of the preset's sets; {advice}")
        warn(
            f"Skipping {len(needs) - len(runs)} of the preset's {len(needs)} runs; for all, {advice}.",
            DroppedRowsWarning,
        )
    return runs
