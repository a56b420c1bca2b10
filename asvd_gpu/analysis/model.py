"""Training a model on a table, and labelling new audio with it."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..batch.extract import extract
from ..collection.arguments import is_frame
from ..errors import AsvdError
from ..features import NAMES, built_in
from ..settings import Settings
from ..storage.archives import parquet_kind
from ..system.files import StrPath, check_output, printable
from ..table.reading import is_table, open_part
from . import model_file
from .classifiers import check_names, fitting
from .data import Features, Study, plain

log = logging.getLogger(__name__)


def train(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    classifier: str = "logistic",
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    selection: str = "none",
    seed: int = 0,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Fit `classifier` to all usable rows, and save it with the settings that the table was extracted with."""
    check_names([classifier], selection)
    check_output(output, None, overwrite, source=table)
    if not 0 <= seed < 2**31:
        raise AsvdError("the seed must be from 0 to 2,147,483,647")
    study = Study(table, labels, encoding, root, path_column)
    data = study.dataset(study.columns(features), label)
    stored = study.metadata or {"feature_sets": {}, "settings": None}
    about = {
        "classifier": classifier,
        "selection": selection,
        "seed": seed,
        "columns": data.columns,
        "labels": data.classes,
        "feature_sets": {
            name: version
            for name, version in stored["feature_sets"].items()
            if any(column.startswith(f"{name}_") for column in data.columns)
        },
        "settings": stored["settings"],
    }
    model_file.save(model_file.fit(about, data.values, data.codes), output)
    return {"rows": data.counts, **about}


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
) -> dict[str, Any]:
    """A label and the probability of each label for every row of `inputs`.

    Audio (whatever `extract` takes) is extracted with the model's settings; a table must have been.
    A row that failed, or has no values, gets an `error` instead. The keywords are those of `extract`.
    """
    loaded = model_file.load(model)
    about = loaded.about
    if (table := _as_table(inputs, about["columns"], has_samples=sample_rate is not None)) is not None:
        study = Study(table)
        _require_same_settings(about, study)
    else:
        options: dict[str, Any] = {"encoding": encoding, "root": root, "path_column": path_column, "segments": segments}
        options |= {"allow_remote": allow_remote, "sample_rate": sample_rate, "backend": backend, "jobs": jobs}
        settings = _extraction(about) | (Settings().recorded(()) if segments else {})
        study = Study(extract(inputs, **settings, **options, progress=progress))
    if study.columns(about["columns"]) != about["columns"]:
        raise AsvdError(f"{printable(os.fspath(model))} is damaged: its columns are not single columns of {study.name}")
    _tell_changed_sets(about, study)
    values = study.values(about["columns"])
    usable = ~study.failed() & ~np.isnan(values).all(axis=1)
    with fitting():
        chances = iter(loaded.pipeline.predict_proba(values[usable]) if usable.any() else ())
    shown = [name for name in ("path", "start_s", "error", "warnings") if name in study.table.column_names]
    predictions = []
    for row, is_usable in zip(study.table.select(shown).to_pylist() or [{}] * len(usable), usable):
        entry = {
            "path": row.get("path"),
            "start_s": row.get("start_s"),
            "label": None,
            "probability": None,
            "probabilities": None,
            "error": None,
        }
        if is_usable:
            own = next(chances)
            entry |= {
                "label": about["labels"][own.argmax()],
                "probability": own.max(),
                "probabilities": dict(zip(about["labels"], own)),
            }
        else:
            entry["error"] = row.get("error") or "; ".join(row.get("warnings") or ()) or "the row has no values"
        predictions.append(entry)
    return plain({"labels": about["labels"], "predictions": predictions})


def _as_table(inputs: Any, columns: list[str], has_samples: bool) -> Any:
    """The table that `inputs` is, if it is one. A frame or a Parquet file without descriptors is a list of files."""
    only = inputs[0] if isinstance(inputs, list | tuple) and len(inputs) == 1 else inputs
    if isinstance(only, str | os.PathLike):
        path = os.path.expanduser(only)
        names = open_part(path).schema_arrow.names if parquet_kind(path) == "other" else []
        return path if is_table(path) or set(names).intersection(columns) else None
    if not is_frame(only):
        return only if isinstance(only, Mapping) and not has_samples and only.keys() & set(columns) else None
    names = list(map(str, only.column_names if hasattr(only, "column_names") else only.columns))
    return only if {"status", *columns}.intersection(names) else None


def _extraction(about: dict[str, Any]) -> dict[str, Any]:
    advice = "extract the audio yourself and pass that table"
    if about["settings"] is None:
        raise AsvdError(f"the model's table did not record how it was extracted; {advice}")
    sets = [built_in(name) for name in about["feature_sets"] if name in NAMES]
    if foreign := set(about["columns"]).difference(*(each.named_columns for each in sets)):
        raise AsvdError(f"the model uses the column {min(foreign)}, which no built-in set computes; {advice}")
    settings = dict(about["settings"])
    if settings.get("community_engine") == "cugraph":  # A laptop's engine gives like values.
        settings["community_engine"] = "auto"
    return {"features": [each.name for each in sets], **settings}


def _require_same_settings(about: dict[str, Any], study: Study) -> None:
    if not study.metadata or not about["settings"]:
        return
    stored = study.metadata["settings"]
    for name, value in about["settings"].items():
        if name != "community_engine" and stored.get(name, value) != value:
            raise AsvdError(f"{study.name} has {name} {stored[name]}, but the model was trained with {value}")


def _tell_changed_sets(about: dict[str, Any], study: Study) -> None:
    versions = study.metadata["feature_sets"] if study.metadata else {}
    for name, version in about["feature_sets"].items():
        if versions.get(name, version) != version:
            log.info(
                f"The model was trained on version {version} of the set {name}, and these rows have version "
                f"{versions[name]}. It may predict less well until it is trained again."
            )
