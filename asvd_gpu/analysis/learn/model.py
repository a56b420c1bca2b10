"""Training a model on a table, and labelling new audio with it."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...batch.extract import extract
from ...collection.arguments import is_frame
from ...collection.lists.cue_sheets import is_cue_sheet
from ...errors import AsvdError
from ...notices import GuessWarning, warn
from ...settings import Settings
from ...storage.archives import parquet_kind
from ...system.files import check_output, printable
from ...system.paths import StrPath, given
from ...table.reading import is_table, open_part
from ..data.cells import plain
from ..data.checks import MAX_SEED, check_path, check_texts, check_whole
from ..data.dataset import dataset, require_variety
from ..data.extraction import extraction_of
from ..data.table import Features, TableView, Where
from ..data.targets import REGRESSION, TAGS, find_target, task_of
from ..progress import working
from ..results import Predictions, Training
from . import model_file
from .learners import check_selection, default_learner, learners_of, row_blocks


def train(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    classifier: Any = None,
    k: int | None = None,
    label: str | list[str] = "label",
    labels: Any = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    where: Where = None,
    task: str | None = None,
    tags: bool = False,
    min_class: int | None = None,
    selection: str = "none",
    seed: int = 0,
    overwrite: bool = False,
) -> Training:
    """Fit a model to all usable rows, and save it with the settings that the table was extracted with.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The file to write, such as "genre.skops".
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.
        classifier: A name, or one of scikit-learn's own estimators; by default logistic regression, or ridge for a
            number.
        k: The number of neighbours for knn; by default 5.
        label: The column to explain. Several names, or a pattern, are tags with a column of 0 and 1 each.
        labels: A list of files, or a data frame, whose columns are joined to the table first.
        encoding: The code page of that list, if it is not Unicode.
        root: Join that list only to the files below this folder or archive.
        path_column: The column of that list which names the files.
        where: Conditions that a row must all meet, such as "subset=small" or "tag_year>=1990".
        task: "classification", "regression" or "tags". By default, numbers that are not all whole are regression.
        tags: The same as `task="tags"`: a label holds several tags, separated by a semicolon, a bar or a comma.
        min_class: Leave out classes and tags with fewer rows. By default every class stays, and tags need 5.
        selection: "none", or "serra" for correlation-based selection and then 30 principal components.
        seed: Seeds the classifier.
        overwrite: Replace `output` if it exists.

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
    check_texts(task=task, selection=selection)
    check_whole("the seed", seed, 0, MAX_SEED)
    check_output(output, None, overwrite, source=table)
    task = task_of(task, tags)
    view = TableView(table, labels, encoding, root, path_column, where, several=task == TAGS)
    target = find_target(view, label, task)
    check_selection(selection, target.task)
    learner, *others = learners_of(classifier, k, target.task, [default_learner(target.task)])
    if others:
        raise AsvdError("a model has one classifier")
    if learner.estimator is not None:
        model_file.check_storable(learner.estimator)
    data = dataset(view, target, view.columns(features, apart=target.columns), min_class)
    require_variety(view, data)
    if view.lacks_metadata and view.metadata:
        warn(
            "The table no longer says how it was extracted, so new audio will be with the default settings.",
            GuessWarning,
        )
    stored = view.metadata or {"feature_sets": {}, "settings": None}
    about = {
        "task": data.task,
        **learner.about,
        "selection": selection,
        "seed": int(seed),
        "columns": data.columns,
        "labels": data.names,
        "feature_sets": {
            name: version
            for name, version in stored["feature_sets"].items()
            if any(column.startswith(f"{name}_") for column in data.columns)
        },
        "settings": stored["settings"],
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
    backend: str = "auto",
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Predictions:
    """Apply a model to new audio, or to the rows of a table.

    Args:
        model: A file from `train`.
        inputs: Whatever `extract` takes, which is extracted with the model's settings; or a table that was.
        encoding: The code page of lists, tags and names in a ZIP file that are not Unicode.
        root: A folder, archive or bucket, anywhere below which a list's entries are found by path, name, stem or id.
        path_column: The list's column that names the files.
        segments: The list's two columns that give each row its start and end, in seconds or as m:ss.
        allow_remote: Fetch the URLs that a list or a data frame holds.
        sample_rate: The rate of arrays in Hz. An array that comes in a pair with its own rate keeps that.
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
    else:
        options: dict[str, Any] = {"encoding": encoding, "root": root, "path_column": path_column, "segments": segments}
        options |= {"allow_remote": allow_remote, "sample_rate": sample_rate, "backend": backend, "jobs": jobs}
        named = inputs if isinstance(inputs, list | tuple) else [inputs]
        has_segments = segments or any(
            isinstance(each, str | os.PathLike) and is_cue_sheet(given(each)) for each in named
        )
        settings = _extraction(about) | (Settings().recorded(()) if has_segments else {})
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
        answers = iter(plain(loaded.answers(values[usable])) if usable.any() else ())
        for is_usable in usable:
            row = rows[len(predictions)]
            why = row.get("error") or "; ".join(row.get("warnings") or ()) or "the row has no values"
            found = _prediction(about, next(answers) if is_usable else None)
            predictions.append(
                {"path": row.get("path"), "start_s": row.get("start_s"), **found, "error": None if is_usable else why}
            )
    return cast(Predictions, {"task": about["task"], "labels": about["labels"], "predictions": predictions})


def _prediction(about: dict[str, Any], answer: Any) -> dict[str, Any]:
    if about["task"] == REGRESSION:
        return {"value": answer}
    chances = answer and dict(zip(about["labels"], answer))
    if about["task"] == TAGS:
        return {"tags": chances and [tag for tag in chances if chances[tag] >= 0.5], "probabilities": chances}
    label = chances and max(chances, key=chances.__getitem__)
    return {"label": label, "probability": chances and chances[label], "probabilities": chances}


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


def _require_same_settings(about: dict[str, Any], view: TableView) -> None:
    if not view.metadata or view.lacks_metadata or not about["settings"]:
        return
    stored = view.metadata["settings"]
    for name, value in about["settings"].items():
        if name != "community_engine" and stored.get(name, value) != value:
            raise AsvdError(f"{view.name} has {name} {stored[name]}, but the model was trained with {value}")


def _tell_changed_sets(about: dict[str, Any], view: TableView) -> None:
    versions = view.metadata["feature_sets"] if view.metadata else {}
    trained = about["feature_sets"]
    if changed := [name for name, version in trained.items() if versions.get(name, version) != version]:
        name, others = changed[0], f"; {', '.join(changed[1:])} differ too" if changed[1:] else ""
        warn(
            f"The model was trained on version {trained[name]} of the set {name}, and these rows have version "
            f"{versions[name]}{others}. It may predict less well until it is trained again."
        )
