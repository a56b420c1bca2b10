"""What the descriptors say without any label: a map, the tracks that stand apart, and what sets tracks apart."""

from typing import Any

import numpy as np
from sklearn.manifold import TSNE
from threadpoolctl import threadpool_limits

from ..data.table import TableView
from ..progress import working
from ..tracks.space import directions, standardise

_MAX_DOTS = 3000
_MIN_TSNE_POINTS = 20
_DIMENSIONS_KEPT = 50
_NEIGHBOURS = 5
_FAR_BEYOND = 1.5
_MAX_OUTLIERS = 10
_MAX_AXES = 6
_BLOCK = 2048


class Overview:
    """The map, the outliers and the main axes of a table.

    `rows` are those that the map shows: all that have values, or a sample.
    """

    def __init__(self, view: TableView, columns: list[str]) -> None:
        self._view = view
        self._columns = columns
        self._values = view.values(columns)
        self._usable = np.flatnonzero(~view.failed() & ~np.isnan(self._values).all(axis=1))
        self.total = len(self._usable)
        self.rows = np.sort(np.random.default_rng(0).permutation(self._usable)[:_MAX_DOTS])
        self._drawn = self._values[self.rows]
        self._scale = standardise(self._values) if self.total else None

    def map(self) -> np.ndarray:
        """The map's coordinates, in the shape (rows, 2): t-SNE of the space in which `similar` looks, or for a few rows
        its two main axes.
        """
        if len(self.rows) < 3:
            return np.empty((0, 2))
        components = _components(directions(self._values[self.rows]))[0][:, :_DIMENSIONS_KEPT]
        if len(np.unique(components.round(5), axis=0)) < _MIN_TSNE_POINTS:
            return components[:, :2]
        # Its threads wait for each other at every step, which on a busy machine takes ten times as long as one alone.
        with working("Laying out the map"), threadpool_limits(1):
            perplexity = min(30, len(self.rows) / 5)
            return TSNE(perplexity=perplexity, max_iter=500, random_state=0).fit_transform(components)

    def outliers(self) -> list[dict[str, Any]]:
        """The files that lie farthest from their nearest neighbours, each with its most unusual value."""
        if len(self.rows) <= 2 * _NEIGHBOURS or not self._scale:
            return []
        distances = self._neighbour_distances()
        means, deviations = self._scale
        typical = np.median(distances)
        files = self._view.files()
        found: dict[int, dict[str, Any]] = {}
        for index in np.argsort(-distances, kind="stable"):
            if not 0 < _FAR_BEYOND * typical < distances[index] or len(found) == _MAX_OUTLIERS:
                break
            row = self._usable[index]
            column = np.abs(self._values[row]).argmax()
            entry = {"path": self._path(row), "times": distances[index] / typical, "column": self._columns[column]}
            entry["value"] = self._values[row, column] * deviations[column] + means[column]
            found.setdefault(files[row], entry | {"median": _quantiles(self._drawn[:, column])[1]})
        return list(found.values())

    def axes(self) -> list[dict[str, Any]]:
        """For each of the first principal components, the descriptor that follows it most closely."""
        if len(self.rows) < 3:
            return []
        values = directions(self._values[self.rows])[:, 1:].astype(float)
        components, shares = _components(values)
        values -= values.mean(axis=0)
        lengths = np.linalg.norm(values, axis=0)
        is_free = np.ptp(self._values[self.rows], axis=0) > 0
        found = []
        for component, share in zip(components.T[:_MAX_AXES], shares):
            if is_free.any() and share >= 0.01:
                column = np.where(is_free, np.abs(component @ values) / np.maximum(lengths, 1e-30), -1).argmax()
                is_free[column] = False
                own = self._drawn[:, column]
                lowest, highest = map(self._path, self.rows[[np.nanargmin(own), np.nanargmax(own)]])
                entry = {"column": self._columns[column], "share": share, "quantiles": _quantiles(own)}
                found.append(entry | {"lowest": lowest, "highest": highest})
        return found

    def _path(self, row: int) -> str:
        return ("path" in self._view.names and self._view.column("path")[row].as_py()) or f"row {row + 1}"

    def _neighbour_distances(self) -> np.ndarray:
        """Each usable row's mean distance from the nearest of `rows`, but for the very nearest, which may be itself."""
        landmarks = self._values[self.rows].astype(np.float32)
        distances = []
        with working("Looking for outliers"):
            for start in range(0, self.total, _BLOCK):
                block = self._values[self._usable[start : start + _BLOCK]].astype(np.float32)
                squares = np.vecdot(landmarks, landmarks) - 2 * block @ landmarks.T
                nearest = np.sort(np.partition(squares, _NEIGHBOURS)[:, : _NEIGHBOURS + 1])[:, 1:]
                distances.append(np.sqrt((nearest + np.vecdot(block, block)[:, None]).clip(0)).mean(axis=1))
        return np.concatenate(distances)


def _components(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal components, and each one's share of the variance."""
    left, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    return left * sizes, sizes**2 / max(np.sum(sizes**2), 1e-30)


def _quantiles(values: np.ndarray) -> np.ndarray:
    defined = values[~np.isnan(values)]
    return np.quantile(defined, [0.05, 0.5, 0.95]) if len(defined) else np.full(3, np.nan)
