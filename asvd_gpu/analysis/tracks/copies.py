"""The function `duplicates`, which reports the files that hold the same recording."""

import logging
import os
from typing import Any

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, warn
from ...system.files import check_output, printable, replacing
from ...system.paths import StrPath
from ..checks import check_path
from ..data.table import TableView
from ..lines import write_csv
from ..options import Options, takes_options
from ..results import Duplicates, Group
from .files import FingerprintedFiles
from .finder import DuplicateFinder
from .keeping import has_quality
from .playlist import PLAYLIST_SUFFIXES, as_line

log = logging.getLogger(__name__)

_MIN_LISTED_SHARE = 0.6


@takes_options
def duplicates(
    table: Any, other: Any = None, *, output: StrPath | None = None, any_speed: bool = False, options: Options
) -> Duplicates:
    """The groups of files that hold one recording, whatever their encoding, and the files that share a passage.

    No file is changed or deleted.

    Args:
        table: A table with the set `fingerprint`: a path, a `pyarrow.Table` or a data frame.
        other: A second table, such as a test set. Then only what the two have in common is reported.
        output: Also list the files that the kept ones make needless, in this .txt, .csv, .m3u or .m3u8 file.
        any_speed: Also find copies that run up to 3% fast or slow. That takes about seven times as long.

    Returns:
        `Duplicates`, whose `groups` start with the largest. A group names the file to `keep` with the `reason`, and
        has lists with an item for each file, in the tables' order: `paths`, `tables` (0 or 1), `durations`, `sizes`;
        the `scores`, `shifts` and `speeds` against the first file; and how much of it is `shared` with the kept file,
        with the `starts`, `ends` and `starts_in_kept` of that in seconds. `overlaps` are the pairs that share only a
        passage.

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
    if output is not None:
        check_path("output", output)
        check_output(output, (".txt", ".csv", *PLAYLIST_SUFFIXES), options.overwrite)
    views = [_view(each, options) for each in ([table] if other is None else [table, other])]
    finder = DuplicateFinder(views, any_speed)
    groups = finder.groups()
    _tell_limits(finder.files)
    if groups and not has_quality(finder.files):
        log.info("Without the set quality, the file to keep is chosen by its length, codec and bit rate alone.")
    if output is not None:
        _write_others(output, groups)
    rows = {"total": len(finder.files.of_rows), "used": finder.files.rows_with_fingerprint}
    return {"rows": rows, "groups": groups, "overlaps": finder.overlaps()}  # type: ignore[typeddict-item]


def _view(table: Any, options: Options) -> TableView:
    view = TableView(table, options)
    view.require_paths()
    if not view.has_fingerprints():
        raise AsvdError(
            f"{view.name} has no fingerprints; run its `asvd extract` again with --features fingerprint to add them"
        )
    return view


def _tell_limits(files: FingerprintedFiles) -> None:
    """Says what the fingerprints cannot find."""
    if lacking := len(files.of_rows) - files.rows_with_fingerprint:
        warn(
            f"{counted(lacking, 'row')} without a fingerprint can match only identical files; "
            "the warnings or errors say why.",
            DroppedRowsWarning,
        )


def _write_others(output: StrPath, groups: list[Group]) -> None:
    """Lists the files that are not kept. One that is mostly not in the kept file is no needless copy."""
    kept = {group["keep"] for group in groups}
    others = {}
    left_out = 0
    for group in groups:
        for path, share in zip(group["paths"], group["shared"]):
            if path in kept:
                continue
            if share >= _MIN_LISTED_SHARE:
                others[path] = group["keep"], share, group["reason"]
            else:
                left_out += 1
    if left_out:
        warn(
            f"The list leaves out {counted(left_out, 'file')} that the kept one has under {_MIN_LISTED_SHARE:.0%} of.",
            DroppedRowsWarning,
        )
    if os.fspath(output).lower().endswith(".csv"):
        write_csv(output, ["path", "keep", "shared", "reason"], ([path, *cells] for path, cells in others.items()))
    else:
        with replacing(output) as temporary:
            temporary.write_text("".join(f"{as_line(path)}\n" for path in others), encoding="utf-8", newline="")
    log.info(f"{printable(os.fspath(output))}: {counted(len(others), 'file')}.")
