"""Splits that keep together what would otherwise leak from training into testing."""

import re
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import KFold, StratifiedGroupKFold, StratifiedKFold

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, GuessWarning, warn
from ..data.dataset import Dataset
from ..data.groups import find_groups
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


def fold_groups(view: TableView, data: Dataset, group: str | None) -> np.ndarray:
    """A group number for each row. The rows of a group must stay in one fold."""
    if not view.has_fingerprints():
        return find_groups(view, data, group, None)
    from ..tracks.finder import DuplicateFinder  # It loads Numba.

    return find_groups(view, data, group, DuplicateFinder([view]).recordings(False))


def cross_validation(data: Dataset, groups: np.ndarray, folds: int, repeats: int, seed: int) -> list[list[Fold]]:
    """The folds of each repeat. Classes are spread evenly over them."""
    has_classes = data.task.has_classes
    if has_classes:
        _check_classes(data, groups, folds)
    if (count := groups.max() + 1) < folds:
        advice = f"use --folds {count}" if count > 1 else "add files"
        raise AsvdError(f"there are only {counted(count, 'group')}, fewer than the {folds} folds; {advice}")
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


def _check_classes(data: Dataset, groups: np.ndarray, folds: int) -> None:
    sizes = np.bincount(data.y)
    if sizes.min() < folds:
        advice = f", or use --folds {sizes.min()}" if sizes.min() > 1 else ""
        raise AsvdError(
            f"the class {data.names[sizes.argmin()]!r} has only {sizes.min()} rows, fewer than the {folds} folds; "
            f"leave such classes out with --min-class {folds}{advice}"
        )
    if lone := list(map(repr, lone_classes(data, groups))):
        message = f"each of these is one group, file or recording, so it is unknown when tested: {', '.join(lone)}"
        if len(lone) > len(data.names) - 2:
            raise AsvdError(f"too few classes can be both learnt and tested; {message}")
        warn(f"Some classes will have a recall of 0; {message}.")


def lone_classes(data: Dataset, groups: np.ndarray) -> list[str]:
    """The classes whose rows are all in one group."""
    spread = np.bincount(np.unique(groups * np.int64(len(data.names)) + data.y) % len(data.names))
    return [name for name, count in zip(data.names, spread) if count < 2]


def _dealt(groups: np.ndarray, codes: np.ndarray, folds: int, seed: int) -> np.ndarray:
    """Each row's fold. The groups are dealt out in turn, class by class and from the largest."""
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    order = np.lexsort((np.random.default_rng(seed).random(len(sizes)), -sizes, codes[firsts]))
    return (np.argsort(order) % folds)[groups]


def _folds_of(numbers: np.ndarray) -> list[Fold]:
    """A fold for each of the rows' fold numbers. Rows with a negative number are in none."""
    tested = (numbers == each for each in np.unique(numbers[numbers >= 0]))
    return [(np.flatnonzero(~test & (numbers >= 0)), np.flatnonzero(test)) for test in tested]


def given_split(view: TableView, data: Dataset, groups: np.ndarray, column: str) -> GivenSplit:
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
    if leaked := sum(len(before[1]) - len(after[1]) for before, after in zip(folds, clean)):
        warn(
            f"Left out {counted(leaked, 'test row')} whose file, recording or group is also in the training rows.",
            DroppedRowsWarning,
        )
    usable = [fold for fold in clean if len(fold[1])]
    if not usable or (len(parts["train"]) and not len(clean[0][1])):
        raise AsvdError(f"the column {column!r} must mark some rows as train, and other files or groups as test")
    return GivenSplit(usable[:1], *(rows for _, rows in usable[1:])) if len(parts["train"]) else GivenSplit(usable)
