"""Splits that keep together what would otherwise leak from training into testing."""

import re
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import KFold, StratifiedGroupKFold, StratifiedKFold

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, GuessWarning, warn
from ..data.artists import is_artist_column
from ..data.dataset import Dataset
from ..data.groups import Grouping
from ..data.table import TableView
from ..data.task import Fold

_PARTS = {
    "train": r"train(ing)?",
    "validation": r"val(id(ation)?)?|dev(elopment)?",
    "test": r"test(ing)?|eval(uation)?",
}
_MAX_GIVEN_FOLDS = 100
_MAX_GROUPS_BALANCED = 5000  # Beyond this, scikit-learn's search takes long and chance does as well.


class GivenSplit(NamedTuple):
    """The folds that a column gives, with the validation rows if it names any."""

    folds: list[Fold]
    validation: np.ndarray | None = None


def testable(data: Dataset, groups: np.ndarray, folds: int, grouping: Grouping) -> tuple[Dataset, np.ndarray]:
    """The data without the classes that cannot be both learnt and tested, and a mask of the rows that are left.

    Raises AsvdError if too little is left for an honest score.
    """
    unit = "artist" if any(map(is_artist_column, grouping.columns)) else "group" if grouping.name else "recording"
    faults = _class_faults(data, groups, folds, unit) if data.task.has_classes else {}
    is_kept = ~np.isin(data.y, list(faults)) if faults else np.ones(len(groups), bool)
    reasons = "; ".join(f"the class {data.names[code]!r} has only {fault}" for code, fault in list(faults.items())[:3])
    reasons += f"; {len(faults) - 3:,} more are like those" if len(faults) > 3 else ""
    if faults and (len(data.names) - len(faults) < 2 or is_kept.mean() < 0.5):
        raise AsvdError(f"there are too few {unit}s for an honest score: {reasons}")
    if (count := len(np.unique(groups[is_kept]))) < folds:
        raise AsvdError(f"there are too few {unit}s for an honest score: {count}, fewer than the {folds} folds")
    if faults:
        warn(f"Left out {counted(int((~is_kept).sum()), 'row')} that cannot be scored: {reasons}.", DroppedRowsWarning)
        data = data.of_classes(~np.isin(np.arange(len(data.names)), list(faults)))
    return data, is_kept


def _class_faults(data: Dataset, groups: np.ndarray, folds: int, unit: str) -> dict[int, str]:
    """For each class that cannot be scored, what it has, such as "one artist" or "3 rows, fewer than the 5 folds"."""
    sizes = np.bincount(data.y)
    group_counts = np.bincount(np.unique(groups * np.int64(len(sizes)) + data.y) % len(sizes))
    faults = dict.fromkeys(np.flatnonzero(group_counts < 2).tolist(), f"one {unit}")
    for code in np.flatnonzero(sizes < folds).tolist():
        faults[code] = f"{counted(sizes[code], 'row')}, fewer than the {folds} folds"
    return faults


def cross_validation(data: Dataset, groups: np.ndarray, folds: int, repeats: int, seed: int) -> list[list[Fold]]:
    """The folds of each repeat, for `testable` data. Classes are spread evenly over them."""
    has_classes = data.task.has_classes
    distinct, groups = np.unique(groups, return_inverse=True)
    count = len(distinct)
    codes = data.y if has_classes else np.zeros(len(groups), int)
    splits = []
    for state in range(seed, seed + repeats):
        if count == len(groups):
            made = (StratifiedKFold if has_classes else KFold)(folds, shuffle=True, random_state=state).split(
                groups, codes
            )
        elif count <= _MAX_GROUPS_BALANCED:
            made = StratifiedGroupKFold(folds, shuffle=True, random_state=state).split(groups, codes, groups)
        else:
            made = _folds_of(_dealt(groups, codes, folds, state))
        splits.append([(train.astype(np.int32), test.astype(np.int32)) for train, test in made if len(test)])
    return splits


def _dealt(groups: np.ndarray, codes: np.ndarray, folds: int, seed: int) -> np.ndarray:
    """Each row's fold. The groups are dealt out in turn, class by class and from the largest."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    order = np.lexsort((np.random.default_rng(seed).random(len(sizes)), -sizes, codes[firsts]))
    return (np.argsort(order) % folds)[groups]


def _folds_of(numbers: np.ndarray) -> list[Fold]:
    """A fold for each of the rows' fold numbers. Rows with a negative number are in none."""
    tested = (numbers == each for each in np.unique(numbers[numbers >= 0]))
    return [(np.flatnonzero(~test & (numbers >= 0)), np.flatnonzero(test)) for test in tested]


def given_split(view: TableView, data: Dataset, groups: np.ndarray, column: str, grouping: Grouping) -> GivenSplit:
    """The split in a column that names training, validation and test rows, or gives each row's fold."""
    names, codes = np.unique([cell.strip().lower() for cell in view.text(column)[data.rows]], return_inverse=True)
    parts = {
        part: np.flatnonzero(np.array([bool(re.fullmatch(pattern, name)) for name in names])[codes])
        for part, pattern in _PARTS.items()
    }
    if len(parts["train"]):
        tested = [parts[part] for part in ("test", "validation") if len(parts[part])] or [parts["test"]]
        if not len(parts["test"]) and len(parts["validation"]):
            warn(f"No row's {column} is test, so the validation rows are tested.", GuessWarning)
        folds = [(parts["train"], rows) for rows in tested]
        unused = len(codes) - sum(map(len, parts.values()))
    else:
        folds = _folds_of(np.where(names[codes] == "", -1, codes))
        unused = int((names[codes] == "").sum())
        if not 2 <= len(folds) <= _MAX_GIVEN_FOLDS:
            raise AsvdError(
                f"the column {column!r} has {counted(len(folds), 'value')}; it must mark rows as train and as test, "
                f"or give each row one of 2 to {_MAX_GIVEN_FOLDS} folds"
            )
    if unused:
        warn(f"Left out {counted(unused, 'row')} whose {column} names no part of the split.", DroppedRowsWarning)
    clean = [(train, test[~np.isin(groups[test], groups[train])]) for train, test in folds]
    shared = f"file, recording or {grouping.name}" if grouping.name else "file or recording"
    if leaked := sum(len(before[1]) - len(after[1]) for before, after in zip(folds, clean)):
        warn(
            f"Left out {counted(leaked, 'test row')} whose {shared} is also in the training rows.",
            DroppedRowsWarning,
        )
    usable = [fold for fold in clean if len(fold[1])]
    if not usable or (len(parts["train"]) and not len(clean[0][1])):
        cause = f"; each test row's {shared} is in the training rows too" if leaked else ""
        cause += ". To repeat a published split as it is, pass --group none" if leaked and grouping.name else ""
        raise AsvdError(f"the column {column!r} must mark some rows as train, and unrelated ones as test{cause}")
    return GivenSplit(usable[:1], *(rows for _, rows in usable[1:])) if len(parts["train"]) else GivenSplit(usable)
