"""The classifiers and regressors by name, and the steps fitted before them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from ...errors import AsvdError, require_choice
from ..data.checks import check_whole
from ..data.targets import CLASSIFICATION, REGRESSION, TAGS
from ..estimators import CorrelationSelection, GaussianMixtures, KStar, OneRule
from ..steps import EachTag, Standardiser, class_scores

SELECTIONS = ("none", "serra")
_COMPONENTS = 30


def _mlp(*layers: int, kind: Any = MLPClassifier) -> Callable[[], Any]:
    return lambda: kind(hidden_layer_sizes=layers, activation="logistic", solver="lbfgs", alpha=0.1, max_iter=300)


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
REGRESSORS: dict[str, Callable[[], Any]] = {
    "ridge": lambda: RidgeCV(np.logspace(-1, 4, 11)),
    "mlp": _mlp(16, kind=MLPRegressor),
    "mlp-32": _mlp(32, kind=MLPRegressor),
    "mlp-32-32": _mlp(32, 32, kind=MLPRegressor),
    "svm-poly": lambda: SVR(kernel="poly", degree=2, coef0=1),
    "svm-rbf": SVR,
    "random-forest": lambda: RandomForestRegressor(max_features=1 / 3),
    "knn": lambda: KNeighborsRegressor(algorithm="brute"),
    "tree": lambda: DecisionTreeRegressor(min_samples_leaf=5),
}
_NEIGHBOURS, _MAX_LEAVES, _MAX_ROWS_SEARCHED = 5, 20_000, 5000
_ROWS_AT_ONCE = 4096


class Learner(NamedTuple):
    """One of ours by its name, or a user's `estimator`."""

    name: str
    k: int | None = None
    estimator: Any = None

    @property
    def about(self) -> dict[str, Any]:
        return {"classifier": self.name} | ({"k": self.k or _NEIGHBOURS} if self.name == "knn" else {})

    def make(self, task: str, selection: str, seed: int, row_count: int) -> Any:
        if self.estimator is not None:
            made = clone(self.estimator)
            unset = (key for key, value in made.get_params().items() if key.endswith("random_state") and value is None)
            made.set_params(**dict.fromkeys(unset, seed))
        elif (
            self.name == "ridge" and row_count > _MAX_ROWS_SEARCHED
        ):  # The penalty hardly matters, and its search is large.
            made = Ridge(copy_X=False)  # It only centres the rows, which they are already.
        else:
            made = (REGRESSORS if task == REGRESSION else CLASSIFIERS)[self.name]()
            if self.k and self.k > max(row_count, _NEIGHBOURS):
                raise AsvdError(f"k is {self.k}, but there are only {row_count} rows to learn from")
            settings = {"random_state": seed, "n_neighbors": min(self.k or _NEIGHBOURS, row_count)}
            if self.name == "random-forest":  # Whole trees of many rows would take gigabytes.
                settings["min_samples_leaf"] = row_count // _MAX_LEAVES + 1
            made.set_params(**{key: value for key, value in settings.items() if key in made.get_params()})
            made.set_params(**_SERRA_SETTINGS.get(self.name, {}) if selection == "serra" else {})
        if task == REGRESSION and self.name.startswith(("svm", "mlp")):  # Their settings assume a spread of about 1.
            return TransformedTargetRegressor(made, transformer=StandardScaler())
        return EachTag(made) if task == TAGS else made

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """A user's estimator may have settings that it only refuses when it is fitted."""
        try:
            yield
        except (TypeError, ValueError, AttributeError) as error:
            if self.estimator is None or isinstance(error, AsvdError):
                raise
            raise AsvdError(f"the estimator {self.name} failed: {error}") from error


def default_learner(task: str) -> str:
    return "ridge" if task == REGRESSION else "logistic"


def learners_of(given: Any, k: Any, task: str, defaults: list[str]) -> list[Learner]:
    """`given` has names, also with commas, and estimators. With `k` alone, it is knn."""
    items = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    ks = [] if k is None else list(k) if isinstance(k, list | tuple | range) else [k]
    for each in ks:
        check_whole("k", each, 1)
    learners = []
    for item in items or (["knn"] if ks else defaults):
        if not isinstance(item, str):
            learners.append(_own_learner(item, task))
            continue
        for name in map(str.strip, item.split(",")):
            require_choice(
                *(("regressor", name, REGRESSORS) if task == REGRESSION else ("classifier", name, CLASSIFIERS))
            )
            learners += [Learner(name, int(each)) for each in ks] if ks and name == "knn" else [Learner(name)]
    if ks and not any(each.k for each in learners):
        raise AsvdError("k is the number of neighbours of knn; add that to the classifiers")
    return learners


def _own_learner(estimator: Any, task: str) -> Learner:
    kind = "regressor" if task == REGRESSION else "classifier"
    name = estimator.__name__ if isinstance(estimator, type) else type(estimator).__name__
    if isinstance(estimator, type) or not all(hasattr(estimator, each) for each in ("get_params", "fit", "predict")):
        given = f"the class {name}" if isinstance(estimator, type) else name
        raise AsvdError(f"classifier must be a name, or an instance of a scikit-learn {kind}, not {given}")
    if isinstance(estimator, BaseEstimator) and (is_classifier if task == REGRESSION else is_regressor)(estimator):
        raise AsvdError(f"{name} is no {kind}, which this label needs; task chooses between classes and numbers")
    return Learner(name, estimator=estimator)


def check_selection(selection: str, task: str) -> None:
    require_choice("selection", selection, SELECTIONS)
    if selection != "none" and task != CLASSIFICATION:
        raise AsvdError(f"the selection {selection} needs classes, and this task is {task}")


def make_preparation(selection: str, shape: tuple[int, ...], in_place: bool = False) -> Pipeline:
    steps = [Standardiser(in_place)]
    if selection == "serra":
        steps += [CorrelationSelection(_COMPONENTS), PCA(min(_COMPONENTS, *shape), svd_solver="full"), MinMaxScaler()]
    return make_pipeline(*steps)


def row_blocks(values: np.ndarray) -> list[np.ndarray]:
    """Some learners hold, for each row that they are asked about, its distance from every row that they know."""
    return np.array_split(values, len(values) // _ROWS_AT_ONCE + 1)


def scores_of(fitted: Any, values: np.ndarray, class_count: int) -> np.ndarray:
    """A column for each class, also for those that it never saw."""
    scores = np.full((len(values), class_count), -np.inf, values.dtype)
    scores[:, fitted.classes_] = class_scores(fitted, values)
    return scores


@contextlib.contextmanager
def fitting() -> Iterator[None]:
    """A fixed budget of iterations is part of each protocol."""
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes|.*[Ii]ll-conditioned")
        yield
