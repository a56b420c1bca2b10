"""What a run reports about itself."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..table import Row
from .tasks import FileResult

_MAX_FIRST_ERRORS = 5


@dataclass
class Summary:
    """The counts that a run reports. The fields are the keys of `extract --json`.

    Those of the table are known only at the end. Those of the work hold at any time, and so after an interruption.
    """

    files: int = 0
    computed_files: int = 0
    dropped_files: int = 0
    skipped_files: int = 0
    skipped_archives: int = 0
    moved_files: int = 0
    unreachable_files: int = 0
    rows: int = 0
    failed_rows: int = 0
    unfinished_rows: int = 0
    warned_rows: int = 0
    audio_hours: float = 0.0
    """How long the table's files last."""
    analysed_hours: float = 0.0
    """How much of that the table's rows describe."""
    computed_hours: float = 0.0
    """How much this run has analysed."""
    seconds: float = 0.0
    times_real_time: float = 0.0
    interrupted: bool = False
    first_errors: list[dict[str, str]] = field(default_factory=list)

    def count(self, results: list[FileResult]) -> None:
        """Adds finished files to the work."""
        self.computed_files += len(results)
        for result in results:
            analysed = sum(row.get("analysed_s") or 0 for row in result.rows if row["status"] == "ok")
            self.computed_hours += min(analysed, result.rows[0].get("duration_s") or 0) / 3600
            self.first_errors += itertools.islice(_errors(result.rows), _MAX_FIRST_ERRORS - len(self.first_errors))

    def stop_clock(self, seconds: float) -> None:
        self.seconds = seconds
        self.times_real_time = 3600 * self.computed_hours / seconds if seconds else 0.0


def _errors(rows: list[Row]) -> Iterator[dict[str, str]]:
    """The path and the cause of each row that failed or lacks a set."""
    for row in rows:
        if row["status"] == "error":
            yield {"path": row["path"], "error": row["error"]}
        for name in row["unfinished_sets"][:1]:
            causes = (warning for warning in row["warnings"] if warning.startswith(f"{name}: "))
            yield {"path": row["path"], "error": next(causes)}
