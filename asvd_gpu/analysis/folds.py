"""Splits that keep together what would otherwise leak from training into testing."""

import logging

import numpy as np
from scipy import sparse
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ..errors import AsvdError
from .data import Dataset, Study

log = logging.getLogger(__name__)

Fold = tuple[np.ndarray, np.ndarray]


def find_groups(study: Study, data: Dataset, group: str | None) -> np.ndarray:
    """A number for each row, shared by rows of one file, of one recording, or of one `group`, in any chain."""
    columns = [name for name in ("path", group) if name and (name != "path" or name in study.table.column_names)]
    keys = [
        np.array([cell.casefold() if name == group else cell for cell in study.text(name)[data.rows]], object)
        for name in columns
    ]
    keys.append(_fingerprints(study.values(study.descriptors or data.columns)[data.rows]))
    rows = np.arange(len(data.rows))
    firsts = []
    for key in keys:
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        firsts.append(np.where(key.astype(bool), first[inverse], rows))
    links = sparse.coo_array(
        (np.ones(len(rows) * len(keys)), (np.tile(rows, len(keys)), np.concatenate(firsts))), (len(rows),) * 2
    )
    count, groups = sparse.csgraph.connected_components(links, directed=False)
    if count < len(rows):
        log.info(f"Rows of one file{f', {group}' if group else ''} or recording stay together: {count:,} groups.")
    return groups


def _fingerprints(values: np.ndarray) -> np.ndarray:
    """Copies have equal descriptors, whatever their name or container. Whole numbers can be equal by chance."""
    telling = (np.nan_to_num(values) % 1 != 0).any(axis=1)
    rounded = np.nan_to_num(values).astype(np.float32)
    return np.array([row.tobytes() if tells else b"" for row, tells in zip(rounded, telling)], object)


def cross_validation(data: Dataset, groups: np.ndarray, folds: int, repeats: int, seed: int) -> list[list[Fold]]:
    if folds < 2 or repeats < 1 or not 0 <= seed < 2**31:
        raise AsvdError("folds must be 2 or more, repeats 1 or more, and the seed from 0 to 2,147,483,647")
    sizes = np.bincount(data.codes)
    if sizes.min() < folds:
        advice = f"use --folds {sizes.min()}, or add files" if sizes.min() > 1 else "add files to it or leave it out"
        raise AsvdError(
            f"the class {data.classes[sizes.argmin()]!r} has only {sizes.min()} rows, "
            f"fewer than the {folds} folds; {advice}"
        )
    spread = np.bincount(np.unique(np.column_stack([data.codes, groups]), axis=0)[:, 0])
    if lone := [repr(name) for name, count in zip(data.classes, spread) if count < 2]:
        message = f"each of these is one group, file or recording, so it is unknown when tested: {', '.join(lone)}"
        if len(lone) > len(data.classes) - 2:
            raise AsvdError(f"too few classes can be both learnt and tested; {message}")
        log.info(f"Some classes will have a recall of 0; {message}.")
    if (count := groups.max() + 1) < folds:
        raise AsvdError(f"there are only {count} groups, fewer than the {folds} folds; use --folds {count}")
    if count == len(groups):
        return [
            list(StratifiedKFold(folds, shuffle=True, random_state=seed + n).split(groups, data.codes))
            for n in range(repeats)
        ]
    splitters = (StratifiedGroupKFold(folds, shuffle=True, random_state=seed + n) for n in range(repeats))
    return [[fold for fold in each.split(groups, data.codes, groups) if len(fold[1])] for each in splitters]


def given_split(study: Study, data: Dataset, groups: np.ndarray, column: str) -> list[list[Fold]]:
    parts = np.array([cell.strip().lower() for cell in study.text(column)[data.rows]])
    train, test = np.isin(parts, ("train", "training")), np.isin(parts, ("test", "testing"))
    if others := int((~train & ~test).sum()):
        log.info(f"Left out {others:,} rows whose {column} is neither train nor test.")
    leaked = test & np.isin(groups, groups[train])
    if leaked.any():
        log.info(f"Left out {leaked.sum():,} test rows whose file, recording or group is also in the training rows.")
    if len(set(data.codes[train])) < 2 or not (test & ~leaked).any():
        raise AsvdError(f"the column {column!r} must mark rows of two classes or more as train, and other rows as test")
    return [[(np.flatnonzero(train), np.flatnonzero(test & ~leaked))]]
