"""Training a model on a table, and labelling new audio with it."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...batch.extract import extract
from ...collection.arguments import is_frame
from ...errors import AsvdError
from ...notices import GuessWarning, IgnoredOptionWarning, warn
from ...settings import EXCERPT_SETTINGS, SHORTEST_WINDOW, WHOLE_RECORDING
from ...storage.archives import parquet_kind
from ...system.files import check_output, printable
from ...system.paths import StrPath, given
from ...table.reading import is_table, open_part
from ..checks import check_path
from ..data.dataset import dataset
from ..data.extraction import clip_seconds, extraction_of, longest_excerpt
from ..data.table import Features, TableView
from ..json_values import plain
from ..options import Options, takes_options
from ..progress import working
from ..results import Predictions, Training
from ..stats.metrics import row_blocks
from ..tasks.targets import find_target
from . import model_file
from .learners import check_selection, learners_of

# By what factor a table's excerpts may differ from a model's clips: those that were cut, and whole short files.
_CUT_WITHIN = 1.1
_WHOLE_WITHIN = 1.5


@takes_options
def train(table: Any, output: StrPath, features: Features = None, *, options: Options) -> Training:
    """Fit a model to all usable rows, and save it with the table's settings and the length of its clips.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The file to write, such as "genre.skops".
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every set but `quality`.

    Returns:
        A `Training`, which says what the model was fitted on.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> analysis.train(table, "level.skops", overwrite=True)["labels"]
        ['calm', 'loud']
    """
    check_path("output", output)
    check_output(output, None, options.overwrite, source=table)
    view = TableView(table, options)
    target = find_target(view, options)
    selection = options.selection or "none"
    check_selection(selection, target.task)
    learner, *others = learners_of(options.classifier, options.k, target.task, [target.task.default_learner])
    if others:
        raise AsvdError("a model has one classifier")
    if learner.estimator is not None:
        model_file.check_storable(learner.estimator)
    data = dataset(view, target, view.columns(features or view.learnable, apart=target.columns), options.min_class)
    data.task.require_variety(view.name, data)
    if view.lacks_metadata and view.metadata:
        warn(
            "The table no longer says how it was extracted, so new audio will be with the default settings.",
            GuessWarning,
        )
    stored = view.metadata or {"feature_sets": {}, "settings": None}
    about = {
        "task": data.task.name,
        **learner.about,
        "selection": selection,
        "seed": int(options.seed),
        "columns": data.columns,
        "labels": data.names,
        "feature_sets": {
            name: version
            for name, version in stored["feature_sets"].items()
            if any(column.startswith(f"{name}_") for column in data.columns)
        },
        "settings": stored["settings"],
        "clip_seconds": clip_seconds(view, data.rows),
    }
    with working("Fitting the model"):
        model_file.save(model_file.fit(about, data.values, data.y, learner.estimator), output)
    return cast(Training, {"rows": data.counts, **about})


def predict(
    model: StrPath,
    inputs: Any,
    *,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    segments: str | Sequence[str] | None = None,
    allow_remote: bool = False,
    sample_rate: float | None = None,
    pool: bool = True,
    backend: str = "auto",
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Predictions:
    """Apply a model to new audio, or to the rows of a table.

    Args:
        model: A file from `train`.
        inputs: Whatever `extract` takes, or a table with the model's settings. Each recording is heard whole, in
            windows as long as the model's clips.
        encoding: The code page of lists, tags and names in a ZIP file that are not Unicode.
        root: A folder, archive or bucket, anywhere below which a list's entries are found by path, name, stem or id.
        path_column: The list's column that names the files.
        segments: The list's two columns that give each row its start and end, in seconds or as m:ss.
        allow_remote: Fetch the URLs that a list or a data frame holds.
        sample_rate: The rate of arrays in Hz. An array that comes in a pair with its own rate keeps that.
        pool: Join each recording's windows into one prediction. Otherwise each window gets its own.
        backend: "auto", where a GPU joins long runs; "cpu"; or "cuda", which uses cuGraph.
        jobs: The number of worker processes; by default one for each usable core.
        progress: Called with the number of files done and to do. The second grows while files are still being found.

    Returns:
        `Predictions`, whose `predictions` has an entry for each row: a `label`, a `value` or `tags`, with the
        probability of each label or tag. A row that failed, or has no values, has an `error` instead.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> model = analysis.train(table, "level.skops", overwrite=True)
        >>> analysis.predict("level.skops", {"level": [27]})["predictions"][0]["label"]
        'loud'
    """
    check_path("model", model)
    loaded = model_file.load(model)
    about = loaded.about
    if (table := _as_table(inputs, about["columns"], has_samples=sample_rate is not None)) is not None:
        view = TableView(table)
        _require_same_settings(about, view)
        if not pool:
            warn("--no-pool has no effect on a table, which is already extracted.", IgnoredOptionWarning)
    else:
        options: dict[str, Any] = {"encoding": encoding, "root": root, "path_column": path_column, "segments": segments}
        options |= {"allow_remote": allow_remote, "sample_rate": sample_rate, "backend": backend, "jobs": jobs}
        settings = _extraction(about)
        if (seconds := _clip_seconds(about)) < math.inf:
            hop = settings["hop"] if settings["window"] == seconds else None
            settings |= WHOLE_RECORDING | {"window": max(seconds, SHORTEST_WINDOW), "hop": hop, "pool": pool}
        view = TableView(extract(inputs, **settings, **options, progress=progress))
    # A column may be named like a set, or like all of them.
    doubtful = [name for name in about["columns"] if name not in view.descriptors]
    if doubtful and view.columns(doubtful) != doubtful:
        raise AsvdError(f"{printable(os.fspath(model))} is damaged: its columns are not single columns of {view.name}")
    _tell_changed_sets(about, view)
    shown = [name for name in ("path", "start_s", "error", "warnings") if name in view.names]
    rows = view.table.select(shown).to_pylist() or [{}] * len(view)
    failed = view.failed()
    predictions: list[dict[str, Any]] = []
    for values in row_blocks(view.values(about["columns"])):
        usable = ~failed[len(predictions) :][: len(values)] & ~np.isnan(values).all(axis=1)
        outputs = iter(plain(loaded.outputs(values[usable])) if usable.any() else ())
        for is_usable in usable:
            row = rows[len(predictions)]
            why = row.get("error") or "; ".join(row.get("warnings") or ()) or "the row has no values"
            found = loaded.task.prediction(about["labels"], next(outputs) if is_usable else None)
            predictions.append(
                {"path": row.get("path"), "start_s": row.get("start_s"), **found, "error": None if is_usable else why}
            )
    return cast(Predictions, {"task": about["task"], "labels": about["labels"], "predictions": predictions})


def _as_table(inputs: Any, columns: list[str], has_samples: bool) -> Any:
    """The table that `inputs` is, if it is one. A frame or a Parquet file without descriptors is a list of files."""
    only = inputs[0] if isinstance(inputs, list | tuple) and len(inputs) == 1 else inputs
    if isinstance(only, str | os.PathLike):
        path = given(only)
        names = open_part(path).schema_arrow.names if parquet_kind(path) == "other" else []
        return path if is_table(path) or set(names).intersection(columns) else None
    if not is_frame(only):
        return only if isinstance(only, Mapping) and not has_samples and only.keys() & set(columns) else None
    names = list(map(str, only.column_names if hasattr(only, "column_names") else only.columns))
    return only if {"status", *columns}.intersection(names) else None


def _extraction(about: dict[str, Any]) -> dict[str, Any]:
    try:
        return extraction_of(about, about["columns"], "the model's table")
    except AsvdError as error:
        raise AsvdError(f"{error}; extract the audio yourself and pass that table") from None


def _clip_seconds(about: dict[str, Any]) -> float:
    """How long a model's clips were. One that does not know has only its settings to go by."""
    return about["clip_seconds"] or longest_excerpt(about["settings"])


