"""A model on disk: a skops file of plain data, from which no code can run.

The fitted pipeline lies inside as a skops file of its own, beside the rows it was fitted to. Its
internals belong to one release of scikit-learn, so under any other it is fitted again from those rows.
Format 2 adds `task` and `k` to what it says about itself, numbers or flags in `codes`, and a user's `estimator`.
Format 3 adds `clip_seconds`.
"""

import json
import math
import os
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
import sklearn
import skops.io
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from ... import __version__
from ...errors import AsvdError, cause
from ...notices import warn
from ...system.files import printable, replacing
from ...system.paths import StrPath, given
from ...table.metadata import checked_settings, checked_versions, texts, whole_number
from .. import estimators, steps
from ..checks import MAX_SEED
from ..data.task import Task
from ..tasks.classification import CLASSIFICATION
from ..tasks.targets import TASKS
from .learners import ESTIMATORS, SELECTIONS, Learner, fitting, learners_of, make_preparation

FORMAT_VERSION = 3
_TRUSTED = [
    *(f"{estimators.__name__}.{name}" for name in ("CorrelationSelection", "GaussianMixtures", "KStar", "OneRule")),
    *(f"{steps.__name__}.{name}" for name in ("EachTag", "Standardiser")),
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
]
# Trees index memory unchecked, so a crafted one could crash the process; they are cheap to fit again.
_NEVER_STORED = ("tree", "random-forest")
_HOLD_THEIR_ROWS = ("knn", "kstar")
_LARGE_BYTES = 1 << 26


@dataclass
class Model:
    """A fitted pipeline, with the rows that it was fitted to.

    `about` has the task, classifier, selection, seed, columns, labels, feature sets, extraction settings, and the
    length of the clips.
    """

    about: dict[str, Any]
    values: np.ndarray
    y: np.ndarray
    estimator: Any
    """A user's, not fitted; else None."""
    pipeline: Pipeline

    @property
    def task(self) -> Task:
        return TASKS[self.about["task"]]

    def outputs(self, values: np.ndarray) -> np.ndarray:
        """For each row a number, or the probability of each label."""
        with fitting():
            return self.task.model_outputs(self.pipeline, values)


def fit(about: dict[str, Any], values: np.ndarray, y: np.ndarray, estimator: Any = None) -> Model:
    """The model that `about` describes, fitted to these rows. `estimator` is a user's own."""
    task = TASKS[about["task"]]
    learner = Learner(about["classifier"], about.get("k"), estimator)
    with fitting(), learner.blamed():
        last_step = task.adapt_for_saving(
            learner.make(task, about["selection"], about["seed"], len(y)), y, about["labels"]
        )
        pipeline = make_pipeline(make_preparation(about["selection"], values.shape), last_step).fit(values, y)
    return Model(about, values, y, estimator, pipeline)


def check_storable(estimator: Any) -> None:
    """Raises AsvdError unless the estimator is scikit-learn's own, with plain settings.

    Loading runs no code from the file.
    """
    try:
        foreign = skops.io.get_untrusted_types(data=skops.io.dumps(clone(estimator)))
    except Exception as error:
        foreign = [str(error)]
    foreign += [name for name, value in estimator.get_params().items() if name.endswith("memory") and value]
    if foreign:
        raise AsvdError(
            f"a model file cannot hold this estimator safely ({foreign[0]}); "
            "put it in a Pipeline after analysis.Descriptors, and save that yourself"
        )


def save(model: Model, path: StrPath) -> None:
    about = model.about | {"package": __version__, "scikit-learn": sklearn.__version__}
    is_large = model.values.nbytes > _LARGE_BYTES
    is_stored = _may_be_stored(about, model.estimator) and not (is_large and about["classifier"] in _HOLD_THEIR_ROWS)
    content = {
        "asvd_model_format": FORMAT_VERSION,
        "about": json.dumps(about),
        "values": model.values,
        "codes": model.y,
        "estimator": model.estimator if model.estimator is None else clone(model.estimator),
        "pipeline": np.frombuffer(skops.io.dumps(model.pipeline), np.uint8) if is_stored else None,
    }
    with replacing(path) as temporary:  # Many floats take long to compress, and shrink by little.
        skops.io.dump(content, temporary, compression=zipfile.ZIP_STORED if is_large else zipfile.ZIP_DEFLATED)


def _may_be_stored(about: dict[str, Any], estimator: Any) -> bool:
    return estimator is None and about["classifier"] not in _NEVER_STORED


def load(path: StrPath) -> Model:
    """Read a model file without running code from it. It is fitted again if its scikit-learn version differs."""
    name = printable(os.fspath(path))
    try:
        content = skops.io.load(given(path), trusted=[])
        if (version := content["asvd_model_format"]) > FORMAT_VERSION:
            raise AsvdError(f"{name} has format {version}, from a newer asvd-gpu; upgrade to open it")
        values = content["values"]
        y = content["codes"]
        estimator = content.get("estimator")
        about = _checked_about(
            {"task": CLASSIFICATION.name} | json.loads(content["about"]), name, estimator is not None
        )
        _check_rows(about, values, y)
        if estimator is not None:
            check_storable(learners_of(estimator, None, TASKS[about["task"]], [])[0].estimator)
        if content["pipeline"] is not None and _may_be_stored(about, estimator):
            if about["scikit-learn"] == sklearn.__version__:
                model = Model(about, values, y, None, skops.io.loads(content["pipeline"].tobytes(), trusted=_TRUSTED))
                if model.outputs(values[:1].copy()).shape != (1, *model.task.output_shape(len(about["labels"]))):
                    raise ValueError
                return model
            warn(f"{name} was saved with scikit-learn {about['scikit-learn']}; fitting it again from its own rows.")
        return fit(about, values, y, estimator)
    except AsvdError:
        raise
    except OSError as error:
        raise AsvdError(f"{name}: {cause(error)}") from None
    except skops.io.exceptions.UntrustedTypesFoundException:
        raise AsvdError(f"{name} is not a model of ours: it holds objects that are not safe to load") from None
    except Exception:
        raise AsvdError(f"{name} is not a model from `asvd train`, or it is damaged") from None


def _checked_about(stored: Any, name: str, has_estimator: bool) -> dict[str, Any]:
    """A model's description with only known fields of known types, since a model may come from anyone."""
    is_known = has_estimator or stored["classifier"] in ESTIMATORS[TASKS[stored["task"]].estimator_kind]
    if not is_known or stored["selection"] not in SELECTIONS or stored["task"] not in TASKS:
        raise ValueError
    if (seconds := stored.get("clip_seconds")) is not None and not (type(seconds) is float and 0 < seconds < math.inf):
        raise ValueError
    sets = checked_versions(stored["feature_sets"])
    return {
        **{key: texts([stored[key]])[0] for key in ("task", "classifier", "selection", "scikit-learn")},
        **{key: texts(stored[key]) for key in ("columns", "labels")},
        "seed": whole_number(stored["seed"], 0, MAX_SEED),
        "k": stored.get("k") and whole_number(stored["k"], 1),
        "feature_sets": sets,
        "clip_seconds": seconds,
        "settings": None if stored["settings"] is None else checked_settings(stored["settings"], sets, name),
    }


def _check_rows(about: dict[str, Any], values: np.ndarray, y: np.ndarray) -> None:
    fits = TASKS[about["task"]].is_valid(y, len(about["labels"]))
    if not (fits and values.dtype.kind == "f" and values.shape == (len(y), len(about["columns"]))):
        raise ValueError
