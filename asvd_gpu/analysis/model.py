"""Training a model on a table, and labelling new audio with it."""

import logging
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ..batch.extract import extract
from ..collection.inputs import as_arguments
from ..errors import AsvdError
from ..features import NAMES, built_in
from ..system.files import StrPath, check_output, printable
from ..table.reading import is_table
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
    selection: str = "none",
    seed: int = 0,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Fit `classifier` to all usable rows, and save it with the settings that the table was extracted with."""
    check_names([classifier], selection)
    check_output(output, None, overwrite, source=table)
    if not 0 <= seed < 2**31:
        raise AsvdError("the seed must be from 0 to 2,147,483,647")
    study = Study(table, labels, encoding)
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
    backend: str = "auto",
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """A label and the probability of each label for every row of `inputs`.

    Audio (whatever `extract` takes) is extracted with the model's settings; a table must have been.
    A row that failed, or has no values, gets an `error` instead.
    """
    loaded = model_file.load(model)
    about = loaded.about
    arguments = as_arguments(inputs) if isinstance(inputs, str | os.PathLike | list | tuple) else None
    if arguments is None or (len(arguments) == 1 and is_table(arguments[0])):
        study = Study(arguments[0] if arguments else inputs)
        _require_same_settings(about, study)
    else:
        study = Study(
            extract(arguments, **_extraction(about), encoding=encoding, backend=backend, jobs=jobs, progress=progress)
        )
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
