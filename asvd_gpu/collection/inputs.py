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

from ..storage.locations import Location, Unavailable
from ..system.files import printable
from .files import Source, digest_of

# In capitals, which no column of a list has.
LOCATION = "LOCATION"
SEGMENT = "SEGMENT"
_LOCATION_TYPE = pa.struct(
    dict.fromkeys(("kind", "digest", "version", "problem", "error_code", "validator"), pa.string())
    | dict.fromkeys(("size", "modified", "start", "end", "number", "container_size"), pa.int64())
)
_FILES_AT_ONCE = 8192
_READERS = 8


def location_cell(location: Location) -> dict[str, Any]:
    """A location as a cell of the column `LOCATION`."""
    return {"kind": type(location).__name__, **vars(location)}


def _location_in(cell: dict[str, Any]) -> Location:
    kind = Location.KINDS[cell.pop("kind")]
    return kind(**{name: value for name, value in cell.items() if value is not None})


def inputs_table(rows: list[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(itertools.chain.from_iterable(rows))
    kinds = {name: _LOCATION_TYPE if name == LOCATION else pa.string() for name in names}
    return pa.table({name: pa.array([row.get(name) for row in rows], kind) for name, kind in kinds.items()})


class Inputs:
    """The files of a run, or a batch of them.

    `table` has a row for each input: path, label and the lists' other columns, all text. Each row has one of the
    `segments`, if any were asked for.

    `paths` has each file once, since a list may name one twice; files are known by their place in it.
    `true_names` are those that differ from what is shown: with bytes that are not UTF-8, or with a URL's secrets.
    `contents` has the samples or bytes of the files that are at hand.
    """

    has_audio = True
    """The files themselves are read, rather than what was saved of them."""

    def __init__(
        self, table: pa.Table, true_names: Mapping[str, str] | None = None, contents: Mapping[str, Any] | None = None
    ) -> None:
        self._whole = table
        self._true_names = true_names or {}
        self._contents = contents or {}
        self.table = table.drop_columns([name for name in (LOCATION, SEGMENT) if name in table.column_names])
        self.segments = pc.fill_null(table[SEGMENT], "") if SEGMENT in table.column_names else None
        self.paths = pc.unique(table["path"])
        self._locations = None
        if LOCATION in table.column_names:
            firsts = pc.index_in(self.paths, table["path"].combine_chunks())
            self._locations = table[LOCATION].take(firsts).combine_chunks()

    @classmethod
    def of_sources(cls, sources: list[Source]) -> "Inputs":
        """The inputs that are these archive members, with their contents."""
        by_path = {printable(source.path): source for source in sources}
        rows = [
            {"path": path, LOCATION: each.location and location_cell(each.location)} for path, each in by_path.items()
        ]
        true_names = {path: source.path for path, source in by_path.items()}
        return cls(inputs_table(rows), true_names, {path: source.content for path, source in by_path.items()})

    def without(self, paths: list[str]) -> "Inputs":
        is_unwanted = pc.is_in(self.table["path"], pa.array(paths, pa.string()))
        return Inputs(self._whole.filter(pc.invert(is_unwanted)), self._true_names, self._contents)

    def sources(self, files: np.ndarray) -> list[Source]:
        paths = self.paths.take(files).to_pylist()
        if self._locations is None and self.segments is None:
            return [Source(self._true_names.get(path, path)) for path in paths]
        locations = [None] * len(paths) if self._locations is None else self._locations.take(files).to_pylist()
        return [
            Source(
                self._true_names.get(path, path),
                location and _location_in(location),
                self._contents.get(path),
                segments,
            )
            for path, location, segments in zip(paths, locations, self.segments_of(files))
        ]

    def segments_of(self, files: np.ndarray) -> list[tuple[str, ...]]:
        """The segments of each file, sorted and without repeats."""
        return [self._segments_by_file.get(file, ()) for file in files.tolist()]

    def is_on_disk(self) -> np.ndarray:
        """A mask of the files that need no location."""
        return self._location_field("kind", "") == ""

    def has_content(self) -> np.ndarray:
        """A mask of the files whose content is at hand."""
        if not self._contents:
            return np.zeros(len(self.paths), bool)
        return np.array([path in self._contents for path in self.paths.to_pylist()], bool)

    def is_streamed(self) -> np.ndarray:
        """A mask of the members that are reached only by reading their archive from its start."""
        return self._location_field("number", -1) >= 0

    def is_unavailable(self) -> np.ndarray:
        """A mask of the files that their listing could not reach."""
        return self._location_field("kind", "") == Unavailable.__name__

    def listed_digests(self) -> np.ndarray:
        """Each file's digest as bytes; empty unless its listing gives one."""
        return self._location_field("digest", "").astype("S16")

    def in_stream_order(self, files: np.ndarray) -> np.ndarray:
        """The same files with the members of streams last, archive after archive and each in its own order."""
        is_streamed = self.is_streamed()[files]
        streamed = files[is_streamed]
        archives = pc.list_element(pc.split_pattern(self.paths.take(streamed), "::"), 0).dictionary_encode()
        order = np.lexsort((self._location_field("number", 0)[streamed], archives.indices.to_numpy()))
        return np.r_[files[~is_streamed], streamed[order]]

    def stamps(self, files: np.ndarray) -> np.ndarray:
        """The size and modification time of each file now, shape (files, 2); -1 where they cannot be had."""
        stamps = (source.stamp() or (-1, -1) for part in in_parts(files) for source in self.sources(part))
        return np.fromiter(stamps, "2i8", len(files))

    def digests(self, files: np.ndarray) -> list[str | None]:
        """Each file's digest; None for one that cannot be read.

        Several are read at once, which hides a drive's latency.
        """
        shares = [self.sources(share) for share in np.array_split(files, _READERS)]
        with ThreadPoolExecutor(_READERS) as threads:
            return [
                each for share in threads.map(lambda sources: list(map(digest_of, sources)), shares) for each in share
            ]

    def fingerprint(self) -> str:
        """A digest of all the cells."""
        summed = hashlib.blake2b(digest_size=12)
        for name, column in zip(self.table.column_names, self.table.columns):
            summed.update(name.encode())
            for start in range(0, len(column), _FILES_AT_ONCE):
                summed.update("\0".join(pc.fill_null(column[start : start + _FILES_AT_ONCE], "").to_pylist()).encode())
        return summed.hexdigest()

    def _location_field(self, field: str, default: Any) -> np.ndarray:
        if self._locations is None:
            return np.broadcast_to(default, len(self.paths))
        return pc.fill_null(pc.struct_field(self._locations, field), default).to_numpy(zero_copy_only=False)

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
    """The files in batches so small that their names may be Python objects."""
    return (files[start : start + _FILES_AT_ONCE] for start in range(0, len(files), _FILES_AT_ONCE))
