"""How to extract new audio as a table's rows were."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import AsvdError
from ...features import NAMES, built_in
from ...settings import EXCERPT_SETTINGS
from .table import TableView


def extraction_of(stored: Mapping[str, Any] | None, columns: list[str], whose: str) -> dict[str, Any]:
    """The keywords of `extract` that give these columns. `stored` is a table's metadata, or what a model has of it."""
    if not stored or stored["settings"] is None:
        raise AsvdError(f"{whose} did not record how it was extracted")
    sets = [built_in(name) for name in stored["feature_sets"] if name in NAMES]
    if foreign := set(columns).difference(*(each.named_columns for each in sets)):
        raise AsvdError(f"{whose} has the column {min(foreign)}, which no built-in set computes")
    sets = [each for each in sets if not each.named_columns.keys().isdisjoint(columns)]
    read = {*EXCERPT_SETTINGS, *(name for each in sets for name in each.settings)}
    settings = {name: value for name, value in stored["settings"].items() if name in read}
    if settings.get("community_engine") == "cugraph":  # A laptop's engine gives like values.
        settings["community_engine"] = "auto"
    return {"features": [each.name for each in sets], **settings}


def longest_excerpt(settings: Mapping[str, Any]) -> float:
    """The most seconds that these settings hear at once; infinite for `duration` "all"."""
    seconds = settings["window"] or settings["duration"]
    return np.inf if seconds == "all" else seconds


def clip_seconds(view: TableView, rows: np.ndarray) -> float | None:
    """How long the excerpts or windows of these rows really were; None if the table does not tell.

    Where they differ, it is a length that takes in nine in ten of them, but not a few that are far longer.
    """
    lengths = view.numbers("analysed_s")[rows]
    lengths = lengths[lengths > 0]
    if not view.metadata or not len(lengths):
        return None
    lengths = np.minimum(lengths, longest_excerpt(view.metadata["settings"]))
    return float(np.quantile(lengths[lengths <= 2 * np.median(lengths)], 0.9, method="higher"))


def can_repeat(stored: Mapping[str, Any] | None, columns: list[str]) -> bool:
    try:
        return bool(extraction_of(stored, columns, ""))
    except AsvdError:
        return False
