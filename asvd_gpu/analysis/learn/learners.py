"""The classifiers and regressors by name, and the steps fitted before them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils import get_tags

from ...errors import AsvdError, require_choice
from ..checks import check_whole
from ..data.task import Task
from ..estimators import CorrelationSelection, GaussianMixtures, KStar, OneRule
from ..steps import Standardiser

SELECTIONS = ("none", "serra")
_COMPONENTS = 30


def _mlp(*layers: int, kind: Any = MLPClassifier) -> Callable[[], Any]:
    return lambda: kind(hidden_layer_sizes=layers, activation="logistic", solver="lbfgs", alpha=0.1, max_iter=300)


CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "logistic": lambda: LogisticRegression(max_iter=1000),
    "lda": lambda: LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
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
_NEIGHBOURS = 5
_MAX_LEAVES = 20_000
_MAX_ROWS_SEARCHED = 5000
ESTIMATORS = {"classifier": CLASSIFIERS, "regressor": REGRESSORS}
"""By a task's `estimator_kind`."""


class Learner(NamedTuple):
    """A classifier or regressor that is not yet built: one of ours by its name, or a user's `estimator`."""

    name: str
    k: int | None = None
    estimator: Any = None

    @property
    def about(self) -> dict[str, Any]:
        return {"classifier": self.name} | ({"k": self.k or _NEIGHBOURS} if self.name == "knn" else {})

    def make(self, task: Task, selection: str, seed: int, row_count: int) -> Any:
        """A new estimator for so many training rows."""
        if self.estimator is not None:
            made = clone(self.estimator)
            unset = (key for key, value in made.get_params().items() if key.endswith("random_state") and value is None)
            made.set_params(**dict.fromkeys(unset, seed))
        elif (
            self.name == "ridge" and row_count > _MAX_ROWS_SEARCHED
        ):  # The penalty hardly matters, and its search is large.
            made = Ridge(copy_X=False)  # It only centres the rows, which they are already.
        else:
            made = ESTIMATORS[task.estimator_kind][self.name]()
            if self.k and self.k > max(row_count, _NEIGHBOURS):
                raise AsvdError(f"k is {self.k}, but there are only {row_count} rows to learn from")
            settings = {"random_state": seed, "n_neighbors": min(self.k or _NEIGHBOURS, row_count)}
            if self.name == "random-forest":  # Whole trees of many rows would take gigabytes.
                settings["min_samples_leaf"] = row_count // _MAX_LEAVES + 1
            made.set_params(**{key: value for key, value in settings.items() if key in made.get_params()})
            made.set_params(**_SERRA_SETTINGS.get(self.name, {}) if selection == "serra" else {})
        return task.adapt(made, self.name)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns the errors of a user's estimator, and of lda, into AsvdError. They check their input when fitted."""
        try:
            yield
        except (TypeError, ValueError, AttributeError) as error:
            may_refuse = self.estimator is not None or self.name == "lda"  # lda needs more rows than classes.
            if not may_refuse or isinstance(error, AsvdError):
                raise
            raise AsvdError(f"the estimator {self.name} failed: {error}") from error


def learners_of(given: Any, k: Any, task: Task, defaults: list[str]) -> list[Learner]:
    """The learners that the options `classifier` and `k` name. With `k` alone, that is knn."""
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
            require_choice(task.estimator_kind, name, ESTIMATORS[task.estimator_kind])
            learners += [Learner(name, int(each)) for each in ks] if ks and name == "knn" else [Learner(name)]
    if ks and not any(each.k for each in learners):
        raise AsvdError("k is the number of neighbours of knn; add that to the classifiers")
    return learners


def _own_learner(estimator: Any, task: Task) -> Learner:
    kind = task.estimator_kind
    name = estimator.__name__ if isinstance(estimator, type) else type(estimator).__name__
    if isinstance(estimator, type) or not all(hasattr(estimator, each) for each in ("get_params", "fit", "predict")):
        given = f"the class {name}" if isinstance(estimator, type) else name
        raise AsvdError(f"classifier must be a name, or an instance of a scikit-learn {kind}, not {given}")
    if isinstance(estimator, BaseEstimator) and get_tags(estimator).estimator_type in ESTIMATORS.keys() - {kind}:
        raise AsvdError(f"{name} is no {kind}, which this label needs; task chooses between classes and numbers")
    return Learner(name, estimator=estimator)


def check_selection(selection: str, task: Task) -> None:
    require_choice("selection", selection, SELECTIONS)
    if selection != "none":
        task.require_classes(f"the selection {selection}")


def make_preparation(selection: str, shape: tuple[int, ...], in_place: bool = False) -> Pipeline:
    """The steps that are fitted before a learner: imputing, scaling, and any selection."""
    steps = [Standardiser(in_place)]
    if selection == "serra":
        steps += [CorrelationSelection(_COMPONENTS), PCA(min(_COMPONENTS, *shape), svd_solver="full"), MinMaxScaler()]
    return make_pipeline(*steps)


@contextlib.contextmanager
def fitting() -> Iterator[None]:
    """Silences scikit-learn's convergence warnings: a fixed budget of iterations is part of each protocol."""
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes|Only one sample|.*[Ii]ll-conditioned")
        yield
