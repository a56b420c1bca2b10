"""Rows that are not independent of each other: windows of a file, copies of a recording, an artist's tracks."""

import collections
import dataclasses
import logging
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...errors import counted
from ...notices import GuessWarning, warn
from ...system.addresses import file_name
from .artists import artists_by_cell, holds_ids, is_artist_column
from .cells import folded
from .dataset import Dataset
from .table import TableView
from .task import Target

log = logging.getLogger(__name__)

NO_GROUP = "none"
_COLUMNS_AT_ONCE = 32
_CLIP_NAME = re.compile(r"(?P<recording>.*[^/])[-_](?P<start>\d{1,6})[-_](?P<end>\d{1,6})\.\w+", re.ASCII)


class Grouping(NamedTuple):
    """What keeps rows together, besides their file and their recording."""

    name: str | None
    """What results call it: the option `group`, or else "artist" if any column names artists."""
    columns: list[str]
    has_passages: bool
    """Whether a shared passage does."""


def grouping_of(view: TableView, target: Target, group: str | None) -> Grouping:
    """The grouping for the option `group`. By default it is by artist, unless the artist is what is to be told."""
    if group and group.lower() == NO_GROUP:
        return Grouping(None, [], has_passages=False)
    if group:
        return Grouping(group, [view.find(group)], has_passages=True)
    columns = [name for name in view.names if is_artist_column(name) and any(view.text(name))]
    if not columns or _is_the_label(view, target, columns):
        return Grouping(None, [], has_passages=True)
    return Grouping("artist", columns, has_passages=True)


def find_groups(view: TableView, data: Dataset, grouping: Grouping, recordings: np.ndarray | None) -> np.ndarray:
    """A group number for each row. Rows of one file, one recording or one artist are linked, also through others.

    `recordings` is a number for each row of the view, which copies share; None if there are no fingerprints.
    """
    links = [_links(_whole_recordings(view.text("path")[data.rows]))] if "path" in view.names else []
    links += _column_links(view, data.rows, grouping.columns)
    if recordings is not None:
        links.append(_links(recordings[data.rows] + 1))
    groups = components(np.concatenate(links), len(data.rows))
    if (count := groups.max(initial=-1) + 1) < len(groups) or grouping.columns:
        sources = f" ({', '.join(grouping.columns)})" if grouping.columns != [grouping.name] else ""
        kinds = [grouping.name + sources] if grouping.name else []
        kinds += ["file"] if recordings is None else ["file", "passage" if grouping.has_passages else "recording"]
        named = " or ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))
        log.info(f"Rows of one {named} stay together: {counted(count, 'group')}.")
    return groups


def with_equal_rows(view: TableView, data: Dataset, groups: np.ndarray) -> np.ndarray:
    """The groups, joined where rows have the same descriptors. That finds exact copies without fingerprints."""
    return components(np.concatenate([_links(groups + 1), _links(_digests(view, data))]), len(groups))


def independent(view: TableView, data: Dataset, grouping: Grouping, groups: np.ndarray) -> tuple[Dataset, dict]:
    """Rows that can be tested: the means of each group within each class. Also returns the `Units`."""
    if data.task.has_classes:
        groups = groups * np.int64(len(data.names)) + data.y
    _, firsts, units = np.unique(groups, return_index=True, return_inverse=True)
    about = {"unit": grouping.name or ("file" if "path" in view.names else "row"), "count": len(firsts)}
    if len(firsts) == len(groups):
        return data, about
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


def _is_the_label(view: TableView, target: Target, columns: list[str]) -> bool:
    """Whether the label is a column of artists, or most labels are their rows' artists, as folders' names may be."""
    if any(map(is_artist_column, target.columns)):
        return True
    if len(target.columns) != 1:
        return False
    labels = view.text(target.columns[0])
    for cells in (view.text(name) for name in columns if not holds_ids(name)):
        artists = artists_by_cell([*labels, *cells])
        are_same = [bool(artists[label] & artists[cell]) for label, cell in zip(labels, cells) if label and cell]
        if 2 * sum(are_same) > len(are_same):
            return True
    return False


def _column_links(view: TableView, rows: np.ndarray, columns: list[str]) -> list[np.ndarray]:
    """The links between rows that have a value in common. A name counts in whichever column of artists it stands."""
    texts = {name: view.text(name)[rows] for name in columns}
    named = [texts.pop(name) for name in columns if is_artist_column(name) and not holds_ids(name)]
    links = [_links_by_parts(named, artists_by_cell(cell for cells in named for cell in cells))]
    for cells in texts.values():
        links.append(_links_by_parts([cells], {cell: set(map(folded, cell.split(";"))) - {""} for cell in set(cells)}))
    return links


def _links_by_parts(columns: list[np.ndarray], parts: Mapping[str, Collection[str]]) -> np.ndarray:
    """Pairs of a row and the first row that has a part of one of its cells too, in the shape (pairs, 2)."""
    firsts: dict[str, int] = {}
    pairs = []
    for cells in columns:
        pairs += [(row, firsts.setdefault(part, row)) for row, cell in enumerate(cells) for part in parts[cell]]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _links(keys: np.ndarray) -> np.ndarray:
    """Pairs of a row and the first row with its key, in the shape (pairs, 2). An empty key, or 0, links nothing."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.flatnonzero(keys.astype(bool))
    return np.column_stack([rows, firsts[inverse[rows]]])


def components(pairs: ArrayLike, count: int) -> np.ndarray:
    """A number for each of `count` items, shared by those that the pairs link, also through others."""
    firsts, seconds = np.asarray(pairs, np.int64).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(firsts)), (firsts, seconds)), (count, count))
    return sparse.csgraph.connected_components(graph, directed=False)[1]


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
