"""The inputs of a run as one table."""

import collections
import functools
import hashlib
import itertools
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..storage.locations import Location
from .files import Samples, Source, digest_of

# In capitals, which no column of a list has.
LOCATION, SEGMENT = "LOCATION", "SEGMENT"
_LOCATION_TYPE = pa.struct(
    (name, pa.int64() if kind is int else pa.string()) for name, kind in Location.__annotations__.items()
)
_FILES_AT_ONCE = 8192
_READERS = 8


def inputs_table(rows: list[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(itertools.chain.from_iterable(rows))
    kinds = {name: _LOCATION_TYPE if name == LOCATION else pa.string() for name in names}
    return pa.table({name: pa.array([row.get(name) for row in rows], kind) for name, kind in kinds.items()})


class Inputs:
    """`table` has a row for each input: path, label and the lists' other columns, all text. Each row has one of the
    `segments`, if any were asked for.

    `paths` has each file once, since a list may name one twice; files are known by their place in it.
    `true_names` are those that differ from what is shown: with bytes that are not UTF-8, or with a URL's secrets.
    """

    has_audio = True
    """The files themselves are read, rather than what was saved of them."""

    def __init__(
        self, table: pa.Table, true_names: Mapping[str, str] | None = None, samples: Mapping[str, Samples] | None = None
    ) -> None:
        self._whole, self._true_names, self._samples = table, true_names or {}, samples or {}
        self.table = table.drop_columns([name for name in (LOCATION, SEGMENT) if name in table.column_names])
        self.segments = pc.fill_null(table[SEGMENT], "") if SEGMENT in table.column_names else None
        self.paths = pc.unique(table["path"])
        self._locations = None
        if LOCATION in table.column_names:
            firsts = pc.index_in(self.paths, table["path"].combine_chunks())
            self._locations = table[LOCATION].take(firsts).combine_chunks()

    def without(self, paths: list[str]) -> "Inputs":
        is_unwanted = pc.is_in(self.table["path"], pa.array(paths, pa.string()))
        return Inputs(self._whole.filter(pc.invert(is_unwanted)), self._true_names, self._samples)

    def sources(self, files: np.ndarray) -> list[Source]:
        paths = self.paths.take(files).to_pylist()
        if self._locations is None and self.segments is None:
            return [Source(self._true_names.get(path, path)) for path in paths]
        locations = [None] * len(paths) if self._locations is None else self._locations.take(files).to_pylist()
        return [
            Source(
                self._true_names.get(path, path), location and Location(**location), self._samples.get(path), segments
            )
            for path, location, segments in zip(paths, locations, self.segments_of(files))
        ]

    def segments_of(self, files: np.ndarray) -> list[tuple[str, ...]]:
        """Of each file, sorted and without repeats."""
        return [self._segments_by_file.get(file, ()) for file in files.tolist()]

    def of_places(self, field: str, default: Any) -> np.ndarray:
        """A field of each file's place, and `default` for a file on disk."""
        if self._locations is None:
            return np.broadcast_to(default, len(self.paths))
        return pc.fill_null(pc.struct_field(self._locations, field), default).to_numpy(zero_copy_only=False)

    def in_passing_order(self, files: np.ndarray) -> np.ndarray:
        """The members of streams go last, archive after archive and each in its own order."""
        is_streamed = self.of_places("kind", "")[files] == "stream"
        streamed = files[is_streamed]
        archives = pc.list_element(pc.split_pattern(self.paths.take(streamed), "::"), 0).dictionary_encode()
        order = np.lexsort((self.of_places("start", 0)[streamed], archives.indices.to_numpy()))
        return np.r_[files[~is_streamed], streamed[order]]

    def stamps(self, files: np.ndarray) -> np.ndarray:
        """The size and modification time of each file now, shape (files, 2); -1 where they cannot be had."""
        stamps = (source.stamp() or (-1, -1) for part in in_parts(files) for source in self.sources(part))
        return np.fromiter(stamps, "2i8", len(files))

    def digests(self, files: np.ndarray) -> list[str | None]:
        """None for a file that cannot be read. Several are read at once, which hides a drive's latency."""
        shares = [self.sources(share) for share in np.array_split(files, _READERS)]
        with ThreadPoolExecutor(_READERS) as threads:
            return [each for share in threads.map(lambda some: list(map(digest_of, some)), shares) for each in share]

    def fingerprint(self) -> str:
        """Of all the cells."""
        summed = hashlib.blake2b(digest_size=12)
        for name, column in zip(self.table.column_names, self.table.columns):
            summed.update(name.encode())
            for start in range(0, len(column), _FILES_AT_ONCE):
                summed.update("\0".join(pc.fill_null(column[start : start + _FILES_AT_ONCE], "").to_pylist()).encode())
        return summed.hexdigest()

    @functools.cached_property
    def _segments_by_file(self) -> dict[int, tuple[str, ...]]:
        found = collections.defaultdict(set)
        if self.segments is not None:
            for file, segment in zip(
                pc.index_in(self.table["path"], self.paths).to_pylist(), self.segments.to_pylist()
            ):
                found[file].add(segment)
        return {file: tuple(sorted(segments)) for file, segments in found.items()}


def in_parts(files: np.ndarray) -> Iterator[np.ndarray]:
    """So few at a time that their names may be Python objects."""
    return (files[start : start + _FILES_AT_ONCE] for start in range(0, len(files), _FILES_AT_ONCE))
