"""The function `duplicates`, which reports the files that hold the same recording."""

import logging
import os
from collections.abc import Iterable
from typing import Any

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, warn
from ...system.files import check_output, printable, replacing, true_name
from ...system.paths import StrPath, given
from ..checks import check_path
from ..data.table import TableView
from ..lines import write_csv
from ..options import Options, takes_options
from ..results import Duplicates, Group
from .files import FingerprintedFiles
from .finder import DuplicateFinder
from .groups import Copies
from .playlist import PLAYLIST_SUFFIXES, as_line

log = logging.getLogger(__name__)


@takes_options
def duplicates(
    table: Any,
    other: Any = None,
    *,
    output: StrPath | None = None,
    prefer: StrPath | Iterable[StrPath] | None = None,
    any_speed: bool = False,
    options: Options,
) -> Duplicates:
    """The groups of files that hold one recording, whatever their encoding, and the files that share some sound.

    Fingerprints find the candidates, and their files are then read and compared. No file is changed or deleted.

    Args:
        table: A table with the set `fingerprint`: a path, a `pyarrow.Table` or a data frame.
        other: A second table, such as a test set. Then only what the two have in common is reported.
        output: Also list the needless files in this .txt, .csv, .m3u or .m3u8 file. Deleting them loses no sound.
        prefer: A folder, or several from the first choice on, whose file is kept where copies are equally good.
        any_speed: Also find copies that run up to 3% fast or slow. That takes about seven times as long.

    Returns:
        `Duplicates`, whose `groups` start with the largest. A group names the file to `keep` with the `reason`, and
        has lists with an item for each file, in the tables' order: whether it is `needless`, or else in `notes` why
        not; `paths`, `tables` (0 or 1), `durations`, `sizes`; the `scores`, `shifts` and `speeds` against the first
        file; and how much of it is `shared` with the kept file, with the `starts`, `ends` and `starts_in_kept` of that
        in seconds. `overlaps` are the related pairs: previews, edits, mixes, other versions and shared passages.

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
    preferred = _folders(prefer)
    views = [_view(each, options) for each in ([table] if other is None else [table, other])]
    finder = DuplicateFinder(views, any_speed)
    copies = Copies(finder, preferred)
    _tell_limits(finder.files)
    if output is not None:
        _write_needless(output, copies.groups)
    return {
        "rows": {"total": len(finder.files.of_rows), "used": finder.files.rows_with_fingerprint},
        "groups": copies.groups,
        "overlaps": copies.overlaps(),
    }


def _folders(prefer: Any) -> list[str]:
    is_several = isinstance(prefer, Iterable) and not isinstance(prefer, str)
    folders = list(prefer) if is_several else [] if prefer is None else [prefer]
    for folder in folders:
        check_path("prefer", folder)
        if not os.path.isdir(given(folder)):
            raise AsvdError(f"--prefer {printable(given(folder))}: no such folder")
    return list(map(given, folders))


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


def _write_needless(output: StrPath, groups: list[Group]) -> None:
    """Lists the needless files, each once even if its folder has two paths."""
    entries: dict[tuple[str, str], list] = {}
    for group in groups:
        for path, share, is_needless in zip(group["paths"], group["shared"], group["needless"]):
            if is_needless:
                folder, name = os.path.split(true_name(path))
                entries.setdefault((os.path.realpath(folder), name), [path, group["keep"], share, group["reason"]])
    if notes := [(path, note) for group in groups for path, note in zip(group["paths"], group["notes"]) if note]:
        path, note = notes[0]
        warn(
            f"The list leaves out {counted(len(notes), 'file')} of the groups, such as {path}: {note}.",
            DroppedRowsWarning,
        )
    if os.fspath(output).lower().endswith(".csv"):
        write_csv(output, ["path", "keep", "shared", "reason"], entries.values())
    else:
        lines = "".join(f"{as_line(path)}\n" for path, *_ in entries.values())
        with replacing(output) as temporary:
            temporary.write_text(lines, encoding="utf-8", newline="")
    log.info(f"{printable(os.fspath(output))}: {counted(len(entries), 'needless file')}.")