def _require_same_settings(about: dict[str, Any], view: TableView) -> None:
    if not view.metadata or view.lacks_metadata or not about["settings"]:
        return
    stored = view.metadata["settings"]
    for name, value in about["settings"].items():
        if name not in (*EXCERPT_SETTINGS, "community_engine") and stored.get(name, value) != value:
            raise AsvdError(f"{view.name} has {name} {stored[name]}, but the model was trained with {value}")
    trained = _clip_seconds(about)
    if not (heard := clip_seconds(view, np.arange(len(view)))):
        return
    is_cut = math.isclose(heard, longest_excerpt(stored), abs_tol=0.01)
    if heard > trained * (_CUT_WITHIN if is_cut else _WHOLE_WITHIN) or (is_cut and heard < trained / _CUT_WITHIN):
        clips = f"clips of {trained:.3g} s" if trained < math.inf else "whole files"
        raise AsvdError(
            f"{view.name} describes {heard:.3g} s at a time, but the model knows {clips}; pass the audio itself"
        )


def _tell_changed_sets(about: dict[str, Any], view: TableView) -> None:
    versions = view.metadata["feature_sets"] if view.metadata else {}
    trained = about["feature_sets"]
    if changed := [name for name, version in trained.items() if versions.get(name, version) != version]:
        name = changed[0]
        others = f"; {', '.join(changed[1:])} differ too" if changed[1:] else ""
        warn(
            f"The model was trained on version {trained[name]} of the set {name}, and these rows have version "
            f"{versions[name]}{others}. It may predict less well until it is trained again."
        )
