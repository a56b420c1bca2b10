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
from . import estimators
from .classifiers import fitting, make_classifier, make_preparation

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
        about, values, codes = json.loads(content["about"]), content["values"], content["codes"]
        if content["pipeline"] is not None:
            if about["scikit-learn"] == sklearn.__version__:
                return Model(about, values, codes, skops.io.loads(content["pipeline"].tobytes(), trusted=_TRUSTED))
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
