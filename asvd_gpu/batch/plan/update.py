"""One output in a run: what it lacks, which of its rows stay, and where new ones go."""

import collections
import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...audio.windows import fewest_windows
from ...collection.discovery.missing import MissingSources
from ...collection.inputs import Inputs, in_parts
from ...errors import AsvdError
from ...system.addresses import MEMBER
from ...system.files import true_name
from ...table import Row
from ...table.index import ALL_SETS, Index
from ...table.merging import not_computed, with_segments_added, with_sets_added
from ...table.migration import mark_unfinished
from ...table.publishing import TableWriter
from ...table.store import Store
from ..tasks import FileResult, FileState
from .change_times import change_times
from .relocation import MoveDetector


class Counts(NamedTuple):
    """How many rows the finished table has, and how many of those are failed, warned or unfinished."""

    rows: int
    failed: int
    warned: int
    unfinished: int
    audio_seconds: float
    analysed_seconds: float


class MissingWork(NamedTuple):
    """What one output lacks of a batch of inputs. Each array has an item for each file."""

    stored: np.ndarray
    """The file's number in the index, or -1."""
    sets: np.ndarray
    """The bits of the sets to compute; ALL_SETS if the file has no rows to build on."""
    is_final: np.ndarray
    """Whether that holds whatever else the search finds."""


