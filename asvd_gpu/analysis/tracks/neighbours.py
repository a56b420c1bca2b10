"""The tracks of a table that are most like a file."""

import functools
import itertools
import logging
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...collection.files import stamp_of
from ...errors import AsvdError, counted
from ...features import built_in
from ...fingerprint.matching import match, symbols_of
from ...notices import warn
from ...system.addresses import is_url
from ...system.files import check_output, printable
from ...system.paths import StrPath, absolute, given, real
from ..checks import as_names, check_path, check_whole
from ..data.extraction import can_repeat, extraction_of
from ..data.table import FINGERPRINT, Features, TableView
from ..json_values import plain
from ..options import Options, takes_options
from ..results import Neighbours
from .files import as_codes
from .playlist import PLAYLIST_SUFFIXES, write_playlist
from .space import default_columns, directions, scaled, standardise

log = logging.getLogger(__name__)

# The file is joined by the mean of its nearest tracks, which stresses what it shares with them over its own quirks.
_MAX_EXPANSION_TRACKS = 10
_TRACKS_PER_EXPANSION_TRACK = 10
_SAME_WITHIN = 1e-5
_MAX_DOUBLES = 1 << 22


class _Query(NamedTuple):
    """The descriptors and fingerprints of the file whose neighbours are wanted."""

    values: np.ndarray
    """A row for each window."""
    codes: list[bytes]


@takes_options
def similar(
    table: Any,
    file: StrPath,
    top: int = 10,
    *,
    features: Features = None,
    output: StrPath | None = None,
    options: Options,
) -> Neighbours:
    """The tracks of a table that are most like a file. A track with several rows counts by their mean.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        file: An audio file. Unless it is in the table, it is extracted with the table's settings.
        top: How many tracks to list.
        features: The sets, columns or patterns to compare by; by default the recommended sets that the table has.
        output: Also write the matches to this .m3u8 or .m3u playlist.

    Returns:
        `Neighbours`, whose `matches` start with the nearest. Each has its `path` and a `distance` from 0 to 2. The file
        itself and its copies are left out, and `copies` lists those that were met.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"path": ["a.mp3", "b.mp3", "c.mp3"], "tempo": [90, 95, 170], "level": [-20, -18, -5]}
        >>> analysis.similar(table, "a.mp3", top=1)["matches"][0]["path"]
        'b.mp3'
    """
    check_path("file", file)
    check_whole("top", top, 1)
    if output is not None:
        check_path("output", output)
        check_output(output, PLAYLIST_SUFFIXES, options.overwrite)
    view = TableView(table)  # The distances come from all rows, whichever the conditions pick.
    view.require_paths()
    conditions = as_names("where", options.where)
    is_picked = view.rows_where(conditions) if conditions else np.ones(len(view), bool)
    columns = view.columns(default_columns(view) if features is None else features)
    if not view.has_fingerprints():
        warn("The table lacks the set fingerprint, so only exact copies of the file are left out.")
    name = given(file)
    paths = view.text("path")
    files = view.files()
    own = _rows_of(view, name)
    values = view.values(columns, _MAX_DOUBLES)
    codes = view.column(FINGERPRINT) if view.has_fingerprints() else None

    def codes_of(rows: np.ndarray) -> list[bytes]:
        return [] if codes is None else [code for row in rows.tolist() for code in as_codes(codes[row : row + 1])]

    is_usable = ~view.failed() & ~np.isnan(values).all(axis=1)
    if is_usable[own].any() and not (_has_changed(view, own[0], name) and can_repeat(view.metadata, columns)):
        query = _Query(values[own[is_usable[own]]], codes_of(own))
    else:
        query = _extracted(view, name, columns, codes is not None)
    if not (is_picked & is_usable & ~np.isin(files, files[own])).any():
        raise AsvdError(f"{view.name} has no other track with values to compare")
    rows = np.flatnonzero(is_usable)
    values = values if is_usable.all() else values[rows]
    point = scaled(query.values.astype(values.dtype), *standardise(values)).mean(axis=0, keepdims=True)
    firsts, points = _by_file(rows, files, values)
    copies: list[str] = []

    @functools.cache
    def is_other(track: int) -> bool:
        if files[firsts[track]] in files[own]:
            return False
        theirs = codes_of(np.flatnonzero(files == files[firsts[track]]))
        is_same = len(columns) > 2 and np.abs(points[track] - point).max() < _SAME_WITHIN
        matches = (match(symbols_of(a), symbols_of(b)) for a, b in itertools.product(query.codes, theirs))
        if is_copy := is_same or any(found and found.is_copy for found in matches):
            copies.append(paths[firsts[track]])
        return not is_copy

    picked_tracks = np.flatnonzero(np.isin(files[firsts], files[is_picked]))
    nearest = _nearest(directions(points), directions(point)[0], is_other, picked_tracks)
    found = [(firsts[track], distance) for track, distance in itertools.islice(nearest, top)]
    if output is not None:
        count = write_playlist(output, view, [row for row, _ in found], with_segments=False)
        log.info(f"{printable(os.fspath(output))}: {counted(count, 'track')}.")
    matches = [{"path": paths[row], "distance": round(distance, 6)} for row, distance in found]
    return plain({"file": printable(name), "columns": len(columns), "matches": matches, "copies": copies})


