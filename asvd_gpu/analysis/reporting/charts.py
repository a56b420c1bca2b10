"""The report's charts, from a table's rows."""

import itertools
from typing import Any

import numpy as np

from ...plots.charts import COLOURS, SHADES, Boxes, Legend, Scatter, Titles, boxes, number, scatter
from ..data.naming import track_names
from ..data.table import TableView
from ..data.task import Target
from .findings import Findings

_MAX_SMALL_DOTS = 1500
_SCATTERED = 4
_ALPHA = "dfa_alpha"
_DEGREE = "asvd_degree"
_MODULARITY = "asvd_modularity"
_TITLES = {_ALPHA: "DFA exponent", _DEGREE: "average degree", _MODULARITY: "modularity Q"}


class Charts:
    """The report's charts, in all of which a row has the same colour. `classes` are the labels, from the commonest."""

    def __init__(self, view: TableView, target: Target, classes: list[str]) -> None:
        self._view = view
        self._labels = np.full(len(view), "", object)
        self._colours = np.zeros(len(view), int)
        self.legend = Legend([], COLOURS)
        if target.task.has_classes and len(classes) > 1:
            indices = {name: index for index, name in enumerate(classes[: len(COLOURS)])}
            self._colours = np.array([indices.get(name, -1) for name in target.names])[target.y]
            self.legend = Legend(list(indices), COLOURS)
            self._labels = view.text(target.columns[0])
        elif not target.task.has_classes and target.is_known.any():
            edges = np.unique(np.quantile(target.y[target.is_known], np.linspace(0, 1, len(SHADES) + 1)))
            self._colours = np.where(target.is_known, np.digitize(target.y, edges[1:-1]), -1)
            names = [f"{number(low)} to {number(high)}" for low, high in itertools.pairwise(edges)]
            self.legend = Legend(names, SHADES)
            self._labels = view.text(target.columns[0])

    def dots(self, rows: np.ndarray, across: np.ndarray, up: np.ndarray, titles: Titles = ("", "")) -> Scatter:
        names = track_names(self._view.table, rows.tolist())
        starts = self._view.numbers("start_s")[rows]
        names = [
            f"{name}{f' at {start:.0f} s' * bool(start > 0)}{f' ({label})' * bool(label)}"
            for name, start, label in zip(names, starts, self._labels[rows])
        ]
        return scatter(across, up, names, self._colours[rows], titles)

    def of_the_papers(self, rows: np.ndarray) -> list[Scatter]:
        """The plots of Melo's thesis: DFA against the degree and against Q, or without DFA those two."""
        rows = _thinned(rows)
        known = set(self._view.descriptors)
        pairs = [(_DEGREE, _ALPHA), (_MODULARITY, _ALPHA)] if _ALPHA in known else [(_DEGREE, _MODULARITY)]
        return [
            self.dots(rows, self._view.numbers(x)[rows], self._view.numbers(y)[rows], (_TITLES[x], _TITLES[y]))
            for x, y in pairs
            if {x, y} <= known and len(rows) > 2
        ]

    def of_the_label(self, findings: Findings, label: str) -> dict[str, Any]:
        """Return the data for the report's charts about the label: box plots, predictions and trends."""
        data = findings.data
        content = findings.content
        subset = _thinned(np.arange(len(findings.data.rows)))
        pictures: dict[str, Any] = {}
        if len(data.names) > 1:
            pictures["boxes"] = {column: _boxes(findings, column) for column in content["distributions"]}
        if findings.y_pred is not None:
            pair = data.y[subset], findings.y_pred[subset]
            pictures["guesses"] = self.dots(data.rows[subset], *pair, (label, f"predicted {label}"))
        if not data.task.has_classes:
            pictures["trends"] = {
                column: self.dots(
                    data.rows[subset], data.values[subset, data.columns.index(column)], data.y[subset], (column, label)
                )
                for column in (entry["column"] for entry in content["ranking"][:_SCATTERED])
            }
        return pictures


def _thinned(rows: np.ndarray) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(rows)[:_MAX_SMALL_DOTS])


def _boxes(findings: Findings, column: str) -> Boxes:
    data = findings.means
    values = data.values[:, data.columns.index(column)]
    return boxes({name: values[(data.y == code) & ~np.isnan(values)] for code, name in enumerate(data.names)})
