"""Rows that are not independent of each other: windows of a file, copies of a recording, an artist's tracks."""

import collections
import dataclasses
import logging
import re

import numpy as np
from scipy import sparse

from ...notices import GuessWarning, warn
from ...system.addresses import file_name
from .dataset import Dataset
from .table import TableView

log = logging.getLogger(__name__)

_COLUMNS_AT_ONCE = 32
_CLIP_NAME = re.compile(r"(?P<recording>.*[^/])[-_](?P<start>\d{1,6})[-_](?P<end>\d{1,6})\.\w+", re.ASCII)


def find_groups(view: TableView, data: Dataset, group: str | None, recordings: np.ndarray | None) -> np.ndarray:
    """A group number for each row. Rows of one file, one recording or one `group` are linked, also through others.

    `recordings` is a number for each row of the view, which copies share; None if there are no fingerprints.
    """
    keys = [*_keys(view, data, group), _digests(view, data)]
    if recordings is not None:
        keys.append(recordings[data.rows] + 1)
    groups = _linked(keys, len(data.rows))
    if (count := groups.max(initial=-1) + 1) < len(groups):
        log.info(f"Rows of one file{f', {group}' if group else ''} or recording stay together: {count:,} groups.")
    return groups


def independent(view: TableView, data: Dataset, group: str | None) -> tuple[Dataset, dict]:
    """Rows that can be tested: the means of each file, or each `group`, within each class. Also returns the `Units`."""
    groups = _linked(_keys(view, data, group), len(data.rows))
    if data.task.has_classes:
        groups = groups * np.int64(len(data.names)) + data.y
    _, firsts, units = np.unique(groups, return_index=True, return_inverse=True)
    about = {"unit": group or ("file" if "path" in view.names else "row"), "count": len(firsts)}
    if len(firsts) == len(groups):
        return data, about
    log.info(f"Rows of one {about['unit']} are not independent, so their means are tested: {len(firsts):,} in all.")
    members = sparse.csr_array((np.ones(len(units)), (units, np.arange(len(units)))))
    values = np.empty((len(firsts), len(data.columns)), data.values.dtype)
    for start in range(0, len(data.columns), _COLUMNS_AT_ONCE):
        values[:, start : start + _COLUMNS_AT_ONCE] = _means(members, data.values[:, start : start + _COLUMNS_AT_ONCE])
    y = data.task.group_labels(data.y, lambda labels: _means(members, labels))
    return dataclasses.replace(data, values=values, y=y, rows=data.rows[firsts]), about


def _means(members: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    is_defined = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return (members @ np.where(is_defined, values, 0)) / (members @ is_defined.astype(values.dtype))


def _keys(view: TableView, data: Dataset, group: str | None) -> list[np.ndarray]:
    keys = [_whole_recordings(view.text("path")[data.rows])] if "path" in view.names else []
    if group:
        keys.append(np.array([" ".join(cell.casefold().split()) for cell in view.text(group)[data.rows]], object))
    return keys


def _whole_recordings(paths: np.ndarray) -> np.ndarray:
    """The paths, without the times in their names if most are clips of one length, such as `song-30-59.mp3`."""
    clips = [_CLIP_NAME.fullmatch(path) for path in paths]
    lengths = collections.Counter(int(clip["end"]) - int(clip["start"]) for clip in clips if clip)
    length, count = lengths.most_common(1)[0] if lengths else (0, 0)
    if length < 2 or 2 * count <= len(paths):
        return paths
    recordings = np.array([clip["recording"] if clip else path for clip, path in zip(clips, paths)], object)
    if len(set(recordings)) < len(set(paths)):
        example = file_name(next(filter(None, clips))[0])
        warn(
            f"Files such as {example} seem to be clips of longer recordings, so those of one count as one file.",
            GuessWarning,
        )
    return recordings


def _linked(keys: list[np.ndarray], count: int) -> np.ndarray:
    """A group number for each row, shared by rows that have any key in common. An empty key, or 0, links nothing."""
    rows = np.arange(count)
    firsts = [rows]
    for key in keys:
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        firsts.append(np.where(key.astype(bool), first[inverse], rows))
    ends = np.tile(rows, len(firsts)), np.concatenate(firsts)
    links = sparse.coo_array((np.ones(len(ends[0])), ends), (count, count))
    return sparse.csgraph.connected_components(links, directed=False)[1]


def _digests(view: TableView, data: Dataset) -> np.ndarray:
    """A digest of each row's descriptors, which exact copies share.

    It is 0 for whole numbers, which can be equal by chance.
    """
    columns = view.descriptors or data.columns
    weights = np.random.default_rng(0).integers(2**64, size=len(columns), dtype=np.uint64) | np.uint64(1)
    sums = np.zeros(len(view), np.uint64)
    is_telling = np.zeros(len(view), bool)
    for rows, indices, block in view.blocks(columns):
        with np.errstate(over="ignore"):
            rounded = np.nan_to_num(block.astype(np.float32)) + 0  # Which makes -0 the same as 0.
        sums[rows] += (rounded.view(np.uint32) * weights[indices]).sum(axis=1)
        is_telling[rows] |= (rounded != np.floor(rounded)).any(axis=1)
    return (sums * is_telling)[data.rows]
