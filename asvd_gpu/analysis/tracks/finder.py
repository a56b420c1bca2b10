"""Finds the files whose fingerprints have something in common."""

import collections
from collections.abc import Sequence

import numpy as np

from ...fingerprint.code import FRAME_SECONDS
from ...fingerprint.index import STEPS, find_pairs, find_pairs_at_speed
from ...fingerprint.matching import SPEED_STEPS, Hint, Match, Stretch, match, match_at_any_speed
from ...fingerprint.stretches import are_equally_long
from ..data.groups import components
from ..data.table import TableView
from ..progress import counting, working
from .files import FingerprintedFiles
from .identical import identical_files

Pair = tuple[int, int]


class DuplicateFinder:
    """Finds the related files of one table, or between two.

    `pairs` has the match of two files. Where many files share a passage, it has only enough pairs to link them all.
    """

    def __init__(self, views: Sequence[TableView], any_speed: bool = False) -> None:
        self._match = match_at_any_speed if any_speed else match
        self._matches: dict[Pair, Match | None] = {}
        self.any_speed = any_speed
        self.is_across = len(views) > 1
        factors = SPEED_STEPS if any_speed else ()
        with working("Looking for copies", STEPS * (1 + len(factors))) as advance:
            files = self.files = FingerprintedFiles(views)
            self._identical_pairs = [(group[0], file) for group in identical_files(files) for file in group[1:]]
            self._identical = components(self._identical_pairs, len(files))
            files.prints.scramble_blanks()
            group_masks = 1 << files.tables if self.is_across else files.tables
            found = [find_pairs(files.prints, group_masks, advance)]
            found += [find_pairs_at_speed(files.prints, group_masks, factor, advance) for factor in factors]
        with working("Comparing them", sum(map(len, found))) as advance:
            for first, second, frame, other_frame in counting(np.concatenate(found).tolist(), advance):
                self._compare(first, second, (frame, other_frame))
        self.pairs = {pair: each for pair, each in self._matches.items() if each}

    def recordings(self, with_passages: bool) -> np.ndarray:
        """A number for each row, which it shares with the rows of its copies, and perhaps of all related files."""
        pairs = [pair for pair, found in self.pairs.items() if with_passages or found.is_copy]
        return components([*self._identical_pairs, *pairs], len(self.files))[self.files.of_rows]

    def families(self) -> list[list[int]]:
        """The sets of files that agree for most of their length. Only their audio can tell copies from versions."""
        lengths = self.files.sound_frames
        alike = [pair for pair, found in self.pairs.items() if found.is_copy and are_equally_long(*lengths[list(pair)])]
        members = collections.defaultdict(list)
        for file, number in enumerate(components([*self._identical_pairs, *alike], len(self.files)).tolist()):
            members[number].append(file)
        return [family for family in members.values() if len(family) > 1 and self.spans_the_tables(family)]

    def spans_the_tables(self, files: list[int]) -> bool:
        """Whether the files lie in both tables, if there are two."""
        return not self.is_across or len(set(self.files.tables[files])) > 1

    def match(self, first: int, second: int) -> Match | None:
        """What two files share. Identical ones match in full, even without a fingerprint."""
        if self._identical[first] != self._identical[second]:
            return self._compare(first, second)
        length = len(self.files.prints.at(first))
        return Match(Stretch((0, 0), (length, length), 1.0, 0), (1.0, 1.0), is_copy=True)

    def span(self, pair: Pair, found: Match, side: int) -> tuple[float, float]:
        """When the longest passage of a match starts and ends in one of its files, in seconds."""
        file = pair[side]
        if not found.longest.ends[side]:
            return 0.0, round(float(np.nan_to_num(self.files.durations[file])), 2)
        start = self.files.seconds_at(file, found.longest.starts[side])
        end = self.files.seconds_at(file, found.longest.ends[side] - 1) + FRAME_SECONDS
        return round(start, 2), round(end, 2)

    def _compare(self, first: int, second: int, hint: Hint | None = None) -> Match | None:
        if first > second:
            found = self._compare(second, first, hint and (hint[1], hint[0]))
            return found and found.swapped()
        if (first, second) not in self._matches:
            self._matches[first, second] = self._match(self.files.prints.at(first), self.files.prints.at(second), hint)
        return self._matches[first, second]
