"""Sorts files whose fingerprints agree into recordings, each with one file to keep."""

import collections
import functools
import os
import stat
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import AudioError, cause
from ..fingerprint.code import FRAME_SECONDS
from ..fingerprint.matching import match
from ..system.addresses import is_on_disk
from ..system.files import true_name
from .confirmation import is_confirmed
from .inspection import Inspection, inspect
from .keeping import advantage

GONE = "it is not on a disk now"
KEPT_FILE = "it is a kept file under another name"
_MAX_TRIES = 20  # Thousands of files may have one backing track.


class Candidate(NamedTuple):
    """A path as a table has it, with its fingerprint's symbols and the second at which those start."""

    path: str
    symbols: np.ndarray
    start: float


class Verdict(NamedTuple):
    """What the audio has shown about one candidate."""

    keep: int | None
    """The index of the file to keep for its recording; None if it could not be told which recording it holds."""
    is_needless: bool
    note: str
    """Why it is kept, or why it is not needless; empty for a needless file."""


def sort_out(candidates: list[Candidate], preferred: Sequence[str]) -> list[Verdict]:
    """The verdict on each candidate. `preferred` are folders, from the first choice on."""
    return _Sorter(candidates, preferred).verdicts()


class _Sorter:
    """One group of candidates. A file is known by the index of one of its names."""

    def __init__(self, candidates: list[Candidate], preferred: Sequence[str]) -> None:
        self._candidates = candidates
        self._paths = [true_name(each.path) for each in candidates]
        self._preferred = [os.path.join(os.path.realpath(folder), "") for folder in preferred]
        self._verdicts: dict[int, Verdict] = {}
        self._names: dict[int, list[int]] = {}
        self._inspections: dict[int, Inspection] = {}
        self._holds = functools.cache(self._is_confirmed)
        for names in self._names_by_file():
            self._inspect(sorted(names, key=lambda name: (os.path.islink(self._paths[name]), self._rank(name))))

    def verdicts(self) -> list[Verdict]:
        for files in self._recordings():
            if len(files) == 1 and self._inspections[files[0]].is_damaged:
                self._judge(files[0], Verdict(None, False, "it is too damaged to be confirmed"))
            else:
                self._choose(sorted(files))
        return [self._verdicts[index] for index in range(len(self._candidates))]

    def _names_by_file(self) -> list[list[int]]:
        """The candidates that are on a disk now, with all that lead to one file together."""
        by_inode = collections.defaultdict(list)
        # One share that is mounted twice is two devices. No copy has the name and both times of its original.
        inodes: dict[tuple, tuple[int, int]] = {}
        for index, path in enumerate(self._paths):
            if not is_on_disk(path):
                self._verdicts[index] = Verdict(None, False, "it is in an archive or on a server")
            elif not (status := status_of(path)):
                self._verdicts[index] = Verdict(None, False, GONE)
            else:
                inode = status.st_dev, status.st_ino
                facts = os.path.basename(os.path.realpath(path)), status.st_size, status.st_mtime_ns, status.st_ctime_ns
                twin = inodes.setdefault(facts, inode)
                by_inode[twin if twin[0] != status.st_dev else inode].append(index)
        return list(by_inode.values())

    def _inspect(self, names: list[int]) -> None:
        file = names[0]
        self._names[file] = names
        try:
            if os.path.islink(self._paths[file]):
                raise AudioError("it is a link")
            inspection = inspect(self._paths[file])
            if inspection.has_other_tracks:
                raise AudioError("it also holds a video or another track")
            self._inspections[file] = inspection
        except (AudioError, OSError) as error:
            self._judge(file, Verdict(None, False, cause(error)))

    def _recordings(self) -> list[list[int]]:
        """The files of each recording. Likely masters come first, since two poor copies differ most."""
        recordings: list[list[int]] = []
        by_digest: dict[str, list[int]] = {}
        for file in sorted(self._inspections, key=self._poorness):
            digest = self._inspections[file].digest
            if digest not in by_digest:
                files = by_digest[digest] = self._recording_of(file, recordings)
                if not files:
                    recordings.append(files)
            by_digest[digest].append(file)
        return recordings

    def _recording_of(self, file: int, recordings: list[list[int]]) -> list[int]:
        """The files so far that hold this one's recording; a new list if there are none."""
        seconds = self._inspections[file].seconds
        likeliest = sorted(recordings, key=lambda files: abs(self._inspections[files[0]].seconds - seconds))
        for files in likeliest[:_MAX_TRIES]:
            if self._holds(files[0], file) or self._holds(file, files[0]):
                return files
        return []

    def _poorness(self, file: int) -> tuple[bool, bool, float]:
        inspection = self._inspections[file]
        return inspection.is_damaged, not inspection.is_lossless, 0 if inspection.is_lossless else -inspection.bit_rate

    def _is_confirmed(self, kept: int, other: int) -> bool:
        if self._inspections[kept].digest == self._inspections[other].digest:
            return True
        first, second = self._candidates[kept], self._candidates[other]
        if not (found := match(first.symbols, second.symbols)):
            return False
        shift = second.start - first.start + (found.longest.starts[1] - found.longest.starts[0]) * FRAME_SECONDS
        try:
            return is_confirmed(self._inspections[kept], self._inspections[other], shift)
        except (AudioError, OSError):
            return False

    def _choose(self, files: list[int]) -> None:
        """Judges the files of one recording. Each needless one has been compared with the kept one itself."""
        keep = functools.reduce(lambda best, file: best if self._advantage(best, file)[0] >= 0 else file, files)
        others = [file for file in files if file != keep]
        reasons = [reason for sign, reason in (self._advantage(keep, file) for file in others) if sign >= 0]
        kinds = {reason.partition(" (")[0]: reason for reason in reasons}
        self._judge(keep, Verdict(keep, False, KEPT_FILE))
        self._verdicts[keep] = Verdict(keep, False, "; ".join(kinds.values()) or "the only one that could be confirmed")
        for file in others:
            is_needless = self._holds(keep, file)
            self._judge(
                file, Verdict(keep, is_needless, "" if is_needless else "the kept file lacks some of its sound")
            )

    def _advantage(self, file: int, rival: int) -> tuple[int, str]:
        sign, reason = advantage(self._inspections[file], self._inspections[rival])
        if sign:
            return sign, reason
        if lead := self._rank(rival) - self._rank(file):
            return lead, "in a preferred folder"
        if lead := len(self._names[file]) - len(self._names[rival]):
            return lead, "other paths lead to it"
        return 0, "the first of equals"

    def _rank(self, name: int) -> int:
        """The place of the first preferred folder that holds a name, or else their number."""
        folder = os.path.join(os.path.realpath(os.path.dirname(self._paths[name])), "")
        return next(
            (rank for rank, each in enumerate(self._preferred) if folder.startswith(each)), len(self._preferred)
        )

    def _judge(self, file: int, verdict: Verdict) -> None:
        self._verdicts |= dict.fromkeys(self._names[file], verdict)


def status_of(path: str) -> os.stat_result | None:
    """The status of the regular file that a path leads to, if it does."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None