def _nearest(
    tracks: np.ndarray, query: np.ndarray, is_other: Callable[[int], bool], picked: np.ndarray
) -> Iterator[tuple[int, float]]:
    """Each other one of the `picked` tracks with its distance, from the nearest.

    The query is first expanded by the mean of its nearest among all tracks.
    """

    def by_distance(direction: np.ndarray, among: np.ndarray) -> Iterator[tuple[int, float]]:
        distances = (1 - tracks @ direction).clip(0, 2)
        ordered = among[np.argsort(distances[among], kind="stable")]
        return ((track, float(distances[track])) for track in ordered if is_other(track))

    count = min(_MAX_EXPANSION_TRACKS, len(tracks) // _TRACKS_PER_EXPANSION_TRACK)
    if nearest_tracks := [track for track, _ in itertools.islice(by_distance(query, np.arange(len(tracks))), count)]:
        query = query + tracks[nearest_tracks].mean(axis=0)
    return by_distance(query / np.linalg.norm(query), picked)


def _rows_of(view: TableView, name: str) -> np.ndarray:
    spellings = [name] if is_url(name) else [name, absolute(name), real(name)]
    known = set(map(printable, spellings))
    return np.flatnonzero([path in known for path in view.column("path").to_pylist()])


def _has_changed(view: TableView, row: int, name: str) -> bool:
    if not {"file_size", "file_modified_ns"} <= set(view.names):
        return False
    stored = tuple(view.column(column)[row].as_py() for column in ("file_size", "file_modified_ns"))
    return stamp_of(name) not in (None, stored)


def _extracted(view: TableView, name: str, columns: list[str], wants_fingerprint: bool) -> _Query:
    """Return the query for a file that is not in the table, extracted with the table's settings."""
    try:
        options = extraction_of(view.metadata, columns, "the table")
    except AsvdError as error:
        raise AsvdError(f"{printable(name)} has no values in {view.name}, and {error}") from None
    versions = view.metadata["feature_sets"] if view.metadata else {}
    if changed := [name for name in options["features"] if versions[name] != built_in(name).version]:
        warn(f"The table has another version of the set {', '.join(changed)}; its `asvd extract` would update that.")
    if wants_fingerprint:
        options["features"].append("fingerprint")
    if options["window"] and not options["pool"]:
        from ...batch.extract import extract

        rows = extract(pa.table({"path": [name]}), allow_remote=True, backend="cpu", jobs=1, **options).to_pylist()
    else:
        from ...batch.describe import describe

        rows = [describe(name, **{key: options[key] for key in options.keys() - {"community_engine"}})]
    values = np.array([[row[column] for column in columns] for row in rows], float)
    if not (is_usable := ~np.isnan(values).all(axis=1)).any():
        raise AsvdError(f"{printable(name)}: {rows[0]['error'] or '; '.join(rows[0]['warnings'])}")
    return _Query(values[is_usable], [(row.get(FINGERPRINT) or "").encode() for row in rows])


def _by_file(rows: np.ndarray, files: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each file's `rows`, and the mean of their `values`."""
    _, firsts, indices, counts = np.unique(files[rows], return_index=True, return_inverse=True, return_counts=True)
    if len(firsts) == len(rows):
        return rows, values
    sums = np.zeros((len(firsts), values.shape[1]))
    np.add.at(sums, indices, values)
    return rows[firsts], sums / counts[:, None]
