"""The inputs of a run as one table."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import AsvdError
from ..system.files import StrPath
from .files import Source, digest_of, stamp_of

_FILES_AT_ONCE = 8192
_READERS = 8


class Inputs:
    """`table` has a row for each input: path, label and the lists' other columns, all text.

    `paths` has each file once, since a list may name one twice; files are known by their place in it.
    `undecodable` gives the true names of those whose bytes are not UTF-8.
    """

    has_audio = True
    """The files themselves are read, rather than what was saved of them."""

    def __init__(self, table: pa.Table, undecodable: dict[str, str] | None = None) -> None:
        self.table, self._undecodable = table, undecodable or {}
        self.paths = pc.unique(table["path"])

    def without(self, paths: list[str]) -> "Inputs":
        is_unwanted = pc.is_in(self.table["path"], pa.array(paths, pa.string()))
        return Inputs(self.table.filter(pc.invert(is_unwanted)), self._undecodable)

    def sources(self, files: np.ndarray) -> list[Source]:
        return [Source(self._undecodable.get(path, path)) for path in self.paths.take(files).to_pylist()]

    def stamps(self, files: np.ndarray) -> np.ndarray:
        """The size and modification time of each file now, shape (files, 2); -1 where they cannot be had."""
        stamps = (stamp_of(source.path) or (-1, -1) for part in in_parts(files) for source in self.sources(part))
        return np.fromiter(stamps, "2i8", len(files))

    def digests(self, files: np.ndarray) -> list[str | None]:
        """None for a file that cannot be read. Several are read at once, which hides a drive's latency."""
        shares = [[source.path for source in self.sources(share)] for share in np.array_split(files, _READERS)]
        with ThreadPoolExecutor(_READERS) as threads:
            return [each for share in threads.map(lambda paths: list(map(digest_of, paths)), shares) for each in share]

    def fingerprint(self) -> str:
        """Of all the cells."""
        summed = hashlib.blake2b(digest_size=12)
        for name, column in zip(self.table.column_names, self.table.columns):
            summed.update(name.encode())
            for start in range(0, len(column), _FILES_AT_ONCE):
                summed.update("\0".join(pc.fill_null(column[start : start + _FILES_AT_ONCE], "").to_pylist()).encode())
        return summed.hexdigest()


def in_parts(files: np.ndarray) -> Iterator[np.ndarray]:
    """So few at a time that their names may be Python objects."""
    return (files[start : start + _FILES_AT_ONCE] for start in range(0, len(files), _FILES_AT_ONCE))


def as_arguments(inputs: StrPath | Iterable[StrPath]) -> list[str]:
    items = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    arguments = [os.path.expanduser(os.fsdecode(item)) for item in items]
    if not arguments or not all(arguments):
        raise AsvdError("name at least one folder, file or list, and no empty name")
    return arguments
