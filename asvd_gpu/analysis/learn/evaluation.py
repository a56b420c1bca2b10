"""How well the label can be told from the descriptors."""

import contextlib
import functools
import itertools
import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import AsvdError, require_choice
from ...notices import DroppedRowsWarning, IgnoredOptionWarning, warn
from ...system.files import check_output
from ..checks import as_names, check_path
from ..data.dataset import dataset
from ..data.groups import NO_GROUP, grouping_of, with_equal_rows
from ..data.table import TableView
from ..json_values import plain
from ..options import Options, takes_options
from ..results import Evaluation
from ..tasks.targets import find_target
from ..tracks.related_rows import related_rows
from .folds import cross_validation, given_split, testable
from .held_out import SUFFIXES, writing_predictions
from .learners import check_selection, learners_of
from .scoring import score

log = logging.getLogger(__name__)


class _Protocol(NamedTuple):
    """A preset: the classifiers for each choice of features, and how they are validated."""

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


@takes_options
def evaluate(table: Any, features: str | Sequence[str] | None = None, *, options: Options) -> Evaluation:
    """How well the label can be predicted, by repeated cross-validation or on a given split.

    Imputing, scaling and selection are fitted inside each fold. Each item of `features` meets each `classifier`, on the
    same rows and folds. `classifier` and `k` may each be a list. An artist's tracks stay in one fold.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Choices of sets, columns or patterns; "asvd,aspd" is one choice. By default all but `quality`.

    Returns:
        An `Evaluation`. Its `results` has an entry for each choice and classifier, and the first one's values also
        stand at the top level. Accuracies are shares from 0 to 1. `accuracy_by_fold`, or else `r2_by_fold` or
        `roc_area_by_fold`, has each fold's score, repeat after repeat.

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
    if options.predictions is not None:
        check_path("predictions", options.predictions)
        check_output(options.predictions, SUFFIXES, options.overwrite, source=table)
    if options.preset is not None:
        require_choice("preset", options.preset, PRESETS)
    if options.split and (options.folds or options.repeats):
        warn("--split gives the folds, so --folds and --repeats are not used.", IgnoredOptionWarning)
    protocol = PRESETS[options.preset] if options.preset else _DEFAULT
    view = TableView(table, options)
    target = find_target(view, options)
    task = target.task
    if options.preset:
        task.require_classes(f"the preset {options.preset}")
    selection = options.selection or protocol.selection
    check_selection(selection, task)
    runs = {
        name: learners_of(options.classifier, options.k, task, defaults or [task.default_learner])
        for name, defaults in _plan(view, protocol, as_names("features", features)).items()
    }
    # The papers drew their folds without regard to artists.
    grouping = grouping_of(view, target, options.group or (NO_GROUP if options.preset else None))
    columns = {name: view.columns(name, apart=[*target.columns, *grouping.columns, options.split]) for name in runs}
    data = dataset(view, target, list(dict.fromkeys(itertools.chain(*columns.values()))), options.min_class)
    task.require_variety(view.name, data)

    groups = with_equal_rows(view, data, related_rows(view, data, grouping))
    if options.split:
        given, validation = given_split(view, data, groups, options.split, grouping)
        splits = [given]
        folds = len(given) if len(given) > 1 else None
    else:
        folds = options.folds or protocol.folds
        data, is_kept = testable(data, groups, folds, grouping)
        splits = cross_validation(data, groups[is_kept], folds, options.repeats or protocol.repeats, options.seed)
        validation = None

    results = []
    with contextlib.ExitStack() as stack:
        writer = options.predictions and stack.enter_context(
            writing_predictions(options.predictions, view, data, grouping, options.split)
        )
        for number, (name, learners) in enumerate(runs.items(), 1):
            if len(runs) > 1:
                log.info(f"Evaluating {name} ({number} of {len(runs)}).")
            on_repeat = functools.partial(writer.add, name) if writer else None
            scores = score(data, columns[name], learners, splits, selection, options.seed, validation, on_repeat)
            results += [{"features": name} | each for each in scores]
    settings = {
        "folds": folds,
        "repeats": len(splits),
        "split": options.split,
        "group": grouping.name,
        "selection": selection,
        "seed": options.seed,
    }
    about = {"rows": data.counts, "task": task.name, "labels": data.names, "protocol": settings}
    with np.errstate(all="ignore"):
        return plain(results[0] | about | task.baseline(data.y, splits[0]) | {"results": results})


def _plan(view: TableView, protocol: _Protocol, features: list[str]) -> dict[str, list[str]]:
    """The preset's classifiers for each choice of features. A preset runs as far as the table's sets allow."""
    if protocol is _DEFAULT:
        features = features or [view.learnable]
    if features:
        return {name: protocol.runs.get(name) or next(iter(protocol.runs.values())) for name in features}
    needs = {name: {part.split("_")[0] for part in name.split(",")} for name in protocol.runs}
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
