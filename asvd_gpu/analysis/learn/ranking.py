"""Which descriptors tell most about the label."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ...errors import AsvdError
from ..data.dataset import Dataset, dataset
from ..data.groups import grouping_of, independent, with_equal_rows
from ..data.table import Features, TableView
from ..data.task import Fold, SingleLabelTask
from ..json_values import plain
from ..options import Options, takes_options
from ..progress import counting, in_parallel, working
from ..results import Ranking
from ..tasks.targets import find_target
from ..tracks.related_rows import related_rows
from .folds import cross_validation, testable
from .learners import Learner, fitting, learners_of
from .scoring import fit_folds


@takes_options
def rank(table: Any, features: Features = None, *, options: Options) -> Ranking:
    """The descriptors in the order of how much each tells about the label.

    That is the gain ratio over artists or files, or for a number the size of Spearman's correlation. Each descriptor
    comes with how well it does alone in cross-validation, which also decides between equals.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.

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
    view = TableView(table, options)
    target = find_target(view, options)
    task = target.task.require_single_label(
        "ranking needs one label; name a single tag's column, or use `asvd compare --tags`"
    )
    learner, *others = learners_of(options.classifier, options.k, task, [task.ranking_learner])
    if others:
        raise AsvdError("ranking takes one classifier")
    grouping = grouping_of(view, target, options.group)
    data = dataset(view, target, view.columns(features, apart=[*target.columns, *grouping.columns]), options.min_class)
    task.require_variety(view.name, data)
    groups = related_rows(view, data, grouping)
    fold_groups = with_equal_rows(view, data, groups)
    fold_count = options.folds or 5
    data, is_kept = testable(data, fold_groups, fold_count, grouping)
    (folds,) = cross_validation(data, fold_groups[is_kept], fold_count, 1, 0)
    means, units = independent(view, data, grouping, groups[is_kept])
    about = {"rows": data.counts, "task": task.name, "units": units}
    return cast(Ranking, about | learner.about | {"ranking": ranking(task, data, means, learner, folds, options.top)})


def ranking(
    task: SingleLabelTask, data: Dataset, means: Dataset, learner: Learner, folds: list[Fold], top: int | None
) -> list[dict]:
    """The entries of the `top` descriptors, from the best on. `means` has the independent rows of `data`."""

    def merit(values: np.ndarray) -> float:
        return task.merit(values.astype(float), means.y)

    def entry(index: int) -> dict[str, Any]:
        column = data.columns[index]
        scores: Sequence[float | None] = (None, None)
        if folds:
            fits = fit_folds(data.of_columns([column]), learner, folds)
            with learner.blamed():
                scores = task.scores_alone(data.y, fits)
        return {"column": column, task.merit_key: merits[index], **dict(zip(task.alone_keys, scores))}

    with fitting():
        with working("Ranking descriptors", len(data.columns)) as advance:
            merits = list(counting(in_parallel(merit, means.values.T), advance))
        lowest = np.sort(np.abs(merits))[::-1][:top][-1]
        best = [index for index, each in enumerate(merits) if abs(each) >= lowest]
        fit_bytes = len(data.rows) * (len(data.names) + 8) * 8
        with working("Trying descriptors alone", len(best)) as advance:
            entries = plain(list(counting(in_parallel(entry, best, fit_bytes), advance)))
    return sorted(entries, key=lambda each: (-abs(each[task.merit_key]), -(each[task.tie_key] or 0)))[:top]
