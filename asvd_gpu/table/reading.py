"""Reads a table: one file, or a dataset of parts."""

import os
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import AsvdError, cause
from ..system.files import StrPath, printable
from .metadata import metadata_of

WORK_FOLDER = "_unfinished"
# While either is in a dataset's work folder, its parts are some old and some new. The second is format 1's.
PUBLISHING, READY = "publishing", "ready"
_PART_PATTERN = "part-[0-9][0-9][0-9][0-9][0-9].parquet"


def is_table(argument: str) -> bool:
    path = Path(argument)
    return bool(parts_of(path)) or _is_half_replaced(path) if path.is_dir() else path.suffix.lower() == ".parquet"


def parts_of(path: StrPath) -> list[Path]:
    return sorted(Path(path).glob(_PART_PATTERN)) if os.path.isdir(path) else [Path(path)]


def open_part(path: Path) -> pq.ParquetFile:
    try:
        # By bytes, since Arrow takes a text name to be UTF-8 or a URL.
        return pq.ParquetFile(pa.OSFile(os.fsencode(path)))
    except (OSError, pa.ArrowException) as error:
        reason = "this is not a Parquet table, or it is damaged" if os.access(path, os.R_OK) else cause(error)
        raise AsvdError(f"{printable(str(path))}: {reason if path.exists() else 'no such file or folder'}") from None


def whole_parts(path: StrPath) -> Iterator[pq.ParquetFile]:
    """The parts of one version of the table. Raises AsvdError, at the latest after the last, if they are not."""
    name, before = printable(os.fspath(path)), _state(path)
    if before == []:
        raise AsvdError(f"{name} holds no table; make one with `asvd extract`")
    if before is not None:
        yield from map(open_part, parts_of(path))
    if before is None or (os.path.isdir(path) and _state(path) != before):
        raise AsvdError(
            f"{name} is half replaced; wait for `asvd extract` to finish, or run it again if it was interrupted"
        )


def read_table(path: StrPath) -> pa.Table:
    """A file or a dataset, with its metadata."""
    name = printable(os.fspath(path))
    try:
        table = pa.concat_tables([part.read() for part in whole_parts(path)], promote_options="permissive")
    except (OSError, pa.ArrowException) as error:
        raise AsvdError(f"{name}: the table is damaged ({cause(error)})") from None
    metadata_of(table.schema, name)
    return table


def _is_half_replaced(path: StrPath) -> bool:
    return any(os.path.exists(Path(path, WORK_FOLDER, mark)) for mark in (PUBLISHING, READY))


def _state(path: StrPath) -> list[tuple[Path, int | None]] | None:
    state = [(part, part.stat().st_mtime_ns if part.exists() else None) for part in parts_of(path)]
    return None if _is_half_replaced(path) else state
