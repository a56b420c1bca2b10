"""The groups of a table's rows, with the copies and passages that its fingerprints show."""

import numpy as np

from ..data.dataset import Dataset
from ..data.groups import Grouping, find_groups
from ..data.table import TableView


def related_rows(view: TableView, data: Dataset, grouping: Grouping) -> np.ndarray:
    """A group number for each row of the data."""
    if not view.has_fingerprints():
        return find_groups(view, data, grouping, None)
    from .finder import DuplicateFinder  # It loads Numba.

    return find_groups(view, data, grouping, DuplicateFinder([view]).recordings(grouping.has_passages))
