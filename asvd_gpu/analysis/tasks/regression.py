"""The task of predicting one number for each row."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from ..data.dataset import Dataset
from ..data.table import TableView
from ..data.task import ColumnTest, Fold, FoldPredictions, Selection, SingleLabelTask, Target
from ..stats.distributions import correlation_matrix, correlation_with
from ..stats.metrics import fold_deviation, fold_scores, in_blocks, mean_absolute_error, r2


class Regression(SingleLabelTask):
    """`y` is each row's number."""

    name = "regression"
    estimator_kind = "regressor"
    default_learner = ranking_learner = "ridge"
    merit_key = "spearman"
    tie_key = "r2"
    alone_keys = ("r2", "mean_absolute_error")

    def select(self, view: TableView, target: Target, rows: np.ndarray, min_class: int | None) -> Selection:
        if min_class:
            raise AsvdError("--min-class is for classes and tags; pass --task classification if these are classes")
        return Selection(rows, target.y[rows], names=[], left_out=[], counts={})

    def require_variety(self, table_name: str, data: Dataset) -> None:
        if len(np.unique(data.y)) < 2:
            raise AsvdError(f"{table_name} has {'only one value of the label' if len(data.rows) else 'no usable rows'}")

    def group_labels(self, y: np.ndarray, group_means: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return group_means(y)

    def column_test(self, data: Dataset, pairs: bool | None) -> ColumnTest:
        return correlation_with

    def comparison(self, data: Dataset, tests: dict[str, Any]) -> dict[str, Any]:
        return {"labels": [], "descriptors": tests, "correlations": correlation_matrix(data.columns, data.values)}

    def adapt(self, estimator: Any, name: str) -> Any:
        from sklearn.compose import TransformedTargetRegressor
        from sklearn.preprocessing import StandardScaler

        if name.startswith(("svm", "mlp")):  # Their settings assume a deviation of about 1.
            return TransformedTargetRegressor(estimator, transformer=StandardScaler())
        return estimator

    def predict(self, fitted: Any, values: np.ndarray, y_true: np.ndarray, label_count: int) -> FoldPredictions:
        return FoldPredictions(y_true, in_blocks(fitted.predict, values).ravel(), np.empty(0))

    def prediction_columns(self, fold: FoldPredictions, names: list[str]) -> dict[str, pa.Array]:
        return {"label": pa.array(fold.y_true, pa.float64()), "predicted": pa.array(fold.y_pred, pa.float64())}

    def measure(self, folds: list[FoldPredictions], names: list[str]) -> dict[str, Any]:
        y_true = np.concatenate([fold.y_true for fold in folds])
        y_pred = np.concatenate([fold.y_pred for fold in folds])
        by_fold = [r2(fold.y_true, fold.y_pred) for fold in folds]
        return {"r2": r2(y_true, y_pred), "error": mean_absolute_error(y_true, y_pred), "by_fold": by_fold}

    def summarise(self, repeats: list[dict[str, Any]], names: list[str]) -> dict[str, Any]:
        by_repeat = [each["r2"] for each in repeats]
        return {
            "r2": np.mean(by_repeat),
            "r2_std": fold_deviation(repeats),
            "r2_by_repeat": by_repeat,
            "r2_by_fold": fold_scores(repeats),
            "mean_absolute_error": np.mean([each["error"] for each in repeats]),
        }

    def baseline(self, y: np.ndarray, folds: list[Fold]) -> dict[str, Any]:
        y_true = np.concatenate([y[test] for _, test in folds])
        means = np.concatenate([np.full(len(test), y[train].mean()) for train, test in folds])
        return {"baseline_mean_absolute_error": mean_absolute_error(y_true, means)}

    def model_outputs(self, pipeline: Any, values: np.ndarray) -> np.ndarray:
        return np.ravel(pipeline.predict(values))

    def output_shape(self, label_count: int) -> tuple[int, ...]:
        return ()

    def prediction(self, names: list[str], output: Any) -> dict[str, Any]:
        return {"value": output}

    def is_valid(self, y: np.ndarray, label_count: int) -> bool:
        return y.dtype.kind == "f" and y.ndim == 1 and bool(np.isfinite(y).all())

    def merit(self, values: np.ndarray, y: np.ndarray) -> float:
        is_defined = ~np.isnan(values)
        spearman = correlation_with(values[is_defined], y[is_defined])["spearman"]
        return spearman["r"] if spearman else 0.0

    def scores_alone(self, y: np.ndarray, fits: list[tuple[Fold, Any, np.ndarray]]) -> tuple[float, float]:
        y_true = np.concatenate([y[test] for (_, test), _, _ in fits])
        y_pred = np.concatenate([np.ravel(fitted.predict(values)) for _, fitted, values in fits])
        return r2(y_true, y_pred), mean_absolute_error(y_true, y_pred)


REGRESSION = Regression()
