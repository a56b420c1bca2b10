"""The groups of copies, as the files' audio confirms them, and the files that are only related."""

import collections
import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...audio.formats.file_types import is_lossless
from ...copies.sorting import GONE, KEPT_FILE, Candidate, Verdict, status_of
from ...copies.workers import SortingWorkers
from ...system.files import true_name
from ..json_values import plain
from ..progress import counting, in_parallel, working
from ..results import Group, Overlap
from .finder import DuplicateFinder

# What the fingerprints must show to put a file that cannot be opened into a group.
_WHOLE_SHARE = 0.85
_LENGTH_TOLERANCE = 0.02
_LENGTH_TOLERANCE_SECONDS = 1
_MAX_TRIES = 20
_UNHEARD_REASON = "the best by the table, since none could be compared"


class _SharedPart(NamedTuple):
    """What a file has in common with the kept one of its group. The times are those of the longest passage."""

    share: float = 0.0
    start: float | None = None
    end: float | None = None
    start_in_kept: float | None = None


class Copies:
    """The `groups` among a finder's files, from the largest. `preferred` are folders, from the first choice on."""

    def __init__(self, finder: DuplicateFinder, preferred: Sequence[str] = ()) -> None:
        self._finder = finder
        files = self._files = finder.files
        self._verdicts: dict[int, Verdict] = {}
        """Their `keep` is the number of a file."""
        self._qualities = np.column_stack(
            [
                np.nan_to_num(files.numbers("quality_bandwidth")).round(-3),
                np.array(list(map(is_lossless, files.texts("file_codec"))), bool),
                np.nan_to_num(files.numbers("file_bit_rate")),
            ]
        )
        families = finder.families()
        with (
            contextlib.closing(SortingWorkers(preferred)) as workers,
            working("Comparing the audio of each group", len(families)) as advance,
        ):
            results = in_parallel(workers.sort_out, map(self._candidates, families))
            for family, verdicts in zip(families, counting(results, advance)):
                self._enter(family, verdicts)
        self._spare_kept_files()
        members = collections.defaultdict(list)
        for file, verdict in sorted(self._verdicts.items()):
            members[verdict.keep].append(file)
        groups = [each for each in members.values() if len(each) > 1 and finder.spans_the_tables(each)]
        self.groups: list[Group] = plain(list(map(self._group, sorted(groups, key=len, reverse=True))))

    def overlaps(self) -> list[Overlap]:
        """The pairs of files that share sound but no group, from the longest passage."""
        overlaps = []
        for pair, found in sorted(self._finder.pairs.items()):
            first, second = (self._verdicts[file].keep if file in self._verdicts else file for file in pair)
            if first != second:
                starts, ends = zip(*(self._finder.span(pair, found, side) for side in (0, 1)))
                shared = [round(share, 3) for share in found.shares]
                overlaps.append(
                    self._about(list(pair))
                    | {"score": round(found.longest.score, 3), "speed": round(found.speed, 4)}
                    | {"shared": shared, "starts": starts, "ends": ends}
                )
        return plain(sorted(overlaps, key=lambda each: each["starts"][0] - each["ends"][0]))

    def _candidates(self, family: list[int]) -> list[Candidate]:
        files = self._files
        return [Candidate(files.paths[file], files.prints.at(file), files.first_second(file)) for file in family]

    def _enter(self, family: list[int], verdicts: list[Verdict]) -> None:
        """Notes a family's verdicts. A file whose audio told nothing joins the recording that its fingerprint has."""
        notes = {}
        for file, verdict in zip(family, verdicts):
            if verdict.keep is None:
                notes[file] = verdict.note
            else:
                self._verdicts[file] = verdict._replace(keep=family[verdict.keep])
        sizes = collections.Counter(verdict.keep for verdict in verdicts if verdict.keep is not None)
        kept: list[int] = []
        for index, size in sizes.most_common():
            if size == 1 and (keep := self._at_another_speed(family[index], kept)) is not None:
                self._verdicts[family[index]] = Verdict(keep, False, "it runs at another speed")
            else:
                kept.append(family[index])
        for file in sorted(notes, key=lambda file: (notes[file] == GONE, *-self._qualities[file])):
            keep = next((each for each in kept[-_MAX_TRIES:] if self._seems_whole(each, file)), file)
            self._verdicts[file] = Verdict(keep, False, _UNHEARD_REASON if keep == file else notes[file])
            if keep == file:
                kept.append(file)

    def _at_another_speed(self, file: int, kept: list[int]) -> int | None:
        """The kept file whose recording this one holds faster or slower, if there is one."""
        for keep in kept[:_MAX_TRIES] if self._finder.any_speed else ():
            if (found := self._finder.match(keep, file)) and found.speed != 1 and self._seems_whole(keep, file):
                return keep
        return None

    def _seems_whole(self, first: int, second: int) -> bool:
        """Whether the fingerprints of two files agree from end to end."""
        if not (found := self._finder.match(first, second)) or min(found.shares) < _WHOLE_SHARE:
            return False
        seconds = self._files.trimmed_seconds(first)
        difference = abs(self._files.trimmed_seconds(second) * found.speed - seconds)
        return not difference > _LENGTH_TOLERANCE * seconds + _LENGTH_TOLERANCE_SECONDS  # The lengths may be NaN.

    def _spare_kept_files(self) -> None:
        """Takes back the verdicts on a kept file's other names. Rows that are out of date put those in other groups."""

        def inode(file: int) -> tuple[int, int] | None:
            status = status_of(true_name(self._files.paths[file]))
            return status and (status.st_dev, status.st_ino)

        needless = {file: verdict for file, verdict in self._verdicts.items() if verdict.is_needless}
        kept = {inode(verdict.keep) for verdict in needless.values() if verdict.keep is not None}
        for file, verdict in needless.items():
            if inode(file) in kept:
                self._verdicts[file] = Verdict(verdict.keep, False, KEPT_FILE)

    def _group(self, members: list[int]) -> dict:
        verdicts = [self._verdicts[file] for file in members]
        keep = verdicts[0].keep
        assert keep is not None
        scores, shifts, speeds = zip(*(self._against(members[0], file) for file in members))
        shares, starts, ends, starts_in_kept = zip(*self._shared_parts(members, keep))
        return self._about(members) | {
            "sizes": [None if np.isnan(size) else int(size) for size in self._files.sizes[members]],
            "scores": scores,
            "shifts": shifts,
            "speeds": speeds,
            "shared": [round(share, 3) for share in shares],
            "starts": starts,
            "ends": ends,
            "starts_in_kept": starts_in_kept,
            "needless": [verdict.is_needless for verdict in verdicts],
            "notes": [None if file == keep else verdict.note or None for file, verdict in zip(members, verdicts)],
            "keep": self._files.paths[keep],
            "reason": self._verdicts[keep].note,
        }

    def _against(self, first: int, file: int) -> tuple[float, float, float]:
        """A file's score, shift and speed against the first of its group."""
        if not (found := self._finder.match(first, file)):
            return 0.0, 0.0, 1.0
        (before, _), (after, _) = (self._finder.span((first, file), found, side) for side in (0, 1))
        return round(found.longest.score, 3), round(after - before, 2) + 0.0, round(found.speed, 4)

    def _shared_parts(self, members: list[int], keep: int) -> list[_SharedPart]:
        parts = dict.fromkeys(members, _SharedPart())
        for file in members:
            if file != keep and (found := self._finder.match(keep, file)):
                in_kept, own = (self._finder.span((keep, file), found, side) for side in (0, 1))
                parts[file] = _SharedPart(found.shares[1], *own, in_kept[0])
                if found.shares[0] > parts[keep].share:
                    parts[keep] = _SharedPart(found.shares[0], *in_kept, in_kept[0])
        return list(parts.values())

    def _about(self, files: list[int]) -> dict:
        return {
            "paths": self._files.paths[files],
            "tables": self._files.tables[files],
            "durations": self._files.durations[files],
        }