class TableUpdate:
    """The changes that a run makes to one output.

    The planner asks it what is missing, and `run` gives it the results. `computable` names those of the store's sets
    that this run can compute.
    """

    def __init__(self, store: Store, computable: list[str], prune: bool, missing_sources: MissingSources) -> None:
        self._store = store
        self._prune = prune
        self._index = Index(store)
        self._computable = [name for name in store.contents.sets if name in computable]
        self._computable_bits = np.bitwise_or.reduce([self._index.bits[name] for name in self._computable])
        self._unknown_sets = {name: not_computed(name) for name in store.contents.sets if name not in computable}
        self._missing_sources = missing_sources
        self._read_rows = functools.lru_cache(3)(store.read_rows)
        self._kept = pa.array([], pa.string())
        self._asked: dict[str, tuple[np.ndarray, list[str] | None]] = {}
        """By path: the file's rows in the index, and the sets that it lacks if not all."""
        self.moved_files = self.dropped_files = 0
        self.unreachable_files: list[str] = []
        """Whose rows were kept as they are."""

    @property
    def may_start_early(self) -> bool:
        """Whether work may start before the search has ended.

        With other inputs than last time, the run may yet be refused, and must then have left nothing behind.
        """
        return self._store.is_same_command

    def plan_early(self, inputs: Inputs) -> MissingWork:
        """What is missing of some inputs while the search goes on. A file that may have been moved must wait."""
        index = self._index
        stored = index.find(inputs.paths)
        has_content = inputs.has_content()
        is_readable = has_content | ~(inputs.is_streamed() | inputs.is_unavailable())
        if not len(index.paths):
            return MissingWork(stored, np.full(len(stored), ALL_SETS), is_readable)
        # Of the stored files, only those at hand are worth it: they would have to be read again later.
        is_candidate = has_content | (is_readable & (stored < 0))
        stamps = np.full((len(stored), 2), -1)
        stamps[is_candidate] = inputs.stamps(np.flatnonzero(is_candidate))
        digests = inputs.listed_digests()
        stored_stamps = index.of_files("stamp")
        stored_digests = index.of_files("digest")
        may_have_moved = np.where(
            has_content, _is_stored_elsewhere(inputs, index), np.isin(stamps[:, 0], stored_stamps[:, 0])
        )
        is_touched = (digests == stored_digests[stored]) & (stamps != stored_stamps[stored]).any(axis=1)
        is_final = is_candidate & (stamps[:, 0] >= 0) & ~np.where(stored < 0, may_have_moved, is_touched)
        return MissingWork(stored, self._missing_sets(inputs, np.where(is_final, stored, -1), stamps), is_final)

    def stored_folders(self, candidates: Iterable[str]) -> list[str]:
        """Return the candidates, which are folders or archives, in which the table has rows."""
        paths = self._index.paths
        stored = (path for part in in_parts(np.arange(len(paths))) for path in paths.take(part).to_pylist())
        folders = {path.replace(MEMBER, "/").rpartition("/")[0] for path in stored}
        above = {folder[:end] for folder in folders for end, letter in enumerate(f"{folder}/") if letter == "/"}
        return [path for path in candidates if path.replace(MEMBER, "/").rstrip("/") in above]

    def plan(self, inputs: Inputs) -> MissingWork:
        """What is missing of all the inputs. It also follows moved files, and judges the rows of absent ones."""
        index = self._index
        stored_numbers = self._index.find(inputs.paths)
        if inputs.segments is None and index.rows["segment"].any():
            raise AsvdError(
                f"{self._store.name} has rows of segments, which would be lost; "
                "pass --segments again, name its cue sheets, or pass --overwrite"
            )
        has_unlisted = np.count_nonzero(stored_numbers >= 0) < len(index.paths)
        stamps = np.full((len(stored_numbers), 2), -1)
        looked_at = np.flatnonzero((stored_numbers >= 0) | has_unlisted)
        stamps[looked_at] = inputs.stamps(looked_at)
        moves = MoveDetector(index, inputs, stored_numbers, stamps, self._store.checked_ns, self._missing_sources)
        self._judge_unlisted(inputs, moves)
        replaced = moves.replaced
        if moves.found:
            moves.save(self._store)
            self.moved_files = int(moves.moved_count)
            del moves, index
            self._index = Index(self._store)
            stored_numbers = self._index.find(inputs.paths)
        sets = self._missing_sets(inputs, stored_numbers, stamps)
        sets[replaced] = ALL_SETS
        return MissingWork(stored_numbers, sets, np.ones(len(sets), bool))

    def in_stored_order(self, files: np.ndarray, work: MissingWork) -> np.ndarray:
        """New files first, and then the stored ones as they are stored, which is how they are cheapest to read."""
        batches = np.r_[self._index.of_files("batch"), -1][work.stored[files]]
        return files[np.argsort(batches, kind="stable")]

    def request(self, path: str, stored: int, bits: np.uint64) -> tuple[list[str], FileState | None]:
        """Notes that a file becomes a task, with its items of `MissingWork`.

        Returns the sets to compute and, if the file's other sets are stored, the state that they were computed in.
        """
        rows = self._index.rows_of_file(stored)
        if bits == ALL_SETS:
            self._asked[path] = rows, None
            return self._computable, None
        names = [name for name in self._computable if bits & self._index.bits[name]]
        self._asked[path] = rows, names
        digest = rows[0]["digest"].decode("ascii", "replace")
        return names, FileState(tuple(rows[0]["stamp"].tolist()), float(rows[0]["duration"]), digest)

    def save(self, results: list[FileResult]) -> None:
        """Merges the results with the stored rows of their files, and appends them to the journal."""
        added: list[Row] = []
        whole: list[Row] = []
        for result in results:
            if self._store.contents.kind == "graphs" and result.graph_rows:
                result = result._replace(rows=list(result.graph_rows))
            if (path := result.rows[0]["path"]) not in self._asked:  # Only the other output needed it.
                continue
            old, names = self._asked.pop(path)
            if names is None and self._unknown_sets and _is_same_recording(old, result.rows[0]):
                names = self._computable  # The values of the sets that this run cannot compute still hold.
            if names is not None and not result.has_changed:
                rows = with_sets_added(self._stored_rows(old), result.rows, names, self._store.contents)
                added += [] if self._are_stored(old, rows) else rows
            elif self._is_out_of_reach(old, result):
                self.unreachable_files.append(path)
                whole += with_segments_added(self._stored_rows(old), result.rows)
            elif not self._are_stored(old, result.rows):
                whole += result.rows
        for rows, lacking in ((added, {}), (whole, self._unknown_sets)):
            if rows:
                self._store.append(mark_unfinished(_as_table(rows, self._store.journal_schema), lacking))

    def publish(self, inputs: Inputs) -> Counts:
        """Writes the finished table, in the order of the inputs."""
        if self._index.batch_count < len(self._store.batches):
            del self._index  # Two at once would raise the peak of memory.
            self._index = Index(self._store)
        index = self._index
        if not (len(inputs.table) + len(self._kept) or self._store.shard):
            raise AsvdError(
                f"no audio files are left, so {self._store.name} stays as it is; delete it if that is meant"
            )
        publisher = TableWriter(self._store, index, inputs, np.sort(index.find(self._kept)), self._prune)
        publisher.publish(functools.partial(self._checked_ns, inputs))
        rows = publisher.rows
        flags = rows["failed"], rows["warned"] & ~rows["failed"], rows["unfinished"] & self._computable_bits
        failed, warned, unfinished = (int(np.count_nonzero(each)) for each in flags)
        return Counts(len(rows), failed, warned, unfinished, *index.seconds_of(np.unique(rows["file"])))

    def _checked_ns(self, inputs: Inputs) -> int:
        """The time of the latest change to a file that this run has seen, by the drive's own clock."""
        stored = self._index.find(inputs.paths)
        times = change_times(inputs, np.arange(len(stored)), self._index, stored)
        latest = int(times.with_folders.max(initial=0)) if inputs.has_audio else 0
        # A change during the run, or to a file that is away, has not been looked at.
        return min(latest, self._store.checked_ns if self.unreachable_files else self._store.started_ns)

    def _window_counts(self, durations: np.ndarray) -> np.ndarray:
        """How many rows files of these durations have at least."""
        contents = self._store.contents
        if not contents.window_hop:
            return np.ones_like(durations)
        return fewest_windows(durations, contents.settings["window"], contents.window_hop)

    def _missing_sets(self, inputs: Inputs, stored: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        """The `sets` of `MissingWork`, from each file's number in the index and its present stamp."""
        index = self._index
        missing = np.full(len(stored), ALL_SETS)
        files = np.flatnonzero(stored >= 0)
        if not len(files):
            return missing
        stored_numbers = stored[files]
        is_valid = (index.of_files("stamp")[stored_numbers] == stamps[files]).all(axis=1) & ~index.any_row(
            index.rows["failed"]
        )[stored_numbers]
        listed = inputs.listed_digests()[files]
        is_valid &= (listed == b"") | (listed == index.of_files("digest")[stored_numbers])
        is_valid &= index.counts[stored_numbers] >= self._window_counts(index.of_files("duration")[stored_numbers])
        if inputs.has_audio:  # The tags of a file on disk have just been read again.
            is_valid &= ~index.any_row(index.rows["lacks_tags"])[stored_numbers]
        has_its_rows = np.ones(len(files), bool)
        if inputs.segments is not None:
            has_its_rows[:] = list(map(tuple.__eq__, inputs.segments_of(files), map(index.segments_of, stored_numbers)))
        is_valid &= has_its_rows
        missing[files[is_valid]] = (
            index.any_row(index.rows["unfinished"])[stored_numbers[is_valid]] & self._computable_bits
        )
        is_absent = (stamps[files, 0] < 0) & index.any_row(~index.rows["failed"])[stored_numbers] & (not self._prune)
        for part in in_parts(files[is_absent & has_its_rows]):
            for file, source in zip(part, inputs.sources(part)):
                if not self._missing_sources.is_deleted(source.path):
                    missing[file] = 0
                    self.unreachable_files.append(inputs.paths[file].as_py())
        return missing

    def _judge_unlisted(self, inputs: Inputs, moves: MoveDetector) -> None:
        """Decides which rows of files that are no longer among the inputs are kept, and which are dropped.

        Rows go with a deleted file, but not with a mistyped input or an unmounted drive.
        """
        store = self._store
        index = self._index
        unlisted = moves.unlisted
        paths = [
            moves.found[stored_number].path if stored_number in moves.found else path
            for stored_number, path in zip(unlisted.tolist(), index.paths.take(unlisted).to_pylist())
        ]
        is_input = pc.is_in(pa.array(paths, pa.string()), inputs.paths).to_pylist()
        was_a_file = (index.of_files("stamp")[unlisted, 0] >= 0).tolist()
        shares_files = len(unlisted) < len(index.paths) or any(is_input)
        kept = []
        lost = []
        for path in (path for path, *flags in zip(paths, is_input, was_a_file) if flags == [False, True]):
            presence = self._missing_sources.presence(true_name(path))
            if presence == "away":
                kept.append(path)
            elif not store.is_same_command and (presence == "there" or not shares_files):
                lost.append(path)
        if lost:
            raise AsvdError(
                f"{store.name} has rows for {len(lost):,} files, such as {lost[0]}, that would be lost: "
                "they are not among these inputs. Add them, choose another output, or pass --overwrite"
            )
        kept = [] if self._prune else kept
        self._kept = pa.array(kept, pa.string())
        self.dropped_files = is_input.count(False) - len(kept)
        self.unreachable_files += kept

    def _is_out_of_reach(self, stored: np.ndarray, result: FileResult) -> bool:
        """Whether good rows would be replaced only because their file could not be read just now."""
        if not result.is_unreachable or self._prune or stored["failed"].all():
            return False
        return not self._missing_sources.is_deleted(true_name(result.rows[0]["path"]))

    def _stored_rows(self, rows: np.ndarray) -> list[Row]:
        """One file's stored rows, which may lie in several row groups and parts."""
        stretches = np.split(rows, np.flatnonzero(np.diff(rows["batch"])) + 1)
        return [
            row for each in stretches for row in self._read_rows(int(each["batch"][0])).take(each["row"]).to_pylist()
        ]

    def _are_stored(self, stored: np.ndarray, rows: list[Row]) -> bool:
        """Whether the rows have failed just as before, so that saving them would only rewrite a part."""
        if len(stored) != len(rows) or all(row["status"] == "ok" and not row["unfinished_sets"] for row in rows):
            return False
        return _as_table(rows, self._store.contents.schema).to_pylist() == self._stored_rows(stored)


def _is_stored_elsewhere(members: Inputs, index: Index) -> np.ndarray:
    """A mask of the members whose listed digest is also stored for a file outside their own archive."""
    digests = members.listed_digests()
    stored_digests = index.of_files("digest")
    alike = np.flatnonzero(np.isin(stored_digests, digests[digests != b""]))
    archives = collections.defaultdict(set)
    for digest, path in zip(stored_digests[alike], index.paths.take(alike).to_pylist()):
        archives[digest].add(path.partition(MEMBER)[0])
    paths = members.paths.to_pylist()
    return np.array(
        [bool(archives[digest] - {path.partition(MEMBER)[0]}) for digest, path in zip(digests, paths)], bool
    )


def _is_same_recording(stored: np.ndarray, row: Row) -> bool:
    """Whether a new row was made from the same file, unchanged, as the stored ones."""
    if not len(stored) or stored["digest"][0] != (row.get("file_digest") or "?").encode():
        return False
    return stored["stamp"][0].tolist() == [row["file_size"], row["file_modified_ns"]]


def _as_table(rows: list[Row], schema: pa.Schema) -> pa.Table:
    """The rows as a table. It is faster than `from_pylist`, which goes through wide rows in Python."""
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(schema))).replace_schema_metadata(schema.metadata)
