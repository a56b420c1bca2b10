"""Which descriptors tell most about the label."""

from typing import Any, cast

import numpy as np
from sklearn.metrics import mean_absolute_error, r2_score

from ...errors import AsvdError
from ...system.paths import StrPath
from ..data.cells import plain
from ..data.checks import check_texts, check_whole
from ..data.dataset import Dataset, dataset, require_variety
from ..data.groups import find_groups, independent
from ..data.table import Features, TableView, Where
from ..data.targets import REGRESSION, TAGS, find_target
from ..progress import counting, in_parallel, working
from ..results import Ranking
from ..stats.distributions import correlation_with
from ..stats.information import gain_ratio
from .folds import Fold, cross_validation
from .learners import Learner, fitting, learners_of, scores_of
from .scoring import prepared


def rank(
    table: Any,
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
    classifier: Any = None,
    k: int | None = None,
    folds: int = 5,
    top: int | None = None,
) -> Ranking:
    """The descriptors in the order of how much each tells about the label.

    That is the gain ratio over files, or for a number the size of Spearman's correlation. Each descriptor comes with
    how well it does alone in cross-validation, which also decides between equals.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.
        label: The column to explain.
        labels: A list of files, or a data frame, whose columns are joined to the table first.
        encoding: The code page of that list, if it is not Unicode.
        root: Join that list only to the files below this folder or archive.
        path_column: The column of that list which names the files.
        where: Conditions that a row must all meet, such as "subset=small" or "tag_year>=1990".
        task: "classification" or "regression". By default, numbers that are not all whole are regression.
        min_class: Leave out classes with fewer rows. By default every class stays.
        group: A column, such as the artist, whose values count in place of files and stay in one fold.
        classifier: A name or a scikit-learn estimator; by default naive Bayes, or ridge regression for a number.
        k: The number of neighbours for knn.
        folds: The number of folds.
        top: List only so many.

    Returns:
        A `Ranking`, whose `ranking` has an entry for each descriptor, from the best on.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    References:
        The gain ratio is WEKA's, as in Melo et al. (2020).

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> analysis.rank(table)["ranking"][0]["column"]
        'level'
    """
    check_texts(task=task, group=group)
    check_whole("top", top, 1, may_lack=True)
    check_whole("folds", folds, 2)
    view = TableView(table, labels, encoding, root, path_column, where)
    target = find_target(view, label, task)
    if target.task == TAGS:
        raise AsvdError("ranking needs one label; name a single tag's column, or use `asvd compare --tags`")
    learner, *others = learners_of(classifier, k, target.task, [quick_learner(target.task)])
    if others:
        raise AsvdError("ranking takes one classifier")
    data = dataset(view, target, view.columns(features, apart=[*target.columns, group]), min_class)
    require_variety(view, data)
    (splits,) = cross_validation(data, find_groups(view, data, group), folds, 1, 0)
    means, units = independent(view, data, group)
    about = {"rows": data.counts, "task": data.task, "units": units}
    return cast(Ranking, about | learner.about | {"ranking": ranking(data, means, learner, splits, top)})


def quick_learner(task: str) -> str:
    return "ridge" if task == REGRESSION else "naive-bayes"


def ranking(data: Dataset, means: Dataset, learner: Learner, folds: list[Fold] | None, top: int | None) -> list[dict]:
    """`means` has the independent rows of `data`."""
    merit, tie = ("spearman", "r2") if data.task == REGRESSION else ("gain_ratio", "balanced_accuracy")
    with fitting():
        with working("Ranking descriptors", len(data.columns)) as advance:
            merits = list(counting(in_parallel(lambda values: _merit(values, means), means.values.T), advance))
        lowest = np.sort(np.abs(merits))[::-1][:top][-1]
        places = [place for place, each in enumerate(merits) if abs(each) >= lowest]
        size = len(data.rows) * (len(data.names) + 8) * 8
        with working("Trying descriptors alone", len(places)) as advance:
            alone = list(
                counting(in_parallel(lambda place: _alone(data, place, learner, folds), places, size), advance)
            )
    entries = [{"column": data.columns[place], merit: merits[place]} | own for place, own in zip(places, alone)]
    return sorted(plain(entries), key=lambda entry: (-abs(entry[merit]), -(entry[tie] or 0)))[:top]


def _merit(values: np.ndarray, data: Dataset) -> float:
    values = values.astype(float)
    if data.task != REGRESSION:
        return gain_ratio(values, data.y)
    found = correlation_with(values[~np.isnan(values)], data.y[~np.isnan(values)])["spearman"]
    return found["r"] if found else 0.0


def _alone(data: Dataset, place: int, learner: Learner, folds: list[Fold] | None) -> dict[str, Any]:
    names = ("r2", "mean_absolute_error") if data.task == REGRESSION else ("accuracy", "balanced_accuracy")
    if not folds:
        return dict.fromkeys(names)
    data = data.of_columns([data.columns[place]])
    tested, guessed = [], []
    for train, test in folds:
        known, unknown = prepared(data, (train, test), np.zeros(1, int), "none")
        with learner.blamed():
            fitted = learner.make(data.task, "none", 0, len(train)).fit(known, data.y[train])
            guessed.append(_guesses(fitted, unknown, data, train))
        tested.append(data.y[test])
    y, (guesses, balanced) = np.concatenate(tested), np.concatenate(guessed, axis=1)
    if data.task == REGRESSION:
        return dict(zip(names, (r2_score(y, guesses), mean_absolute_error(y, guesses))))
    recall = np.bincount(y, balanced == y) / np.bincount(y)
    return dict(zip(names, (np.mean(guesses == y), recall.mean())))


def _guesses(fitted: Any, values: np.ndarray, data: Dataset, train: np.ndarray) -> list[np.ndarray]:
    """With the classes as common as they are in all rows, and with all equally common.

    Never as they are in the fold: a group that is held out makes its own class rarer there, which would outweigh the
    evidence of a single descriptor.
    """
    if data.task == REGRESSION or not hasattr(fitted, "predict_proba"):
        return [np.ravel(fitted.predict(values))] * 2
    sizes = np.bincount(data.y)
    evidence = scores_of(fitted, values, len(sizes)) / np.bincount(data.y[train], minlength=len(sizes))
    return [(evidence * sizes).argmax(axis=1), evidence.argmax(axis=1)]
