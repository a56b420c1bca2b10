"""The files of a table that hold the same recording."""

import collections
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import AsvdError, counted
from ...fingerprint.index import STEPS, Fingerprints, find_links
from ...fingerprint.matching import Match, match
from ...notices import DroppedRowsWarning, warn
from ..data.table import FINGERPRINT, TableView
from ..json_values import plain
from ..options import Options, takes_options
from ..progress import counting, working
from ..results import Duplicates, Group


class DuplicatePair(NamedTuple):
    """Two rows of a table that are copies."""

    row: int
    other: int


@takes_options
def duplicates(table: Any, *, options: Options) -> Duplicates:
    """The groups of files that hold one recording, whatever their encoding. No file is touched.

    Args:
        table: A table with the set `fingerprint`: a path, a `pyarrow.Table` or a data frame.

    Returns:
        `Duplicates`, whose `groups` start with the largest. A group has lists with an item for each file, in the
        table's order. `paths` names them. `scores` are the correlations of their fingerprints with the first's, from
        0.5 to 1. `shifts` say how many seconds later the same sound comes than in the first. `durations` are in
        seconds, and `sizes` in bytes.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> import numpy as np, asvd_gpu
        >>> song, other = np.random.default_rng(0).normal(size=(2, 220500))
        >>> clips = {"song": song, "other": other, "quiet copy": song / 10}
        >>> table = asvd_gpu.extract(clips, "fingerprint", sample_rate=11025)
        >>> asvd_gpu.analysis.duplicates(table)["groups"][0]["paths"]
        ['song', 'quiet copy']
    """
    view = TableView(table, options)
    view.require_paths()
    if not view.has_fingerprints():
        raise AsvdError(
            f"{view.name} has no fingerprints; run its `asvd extract` again with --features fingerprint to add them"
        )
    copies = DuplicateFinder(view)
    if lacking := len(view) - copies.count:
        warn(
            f"{counted(lacking, 'row')} without a fingerprint can match nothing; the warnings or errors say why.",
            DroppedRowsWarning,
        )
    return {"rows": {"total": len(view), "used": copies.count}, "groups": copies.groups()}


def as_codes(cells: pa.ChunkedArray) -> list[bytes]:
    """Each row's fingerprint as bytes; empty for a row without one."""
    return [cell.encode() if isinstance(cell, str) else b"" for cell in cells.to_pylist()]


class DuplicateFinder:
    """The copies among a table's files. Two files are copies if any of their rows are."""

    def __init__(self, view: TableView) -> None:
        self._view = view
        with working("Looking for copies", STEPS) as advance:
            self._prints = Fingerprints.of(code for batch in view.batches([FINGERPRINT]) for code in as_codes(batch[0]))
            self._files = view.files()
            self._links, self._recordings = find_links(self._prints, self._files, advance)
        self.count = self._prints.filled

    def recordings(self) -> np.ndarray:
        """A number for each row, which it shares with its file's other rows and with its copies."""
        return self._recordings[self._files]

    def groups(self) -> list[Group]:
        """Return the groups of files that are copies of one recording, largest first."""
        view = self._view
        links = collections.defaultdict(list)
        for row, other in self._links.tolist():
            links[self._files[row]].append(DuplicatePair(row, other))
            links[self._files[other]].append(DuplicatePair(other, row))
        starts = np.nan_to_num(view.numbers("start_s"))
        about = {"paths": view.text("path"), "durations": view.numbers("duration_s")}
        sizes = view.numbers("file_size")
        groups = []
        with working("Scoring the copies", len(links)) as advance:
            for file in counting(sorted(links), advance):
                if file in links:
                    found = sorted(self._walk(links, links[file][0].row, starts).items())
                    rows = [row for row, _ in found]
                    groups.append(
                        {name: values[rows] for name, values in about.items()}
                        | {"sizes": [None if np.isnan(size) else int(size) for size in sizes[rows]]}
                        | {"scores": [round(each.score, 3) for _, each in found]}
                        | {"shifts": [round(each.shift, 2) + 0.0 for _, each in found]}
                    )
        return plain(sorted(groups, key=lambda group: -len(group["paths"])))

    def _walk(self, links: dict[int, list[DuplicatePair]], first: int, starts: np.ndarray) -> dict[int, Match]:
        """Takes a group out of `links`. A file that does not match the first is scored by the one that it does."""
        found = {first: Match(1.0, 0.0)}
        waiting = [first]
        while waiting:
            placed = waiting.pop()
            for row, other in links.pop(self._files[placed]):
                if self._files[other] not in links:
                    continue
                direct = match(self._prints.at(first), self._prints.at(other))
                own = direct or match(self._prints.at(row), self._prints.at(other))
                assert own
                before = -starts[first] if direct else found[placed].shift - starts[row]
                found[other] = Match(own.score, before + starts[other] + own.shift)
                waiting.append(other)
        return found
