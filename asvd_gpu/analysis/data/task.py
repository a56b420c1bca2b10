"""The interface of a task: what differs between predicting a class, a number and several tags.

The three tasks are in `analysis.tasks`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import AsvdError

if TYPE_CHECKING:
    from .dataset import Dataset
    from .table import TableView

Fold = tuple[np.ndarray, np.ndarray]
"""The rows to train on, and those to test."""
ColumnTest = Callable[[np.ndarray, np.ndarray], dict[str, Any] | None]
"""From one descriptor's values, none of which is NaN, and their `y`, to the results of its tests."""


class Target(NamedTuple):
    """What is to be predicted, for every row of a table."""

    task: Task
    columns: list[str]
    """The columns that it was read from."""
    names: list[str]
    """The classes or tags."""
    y: np.ndarray
    """For each row: an index into `names`, a number, or a flag for each of the `names`."""
    is_known: np.ndarray


class Selection(NamedTuple):
    """The rows and labels that remain once rare labels are left out."""

    rows: np.ndarray
    y: np.ndarray
    names: list[str]
    left_out: list[str]
    counts: dict[str, int]
    """How many rows were left out, by the reason."""


class FoldPredictions(NamedTuple):
    """The truth and the predictions for the test rows of one fold."""

    y_true: np.ndarray
    y_pred: np.ndarray
    """Empty for tags."""
    scores: np.ndarray
    """A column for each class or tag; empty for numbers."""
    has_probabilities: bool = False
    """Whether the scores are probabilities, and not only an order."""

    def probability_columns(self, names: list[str]) -> dict[str, pa.Array]:
        """The column `p_NAME` of each class or tag; null if the learner gives no probabilities."""
        probabilities = np.maximum(self.scores, 0, dtype=float)  # A class that the fold never saw has minus infinity.
        mask = np.full(len(probabilities), not self.has_probabilities)
        return {f"p_{name}": pa.array(column, mask=mask) for name, column in zip(names, probabilities.T)}


class Task(ABC):
    """A kind of target, with all that the analysis does differently for it."""

    name: str
    """As users and saved models write it."""
    label_noun = "label"
    estimator_kind = "classifier"
    default_learner = "logistic"
    has_classes = False
    """Whether `y` holds class numbers, by which folds are stratified."""
    compares_unlabelled_rows = False

    def require_classes(self, what: str) -> None:
        if not self.has_classes:
            raise AsvdError(f"{what} needs classes, and this task is {self.name}")

    def require_single_label(self, message: str) -> SingleLabelTask:
        """This task, if each row has one label. Otherwise it raises AsvdError with the message."""
        raise AsvdError(message)

    @abstractmethod
    def select(self, view: TableView, target: Target, rows: np.ndarray, min_class: int | None) -> Selection:
        """Those of the usable `rows`, and of the labels, that are common enough."""

    @abstractmethod
    def require_variety(self, table_name: str, data: Dataset) -> None:
        """Raises AsvdError if all rows have the same label."""

    @abstractmethod
    def group_labels(self, y: np.ndarray, group_means: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The `y` of each group of rows. `group_means` averages any values of the rows within each group."""

    @abstractmethod
    def column_test(self, data: Dataset, pairs: bool | None) -> ColumnTest:
        """The statistical tests for one descriptor. `pairs` is the option of `compare`."""

    @abstractmethod
    def comparison(self, data: Dataset, tests: dict[str, Any]) -> dict[str, Any]:
        """This task's part of the result of `compare`, from each descriptor's tests."""

    def adapt(self, estimator: Any, name: str) -> Any:
        """The estimator of this name, wrapped in whatever it needs for this task."""
        return estimator

    def adapt_for_saving(self, estimator: Any, y: np.ndarray, names: list[str]) -> Any:
        """The estimator, wrapped in whatever `model_outputs` needs."""
        return estimator

    @abstractmethod
    def predict(self, fitted: Any, values: np.ndarray, y_true: np.ndarray, label_count: int) -> FoldPredictions:
        """A fitted estimator's predictions for test rows."""

    @abstractmethod
    def prediction_columns(self, fold: FoldPredictions, names: list[str]) -> dict[str, pa.Array]:
        """A fold's rows as `evaluate` writes them: the `label`, what was `predicted`, and any probabilities."""

    @abstractmethod
    def measure(self, folds: list[FoldPredictions], names: list[str]) -> dict[str, Any]:
        """The metrics of one repeat of a cross-validation, whose folds are pooled."""

    @abstractmethod
    def summarise(self, repeats: list[dict[str, Any]], names: list[str]) -> dict[str, Any]:
        """The reported figures, from what `measure` gave for each repeat."""

    @abstractmethod
    def baseline(self, y: np.ndarray, folds: list[Fold]) -> dict[str, Any]:
        """The figures that the test rows give without any descriptor."""

    def model_outputs(self, pipeline: Any, values: np.ndarray) -> np.ndarray:
        """For each row, the probability of each label; or a number."""
        from ..steps import class_scores  # It loads scikit-learn.

        return class_scores(pipeline[-1], pipeline[:-1].transform(values))

    def output_shape(self, label_count: int) -> tuple[int, ...]:
        """The shape of one row's `model_outputs`."""
        return (label_count,)

    @abstractmethod
    def prediction(self, names: list[str], output: Any) -> dict[str, Any]:
        """This task's keys of a `Prediction`, from one row's `model_outputs`, or from None."""

    @abstractmethod
    def is_valid(self, y: np.ndarray, label_count: int) -> bool:
        """Whether the `y` in a model file has this task's form."""


class SingleLabelTask(Task):
    """A task in which each row has one label. Only these have a ranking, a report and an ARFF file."""

    ranking_learner: str
    merit_key: str
    """The key of `merit` in a ranking."""
    tie_key: str
    """The key that orders descriptors of equal merit."""
    alone_keys: tuple[str, str]
    """The keys of `scores_alone`."""

    def require_single_label(self, message: str) -> SingleLabelTask:
        return self

    @abstractmethod
    def merit(self, values: np.ndarray, y: np.ndarray) -> float:
        """How much one descriptor tells about the label. Only its size counts."""

    @abstractmethod
    def scores_alone(self, y: np.ndarray, fits: list[tuple[Fold, Any, np.ndarray]]) -> tuple[float, float]:
        """How well one descriptor predicts. `fits` has each fold with its fitted estimator and its test values."""
