"""Finds the files that are copies, and those that share only a passage."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fingerprint.code import FRAME_SECONDS
from ...fingerprint.index import STEPS, find_pairs, find_pairs_at_speed
from ...fingerprint.matching import SPEED_STEPS, Hint, Match, Stretch, match, match_at_any_speed
from ...fingerprint.stretches import are_equally_long
from ..data.table import TableView
from ..json_values import plain
from ..progress import counting, working
from ..results import Group, Overlap
from .files import FingerprintedFiles
from .identical import identical_files
from .keeping import BestCopyChooser

Pair = tuple[int, int]
_SHARED_ROW = 2 / 3


class _SharedPart(NamedTuple):
    """What a file has in common with the kept one of its group. The times are those of the longest passage."""

    share: float = 0.0
    start: float | None = None
    end: float | None = None
    start_in_kept: float | None = None


class DuplicateFinder:
    """The copies among the files of one table, or between those of two.

    Copies of about one length form a group. A much shorter one joins the group of only one file that holds it, so that
    a jingle does not join all the files that have it.
    """

    def __init__(self, views: Sequence[TableView], any_speed: bool = False) -> None:
        self._match = match_at_any_speed if any_speed else match
        self._matches: dict[Pair, Match | None] = {}
        self._links: dict[int, list[int]] = collections.defaultdict(list)
        """For each file of a group, those through which it is in that."""
        factors = SPEED_STEPS if any_speed else ()
        with working("Looking for copies", STEPS * (1 + len(factors))) as advance:
            files = self.files = FingerprintedFiles(views)
            self._parents = list(range(len(files)))
            self._link_identical_files(is_across=len(views) > 1)
            files.prints.scramble_blanks()
            group_masks = 1 << files.tables if len(views) > 1 else files.tables
            found = [find_pairs(files.prints, group_masks, advance)]
            found += [find_pairs_at_speed(files.prints, group_masks, factor, advance) for factor in factors]
        with working("Comparing them", sum(map(len, found))) as advance:
            for first, second, frame, other_frame in counting(np.concatenate(found).tolist(), advance):
                self._compare(first, second, (frame, other_frame))
        self._pairs = {pair: each for pair, each in self._matches.items() if each}
        self._link_copies()

    def recordings(self) -> np.ndarray:
        """A number for each row, which it shares with all rows that must stay in its fold.

        Those are the rows of its group, and of the files that share about a whole window or segment with it.
        """
        parents = self._parents.copy()
        for pair, found in self._pairs.items():
            row_counts = self.files.row_counts[list(pair)]
            if ((row_counts > 1) & (row_counts * found.shares >= _SHARED_ROW)).any():
                parents[_root(parents, pair[1])] = _root(parents, pair[0])
        return np.array([_root(parents, file) for file in self.files.of_rows.tolist()], np.int64)

    def groups(self) -> list[Group]:
        """The groups of copies, largest first."""
        members = collections.defaultdict(list)
        for file in sorted(self._links):
            members[_root(self._parents, file)].append(file)
        chooser = BestCopyChooser(self.files, list(self._links))
        with working("Scoring the copies", len(members)) as advance:
            groups = [self._group(each, *chooser.choose(each)) for each in counting(members.values(), advance)]
        return plain(sorted(groups, key=lambda group: -len(group["paths"])))

    def overlaps(self) -> list[Overlap]:
        """The pairs of files that share a passage but no group, from the longest passage."""
        overlaps = []
        for pair, found in sorted(self._pairs.items()):
            if _root(self._parents, pair[0]) != _root(self._parents, pair[1]):
                starts, ends = zip(*(self._span(pair, found, side) for side in (0, 1)))
                shared = [round(share, 3) for share in found.shares]
                overlaps.append(
                    self._about(list(pair))
                    | {"score": round(found.longest.score, 3), "speed": round(found.speed, 4)}
                    | {"shared": shared, "starts": starts, "ends": ends}
                )
        return plain(sorted(overlaps, key=lambda each: each["starts"][0] - each["ends"][0]))

    def _compare(self, first: int, second: int, hint: Hint | None = None) -> Match | None:
        if first > second:
            found = self._compare(second, first, hint and (hint[1], hint[0]))
            return found and found.swapped()
        if (first, second) not in self._matches:
            self._matches[first, second] = self._match(self.files.prints.at(first), self.files.prints.at(second), hint)
        return self._matches[first, second]

    def _link(self, first: int, second: int) -> None:
        roots = _root(self._parents, first), _root(self._parents, second)
        if roots[0] != roots[1]:
            self._parents[max(roots)] = min(roots)
            self._links[first].append(second)
            self._links[second].append(first)

    def _link_identical_files(self, is_across: bool) -> None:
        tables = self.files.tables
        for group in identical_files(self.files):
            if not is_across or tables[group[0]] != tables[group[-1]]:
                for file in group[1:]:
                    self._link(group[0], file)
        self._identical = [_root(self._parents, file) for file in range(len(tables))]

    def _link_copies(self) -> None:
        lengths = self.files.sound_frames
        containers = collections.defaultdict(list)
        copies = [pair for pair, found in self._pairs.items() if found.is_copy]
        for pair in copies:
            if are_equally_long(*lengths[list(pair)]):
                self._link(*pair)
        for pair in copies:
            part, whole = sorted(pair, key=lengths.__getitem__)
            if not are_equally_long(lengths[part], lengths[whole]):
                containers[_root(self._parents, part)].append((int(lengths[whole]), whole, part))
        for (_, shortest, part), *others in map(sorted, containers.values()):
            self._link(part, shortest)
            # Across two tables, copies on one side have not been compared.
            for length, whole, part in others if self.files.tables.any() else ():
                if (
                    are_equally_long(length, lengths[shortest])
                    and (found := self._compare(shortest, whole))
                    and found.is_copy
                ):
                    self._link(part, whole)

    def _group(self, members: list[int], keep: int, reason: str) -> dict:
        scores, shifts, speeds = zip(*map(self._relative_to(members[0]).__getitem__, members))
        parts = dict.fromkeys(members, _SharedPart())
        for file in members:
            if file != keep and (found := self._related(keep, file)):
                in_kept, own = (self._span((keep, file), found, side) for side in (0, 1))
                parts[file] = _SharedPart(found.shares[1], *own, in_kept[0])
                if found.shares[0] > parts[keep].share:
                    parts[keep] = _SharedPart(found.shares[0], *in_kept, in_kept[0])
        shares, starts, ends, starts_in_kept = zip(*parts.values())
        return self._about(members) | {
            "sizes": [None if np.isnan(size) else int(size) for size in self.files.sizes[members]],
            "scores": [round(score, 3) for score in scores],
            "shifts": [round(shift, 2) + 0.0 for shift in shifts],
            "speeds": [round(speed, 4) for speed in speeds],
            "shared": [round(share, 3) for share in shares],
            "starts": starts,
            "ends": ends,
            "starts_in_kept": starts_in_kept,
            "keep": self.files.paths[keep],
            "reason": reason,
        }

    def _relative_to(self, first: int) -> dict[int, tuple[float, float, float]]:
        """Each file's score, shift and speed in a group. One that does not match the first goes by one that does."""
        placed = {first: (1.0, 0.0, 1.0)}
        waiting = [first]
        while waiting:
            neighbour = waiting.pop()
            for file in (each for each in self._links[neighbour] if each not in placed):
                reference = first if self._related(first, file) else neighbour
                found = self._related(reference, file)
                assert found
                (before, _), (after, _) = (self._span((reference, file), found, side) for side in (0, 1))
                _, shift, speed = placed[reference]
                placed[file] = found.longest.score, shift + after - before, speed * found.speed
                waiting.append(file)
        return placed

    def _related(self, first: int, second: int) -> Match | None:
        """The match of two files of a group. Identical ones match in full, even without a fingerprint."""
        if self._identical[first] != self._identical[second]:
            return self._compare(first, second)
        length = len(self.files.prints.at(first))
        return Match(Stretch((0, 0), (length, length), 1.0, 0), (1.0, 1.0), is_copy=True)

    def _span(self, pair: Pair, found: Match, side: int) -> tuple[float, float]:
        """When the longest passage of a match starts and ends in one of its files, in seconds."""
        file = pair[side]
        if not found.longest.ends[side]:
            return 0.0, round(float(np.nan_to_num(self.files.durations[file])), 2)
        start = self.files.seconds_at(file, found.longest.starts[side])
        end = self.files.seconds_at(file, found.longest.ends[side] - 1) + FRAME_SECONDS
        return round(start, 2), round(end, 2)

    def _about(self, files: list[int]) -> dict:
        return {
            "paths": self.files.paths[files],
            "tables": self.files.tables[files],
            "durations": self.files.durations[files],
        }


def _root(parents: list[int], file: int) -> int:
    while parents[file] != file:
        parents[file] = parents[parents[file]]
        file = parents[file]
    return file
