"""The classifiers by name, and the steps fitted before them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from ..errors import require_choice
from .estimators import CorrelationSelection, GaussianMixtures, KStar, OneRule

SELECTIONS = ("none", "serra")
_COMPONENTS = 30


def _mlp(*layers: int) -> Callable[[], Any]:
    return lambda: MLPClassifier(layers, activation="logistic", solver="lbfgs", alpha=0.1, max_iter=300)


CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "logistic": lambda: LogisticRegression(max_iter=1000),
    "one-vs-rest": lambda: OneVsRestClassifier(LogisticRegression(max_iter=1000)),
    "mlp": _mlp(16),
    "mlp-32": _mlp(32),
    "mlp-32-32": _mlp(32, 32),
    "svm-poly": lambda: SVC(kernel="poly", degree=2, coef0=1),
    "svm-rbf": SVC,
    "random-forest": RandomForestClassifier,
    "naive-bayes": GaussianNB,
    "knn": lambda: KNeighborsClassifier(5, algorithm="brute"),
    "kstar": KStar,
    "tree": lambda: DecisionTreeClassifier(criterion="entropy", min_samples_leaf=2),
    "one-rule": OneRule,
    "gmm": GaussianMixtures,
}
# For inputs from 0 to 1, as the paper has them. WEKA's polynomial kernel has degree 1 unless told otherwise.
_SERRA_SETTINGS: dict[str, dict[str, Any]] = {
    "svm-rbf": {"gamma": 0.6},
    "svm-poly": {"degree": 1, "gamma": 1, "coef0": 0},
}


def check_names(classifiers: list[str], selection: str) -> None:
    require_choice("selection", selection, SELECTIONS)
    for name in classifiers:
        require_choice("classifier", name, CLASSIFIERS)


def make_classifier(name: str, selection: str, seed: int, row_count: int) -> Any:
    classifier = CLASSIFIERS[name]()
    settings = {"random_state": seed, "n_neighbors": min(5, row_count)}
    classifier.set_params(**{key: value for key, value in settings.items() if key in classifier.get_params()})
    return classifier.set_params(**_SERRA_SETTINGS.get(name, {})) if selection == "serra" else classifier


def make_preparation(selection: str, shape: tuple[int, ...]) -> Pipeline:
    steps = [SimpleImputer(strategy="median", keep_empty_features=True), StandardScaler()]
    if selection == "serra":
        steps += [CorrelationSelection(_COMPONENTS), PCA(min(_COMPONENTS, *shape), svd_solver="full"), MinMaxScaler()]
    return make_pipeline(*steps)


@contextlib.contextmanager
def fitting() -> Iterator[None]:
    """A fixed budget of iterations is part of each protocol. On matrices this small, BLAS threads only wait."""
    with warnings.catch_warnings(), threadpool_limits(1), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield
