"""The papers' methods that scikit-learn lacks. Saved models name these classes, so they must not move.

Classes are the integers from 0.
"""

from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.mixture import GaussianMixture

from .stats.information import discretise, symmetric_uncertainty


class _Probabilistic(ClassifierMixin, BaseEstimator):
    """A classifier that predicts its most probable class."""

    def predict(self, values: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(values).argmax(axis=1)]


class KStar(_Probabilistic):
    """Cleary and Trigg (1995): every training row votes with the probability of turning into the query.

    For each query and attribute, the scale of that probability is set so that effectively the nearest
    rows and a share `blend` of the others take part.
    """

    def __init__(self, blend: float = 0.2) -> None:
        self.blend = blend

    def fit(self, values: np.ndarray, codes: np.ndarray) -> Self:
        self.classes_, self.codes_ = np.unique(codes, return_inverse=True)
        self.columns_ = np.ascontiguousarray(values.T, np.float32)
        return self

    def predict_proba(self, values: np.ndarray) -> np.ndarray:
        votes = (softmax(self._log_probabilities(query)) for query in values.astype(np.float32))
        return np.array([np.bincount(self.codes_, weights, len(self.classes_)) for weights in votes])

    def _log_probabilities(self, query: np.ndarray) -> np.ndarray:
        distances = np.abs(self.columns_ - query[:, None])
        distances -= distances.min(axis=1, keepdims=True)
        nearest = (distances == 0).sum(axis=1)
        wanted = nearest + self.blend * (distances.shape[1] - nearest)
        log_rates = np.zeros((len(distances), 1), np.float32)
        step = np.float32(8)
        for _ in range(12):  # Bisection.
            weights = np.exp(np.maximum(-np.exp(log_rates) * distances, -40))
            effective = weights.sum(axis=1) ** 2 / np.vecdot(weights, weights)
            log_rates += np.where(effective > wanted, step, -step)[:, None]
            step /= 2
        return -(np.exp(log_rates) * distances).sum(axis=0, dtype=np.float64)


class OneRule(_Probabilistic):
    """Holte (1993): intervals of the one attribute that errs least, each with `bucket` rows of its class."""

    def __init__(self, bucket: int = 6) -> None:
        self.bucket = bucket

    def fit(self, values: np.ndarray, codes: np.ndarray) -> Self:
        self.classes_, codes = np.unique(codes, return_inverse=True)
        rules = [self._rule(column, codes) for column in values.T]
        self.attribute_ = int(np.argmax([counts.max(axis=1).sum() for _, counts in rules]))
        self.cuts_, self.counts_ = rules[self.attribute_]
        return self

    def predict_proba(self, values: np.ndarray) -> np.ndarray:
        counts = self.counts_[np.searchsorted(self.cuts_, values[:, self.attribute_])]
        return counts / counts.sum(axis=1, keepdims=True)

    def _rule(self, column: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(column, kind="stable")
        cuts = []
        intervals = [[0] * len(self.classes_)]
        previous = leader = 0
        for value, code in zip(column[order].tolist(), codes[order].tolist()):
            counts = intervals[-1]
            if counts[leader] >= self.bucket and code != leader and value > previous:
                cuts.append((value + previous) / 2)
                intervals.append(counts := [0] * len(counts))
            counts[code] += 1
            previous = value
            leader = code if counts[code] > counts[leader] else leader
        return np.array(cuts), np.array(intervals)


class GaussianMixtures(_Probabilistic):
    """One mixture with full covariances for each class, of as many components, up to `most`, as BIC favours."""

    def __init__(self, most: int = 3, random_state: int = 0) -> None:
        self.most = most
        self.random_state = random_state

    def fit(self, values: np.ndarray, codes: np.ndarray) -> Self:
        self.classes_, sizes = np.unique(codes, return_counts=True)
        self.log_priors_ = np.log(sizes / sizes.sum())
        self.mixtures_ = [
            self._mixture(values[codes == code], 0.1 * values.var(axis=0).mean()) for code in self.classes_
        ]
        return self

    def predict_proba(self, values: np.ndarray) -> np.ndarray:
        return softmax(
            np.column_stack([mixture.score_samples(values) for mixture in self.mixtures_]) + self.log_priors_, axis=1
        )

    def _mixture(self, values: np.ndarray, ridge: float) -> GaussianMixture:
        """The best mixture for one class.

        The ridge keeps a covariance invertible when the class has fewer rows than columns.
        """
        values = np.repeat(values, 2, axis=0) if len(values) == 1 else values
        sizes = range(1, int(np.clip(len(values) // (3 * values.shape[1]), 1, self.most)) + 1)
        fitted = (
            GaussianMixture(size, reg_covar=ridge + 1e-6, random_state=self.random_state).fit(values) for size in sizes
        )
        return min(fitted, key=lambda mixture: mixture.bic(values))


class CorrelationSelection(TransformerMixin, BaseEstimator):
    """CFS (Hall 1999): columns that tell much about the class and little about each other.

    All columns are kept if that leaves fewer than `fewest`, as in Serrà et al. (2011).
    """

    def __init__(self, fewest: int = 30) -> None:
        self.fewest = fewest

    def fit(self, values: np.ndarray, codes: np.ndarray) -> Self:
        bins = [discretise(column, codes) for column in values.T]
        relevance = np.array([symmetric_uncertainty(column, codes) for column in bins])
        likeness: dict[int, np.ndarray] = {}

        def likeness_to(chosen: int) -> np.ndarray:
            if chosen not in likeness:
                likeness[chosen] = np.array(
                    [
                        symmetric_uncertainty(bins[chosen], other) if useful else 1
                        for other, useful in zip(bins, relevance)
                    ]
                )
            return likeness[chosen]

        path: list[int] = []
        redundancy = 0.0
        overlap = np.zeros(len(bins))
        best_merit = 0.0
        best_size = 0
        while len(path) < min(best_size + 5, int(np.count_nonzero(relevance))):  # Five steps without gain end it.
            merits = (relevance[path].sum() + relevance) / np.sqrt(len(path) + 1 + 2 * (redundancy + overlap))
            merits[path] = merits[relevance == 0] = -1
            path.append(chosen := int(merits.argmax()))
            redundancy += overlap[chosen]
            overlap += likeness_to(chosen)
            if merits[chosen] > best_merit + 1e-9:
                best_merit = merits[chosen]
                best_size = len(path)
        selected = path[:best_size]
        for column in np.argsort(-relevance, kind="stable").tolist():  # WEKA's "locally predictive" ones.
            adds_its_own = all(relevance[column] > likeness_to(each)[column] for each in selected)
            if relevance[column] and column not in selected and adds_its_own:
                selected.append(column)
        self.selected_ = np.sort(selected) if len(selected) >= self.fewest else np.arange(len(bins))
        return self

    def transform(self, values: np.ndarray) -> np.ndarray:
        return values[:, self.selected_]
