"""Finds the stored rows of files that were moved, renamed or copied, without decoding any."""

import collections
import logging
import time
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...collection.discovery.missing import MissingSources
from ...collection.files import HEADER_COLUMNS, WHOLLY_DIGESTED, header_cells
from ...collection.inputs import Inputs, in_parts
from ...system.files import true_name
from ...table.gathering import gather
from ...table.index import Index
from ...table.moves import FileRecord, FolderMove, MoveCandidates, folder_move, follow_folders
from ...table.store import MOVED_FROM, Store
from .change_times import change_time, change_times

log = logging.getLogger(__name__)

_NOTICE_SECONDS = 10
_ROWS_AT_ONCE = 4096


class MoveDetector:
    """Matches inputs with stored files that had another path or time.

    `stored` has each input's number in the index, or -1, and `stamps` its present size and time, or -1. `checked_ns` is
    the store's.
    """

    def __init__(
        self,
        index: Index,
        inputs: Inputs,
        stored: np.ndarray,
        stamps: np.ndarray,
        checked_ns: int,
        missing_sources: MissingSources,
    ) -> None:
        self._index = index
        self._inputs = inputs
        self._stamps = stamps
        self._checked_ns = checked_ns
        self._missing_sources = missing_sources
        self.replaced = np.empty(0, int)
        """The inputs that have their stored size and time, but may hold another recording."""
        self._stored_stamps = index.of_files("stamp")
        self._stored_digests = index.of_files("digest")
        self.found: dict[int, FileRecord] = {}
        """By their place in the index, the files whose path, time or digest is to be updated, as they are now."""
        self.moved_count = 0
        self._lacks_tags = index.any_row(index.rows["lacks_tags"]) & inputs.has_audio
        self._is_on_disk = inputs.is_on_disk()
        self._to_retag: set[int] = set()
        self._copying_moves: set[FolderMove] = set()
        is_input = np.zeros(len(index.paths), bool)
        is_input[stored[stored >= 0]] = True
        self._in_place(np.flatnonzero((stored >= 0) & (stamps[:, 0] >= 0)), stored)
        self.unlisted = unlisted = np.flatnonzero(~is_input)
        """The stored files whose paths are no inputs."""
        folder_moves = self._elsewhere(np.flatnonzero((stored < 0) & (stamps[:, 0] >= 0)), unlisted)
        self._follow(unlisted, folder_moves)

    def save(self, store: Store) -> None:
        """Appends the rows of the files that were `found` to the journal, with their new paths, stamps and digests."""
        files = np.array(sorted(self.found, key=lambda number: self._index.firsts[number]), int)
        counts = self._index.counts[files]
        cuts = np.unique(
            np.r_[np.searchsorted(np.cumsum(counts), np.arange(0, counts.sum(), _ROWS_AT_ONCE)[1:]) + 1, len(files)]
        )
        wanted = self._index.rows[["batch", "row"]][self._index.rows_of(files)]
        with store.writing():
            groups = gather(store.read_rows, wanted, np.cumsum(counts)[cuts - 1], store.destination.work)
            for rows, start, end in zip(groups, [0, *cuts], cuts):
                assert rows
                stored = np.repeat(files[start:end], counts[start:end]).tolist()
                now = [self.found[number] for number in stored]
                rows = rows.append_column(MOVED_FROM, rows["path"])
                for name, cells in zip(("path", "file_size", "file_modified_ns", "file_digest"), list(zip(*now))[1:]):
                    rows = _with_column(rows, name, [None if cell in (-1, "") else cell for cell in cells])
                store.append(self._with_new_tags(rows, stored, store.encoding))

    def _with_new_tags(self, rows: pa.Table, stored: list[int], encoding: str) -> pa.Table:
        codecs = dict(zip(stored, rows["file_codec"].to_pylist()))
        headers = {
            number: header_cells(true_name(self.found[number].path), encoding, with_codec=not codecs[number])
            for number in self._to_retag.intersection(stored)
        }
        for name in HEADER_COLUMNS if headers else ():
            cells = zip(stored, rows[name].to_pylist())
            rows = _with_column(rows, name, [headers.get(number, {}).get(name, old) for number, old in cells])
        return rows

    def _accept(self, number: int, file: FileRecord, is_touched: bool = False) -> None:
        """Records a stored file's new state.

        Its tags are read again if they may have been edited where the digest does not look.
        """
        self.found[number] = file
        may_differ = file.size > WHOLLY_DIGESTED and (is_touched or file.modified != self._stored_stamps[number, 1])
        if self._is_on_disk[file.number] and (self._lacks_tags[number] or (may_differ and self._inputs.has_audio)):
            self._to_retag.add(number)

    def _in_place(self, files: np.ndarray, stored: np.ndarray) -> None:
        """Checks the files that are still at their stored paths.

        A file of the same size with a new time was either copied or edited, and the digest sees only a part of it. So
        it counts as a copy only along with at least half of the library; fewer files are cheap to decode again.
        """
        old = self._stored_stamps[stored[files]]
        new = self._stamps[files]
        is_same = (old == new).all(axis=1)
        has_digest = self._stored_digests[stored[files]] != b""
        is_touched = ~is_same & (old[:, 0] == new[:, 0])
        is_copy = is_touched.sum() >= max(len(files) / 2, 2)
        is_telling = (new[:, 0] <= WHOLLY_DIGESTED) | ~self._is_on_disk[files]  # Others' digests hold their versions.
        is_trusted = is_touched & ((is_copy & self._is_on_disk[files]) | (has_digest & is_telling))
        times = change_times(self._inputs, files, self._index, stored[files])
        is_doubtful = is_same & has_digest & (times.with_folders > self._checked_ns)
        has_changed_status = self._is_on_disk[files] & (times.own > self._checked_ns)
        lacks_tags = self._is_on_disk[files] & self._lacks_tags[stored[files]]
        needs_saving = is_trusted | (is_same & (~has_digest | lacks_tags | has_changed_status))
        is_confirmed = np.zeros(len(files), bool)
        for file in self._with_digests(files[needs_saving | is_doubtful]):
            number = int(stored[file.number])
            position = np.searchsorted(files, file.number)
            is_confirmed[position] = self._stored_digests[number] in (b"", file.digest.encode())
            if is_confirmed[position] and needs_saving[position]:
                self._accept(number, file, has_changed_status[position])
                self.moved_count += file.modified != self._stored_stamps[number, 1]
        self.replaced = files[is_doubtful & ~is_confirmed]

    def _elsewhere(self, files: np.ndarray, unlisted: np.ndarray) -> collections.Counter[FolderMove]:
        """Finds the stored files that these new inputs are. Returns how many files moved from which folder to which."""
        moves: collections.Counter[FolderMove] = collections.Counter()
        files = files[np.isin(self._stamps[files, 0], self._stored_stamps[unlisted, 0])]
        if len(files):
            candidates = MoveCandidates(self._stored(unlisted))
            for file in self._with_digests(files):
                if match := candidates.take(file):
                    stored_file, is_certain = match
                    # Without its size and time, the file counts as changed.
                    self._accept(stored_file.number, file if is_certain else file._replace(size=-1, modified=-1))
                    self.moved_count += is_certain
                    move = folder_move(stored_file.path, file.path)
                    moves[move] += 1
                    if (
                        stored_file.modified != file.modified
                        or not 0 < change_time(true_name(file.path)) <= self._checked_ns
                    ):
                        self._copying_moves.add(move)
        return moves

    def _follow(self, unlisted: np.ndarray, moves: collections.Counter[FolderMove]) -> None:
        """Gives unmatched files the move of their folder, as if they were changed or deleted after that move."""
        left = list(self._stored(np.array([number for number in unlisted.tolist() if number not in self.found], int)))
        followed = follow_folders([file.path for file in left], moves)
        taken = {file.path for file in self.found.values()} if followed else set()
        new_paths = pa.array([path for path, _ in followed.values()], pa.string())
        is_free = dict(zip(followed, self._index.find(new_paths) < 0))
        is_input = dict(zip(followed, pc.is_in(new_paths, self._inputs.paths).to_pylist()))
        for file in (file for file in left if is_free.get(file.path)):
            path, move = followed[file.path]
            if path not in taken and (is_input[file.path] or not self._may_be_unplugged(file.path, move)):
                self.found[file.number] = file._replace(path=path)
                taken.add(path)

    def _may_be_unplugged(self, path: str, move: FolderMove) -> bool:
        """Whether a file may lie on a drive that is away, from which only some files were copied to the new folder.

        A folder that was merely renamed is newer than the table, while its files are not.
        """
        was_renamed = move not in self._copying_moves and change_time(true_name(move[1])) > self._checked_ns
        return not was_renamed and self._missing_sources.presence(true_name(path)) == "away"

    def _stored(self, stored: np.ndarray) -> Iterator[FileRecord]:
        """The records of these stored files."""
        for part in in_parts(stored):
            digests = (each.decode("ascii", "replace") for each in self._stored_digests[part])
            paths = self._index.paths.take(part).to_pylist()
            stamps = self._stored_stamps[part].T.tolist()
            yield from map(FileRecord, part.tolist(), paths, *stamps, digests)

    def _with_digests(self, files: np.ndarray) -> Iterator[FileRecord]:
        """The records of those of these inputs that can be read."""
        done = 0
        next_notice = time.monotonic()
        for part in in_parts(files):
            if len(files) > len(part) and time.monotonic() >= next_notice:
                log.info(f"Comparing files with the stored ones: {done:,} of {len(files):,}.")
                next_notice = time.monotonic() + _NOTICE_SECONDS
            paths = self._inputs.paths.take(part).to_pylist()
            stamps = self._stamps[part].T.tolist()
            digests = (each or "" for each in self._inputs.digests(part))
            yield from (file for file in map(FileRecord, part.tolist(), paths, *stamps, digests) if file.digest)
            done += len(part)


def _with_column(rows: pa.Table, name: str, cells: list) -> pa.Table:
    field = rows.schema.field(name)
    return rows.set_column(rows.schema.get_field_index(name), field, pa.array(cells, field.type))
