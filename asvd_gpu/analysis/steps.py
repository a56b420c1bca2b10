"""Steps of our pipelines that scikit-learn's own would do with too much memory. Saved models name these classes."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone

_BLOCK = 4096


class Standardiser(TransformerMixin, BaseEstimator):
    """Fills nulls with the median, and scales to a mean of 0 and a deviation of 1, without any copy of all rows."""

    def __init__(self, in_place: bool = False) -> None:
        self.in_place = in_place

    def fit(self, values: np.ndarray, y: Any = None) -> Self:
        self.medians_, self.means_, self.scales_ = np.zeros((3, values.shape[1]))
        for start in range(0, values.shape[1], 16):
            for index, column in enumerate(values[:, start : start + 16].T.astype(float, order="C"), start):
                is_null = np.isnan(column)
                column[is_null] = self.medians_[index] = 0 if is_null.all() else np.median(column[~is_null])
                self.means_[index] = column.mean()
                self.scales_[index] = column.std() if np.ptp(column) else 1
        return self

    def transform(self, values: np.ndarray) -> np.ndarray:
        result = values if self.in_place else np.empty_like(values)
        for start in range(0, len(values), _BLOCK):
            block = values[start : start + _BLOCK]
            result[start : start + _BLOCK] = (
                np.where(np.isnan(block), self.medians_, block) - self.means_
            ) / self.scales_
        return result


class EachTag(ClassifierMixin, BaseEstimator):
    """One classifier for each tag. A tag that all rows have, or none, needs none."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, values: np.ndarray, flags: np.ndarray) -> Self:
        self.fitted_ = [
            clone(self.estimator).fit(values, own.astype(int)) if own.any() != own.all() else float(own[0])
            for own in flags.T
        ]
        return self

    def predict_proba(self, values: np.ndarray) -> np.ndarray:
        """Each tag's probability. A classifier without probabilities gives its scores, squeezed between 0 and 1."""
        probabilities = np.empty((len(values), len(self.fitted_)), values.dtype)
        for index, fitted in enumerate(self.fitted_):
            own = fitted if isinstance(fitted, float) else class_scores(fitted, values)[:, 1]
            probabilities[:, index] = (
                expit(own) if hasattr(fitted, "fit") and not hasattr(fitted, "predict_proba") else own
            )
        return probabilities


def class_scores(fitted: Any, values: np.ndarray) -> np.ndarray:
    """A column of scores for each of `fitted.classes_`; the higher, the likelier."""
    if hasattr(fitted, "predict_proba"):
        probabilities = fitted.predict_proba(values)
        # Naive Bayes has no answer if every column was constant. Then only the classes' shares are known.
        return np.where(np.isnan(probabilities), getattr(fitted, "class_prior_", 0.0), probabilities)
    if not hasattr(fitted, "decision_function"):
        return (fitted.predict(values)[:, None] == fitted.classes_).astype(float)
    own = fitted.decision_function(values)
    return np.nan_to_num(np.column_stack([-own, own]) if own.ndim == 1 else own)
