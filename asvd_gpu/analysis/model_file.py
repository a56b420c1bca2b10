"""A model on disk: a skops file of plain data, from which no code can run.

The fitted pipeline lies inside as a skops file of its own, beside the rows it was fitted to. Its
internals belong to one release of scikit-learn, so under any other it is fitted again from those rows.
"""

import json
import logging
import os
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
import sklearn
import skops.io
from sklearn.calibration import CalibratedClassifierCV
from sklearn.pipeline import Pipeline, make_pipeline

from .. import __version__
from ..errors import AsvdError, cause
from ..system.files import StrPath, printable, replacing
from ..table.metadata import checked_settings, checked_versions, texts, whole_number
from . import estimators
from .classifiers import CLASSIFIERS, SELECTIONS, fitting, make_classifier, make_preparation

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_TRUSTED = [
    *(f"{estimators.__name__}.{name}" for name in ("CorrelationSelection", "GaussianMixtures", "KStar", "OneRule")),
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
]
# Trees index memory unchecked, so a crafted one could crash the process; they are cheap to fit again.
_NEVER_STORED = ("tree", "random-forest")


@dataclass
class Model:
    """`about` has the classifier, selection, seed, columns, labels, feature sets and extraction settings."""

    about: dict[str, Any]
    values: np.ndarray
    codes: np.ndarray
    pipeline: Pipeline


def fit(about: dict[str, Any], values: np.ndarray, codes: np.ndarray) -> Model:
    classifier = make_classifier(about["classifier"], about["selection"], about["seed"], len(codes))
    if not hasattr(classifier, "predict_proba"):
        sizes = np.bincount(codes)
        if sizes.min() < 2:
            raise AsvdError(
                f"the class {about['labels'][sizes.argmin()]!r} has one row; an SVM's probabilities need two"
            )
        classifier = CalibratedClassifierCV(classifier, cv=int(min(sizes.min(), 5)), ensemble=False)
    with fitting():
        pipeline = make_pipeline(make_preparation(about["selection"], values.shape), classifier).fit(values, codes)
    return Model(about, values, codes, pipeline)


def save(model: Model, path: StrPath) -> None:
    about = model.about | {"package": __version__, "scikit-learn": sklearn.__version__}
    content = {
        "asvd_model_format": FORMAT_VERSION,
        "about": json.dumps(about),
        "values": model.values,
        "codes": model.codes,
        "pipeline": None
        if about["classifier"] in _NEVER_STORED
        else np.frombuffer(skops.io.dumps(model.pipeline), np.uint8),
    }
    with replacing(path) as temporary:
        skops.io.dump(content, temporary, compression=zipfile.ZIP_DEFLATED)


def load(path: StrPath) -> Model:
    name = printable(os.fspath(path))
    try:
        content = skops.io.load(os.path.expanduser(path), trusted=[])
        if (version := content["asvd_model_format"]) > FORMAT_VERSION:
            raise AsvdError(f"{name} has format {version}, from a newer asvd-gpu; upgrade to open it")
        about, values, codes = _checked_about(json.loads(content["about"]), name), content["values"], content["codes"]
        _check_rows(about, values, codes)
        if content["pipeline"] is not None and about["classifier"] not in _NEVER_STORED:
            if about["scikit-learn"] == sklearn.__version__:
                pipeline = skops.io.loads(content["pipeline"].tobytes(), trusted=_TRUSTED)
                with fitting():
                    if pipeline.predict_proba(values[:1]).shape != (1, len(about["labels"])):
                        raise ValueError
                return Model(about, values, codes, pipeline)
            log.info(f"{name} was saved with scikit-learn {about['scikit-learn']}; fitting it again from its own rows.")
        return fit(about, values, codes)
    except AsvdError:
        raise
    except OSError as error:
        raise AsvdError(f"{name}: {cause(error)}") from None
    except skops.io.exceptions.UntrustedTypesFoundException:
        raise AsvdError(f"{name} is not a model of ours: it holds objects that are not safe to load") from None
    except Exception:
        raise AsvdError(f"{name} is not a model from `asvd train`, or it is damaged") from None


def _checked_about(stored: Any, name: str) -> dict[str, Any]:
    """Known fields of known types only, since a model may come from anyone."""
    if stored["classifier"] not in CLASSIFIERS or stored["selection"] not in SELECTIONS:
        raise ValueError
    return {
        **{key: texts([stored[key]])[0] for key in ("classifier", "selection", "scikit-learn")},
        **{key: texts(stored[key]) for key in ("columns", "labels")},
        "seed": whole_number(stored["seed"], 0, 2**31 - 1),
        "feature_sets": checked_versions(stored["feature_sets"]),
        "settings": None if stored["settings"] is None else checked_settings(stored["settings"], name),
    }


def _check_rows(about: dict[str, Any], values: np.ndarray, codes: np.ndarray) -> None:
    is_whole = values.dtype.kind == "f" and codes.ndim == 1 and values.shape == (len(codes), len(about["columns"]))
    if not (is_whole and codes.dtype.kind in "iu" and np.array_equal(np.unique(codes), range(len(about["labels"])))):
        raise ValueError
