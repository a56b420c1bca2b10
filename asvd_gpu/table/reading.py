"""Reads a table: one file or a dataset of parts, on a disk or remote."""

import contextlib
import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..collection.files import stamp_of
from ..errors import AsvdError, cause
from ..storage import remote
from ..storage.archives import parquet_kind
from ..storage.remote.file import RemoteFile
from ..storage.source import as_file
from ..system.addresses import file_name, is_on_web, is_parquet_name, is_url
from ..system.files import printable
from ..system.paths import StrPath
from .metadata import metadata_of

WORK_FOLDER = "_unfinished"
# While either is in a dataset's work folder, its parts are some old and some new. The second is format 1's.
PUBLISHING = "publishing"
READY = "ready"
PART_NAME = re.compile(r"part-[0-9]{5}\.parquet")


def is_table(argument: str) -> bool:
    """Whether the argument is a table of ours, and not a list, a folder of audio or a data set that holds audio."""
    if not is_url(argument) and os.path.isdir(argument):
        return bool(parts_of(argument)) or _is_half_replaced(argument)
    if is_url(argument) and not (is_on_web(argument) or glob.has_magic(argument) or "." in file_name(argument)):
        with contextlib.suppress(remote.RemoteError):
            return bool(_remote_parts(argument))
    return not (is_url(argument) and "*" in argument) and parquet_kind(argument) == "ours"


def parts_of(path: StrPath) -> list[Path]:
    """The files of a table on disk."""
    if not os.path.isdir(path):
        return [Path(path)]
    return sorted(each for each in Path(path).glob("part-*") if PART_NAME.fullmatch(each.name))


def open_part(path: StrPath) -> pq.ParquetFile:
    """Open a Parquet file on disk or in a bucket, or raise an error that names the file and the cause."""
    name = printable(os.fspath(path))
    try:
        if isinstance(path, str) and is_url(path):
            info = remote.info(path)
            return pq.ParquetFile(as_file(RemoteFile(path, 0, info.size, info.validator)), pre_buffer=True)
        with contextlib.ExitStack() as on_failure:
            # By bytes, since Arrow takes a text name to be UTF-8 or a URL.
            file = on_failure.enter_context(pa.OSFile(os.fsencode(path)))
            part = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 16)
            on_failure.pop_all()
            return part
    except remote.RemoteError as error:
        raise AsvdError(f"{name}: {error}") from None
    except (OSError, pa.ArrowException) as error:
        is_there = is_url(name) or os.path.exists(path)
        is_readable = is_url(name) or os.access(path, os.R_OK)
        reason = "this is not a Parquet table, or it is damaged" if is_readable else cause(error)
        raise AsvdError(f"{name}: {reason if is_there else 'no such file or folder'}") from None


def whole_parts(path: StrPath) -> Iterator[pq.ParquetFile]:
    """The parts of one version of the table. Raises AsvdError, at the latest after the last, if they are not."""
    name = printable(os.fspath(path))
    before = part_versions(path)
    if before == {}:
        raise AsvdError(f"{name} holds no table; make one with `asvd extract`")
    if before is not None:
        yield from _extracted_alike(map(open_part, before), name)
    if before is None or part_versions(path) != before:
        raise AsvdError(
            f"{name} is half replaced; wait for `asvd extract` to finish, or run it again if it was interrupted"
        )


def _extracted_alike(parts: Iterable[pq.ParquetFile], name: str) -> Iterator[pq.ParquetFile]:
    """The parts, unless some were copied in from a table with other settings or versions."""
    seen: dict[str, object] = {}
    for part in parts:
        if metadata := metadata_of(part.schema_arrow, name):
            facts = {f"--{key.replace('_', '-')}": value for key, value in metadata["settings"].items()}
            facts |= {f"the set {key} in version": value for key, value in metadata["feature_sets"].items()}
            facts.pop("--community-engine", None)  # Each row names its own.
            if key := next((key for key, value in facts.items() if seen.setdefault(key, value) != value), None):
                raise AsvdError(
                    f"{name} mixes rows that were extracted differently: {key} {seen[key]} and {facts[key]}"
                )
        yield part


def part_versions(path: StrPath) -> dict[str, object] | None:
    """A table's files, each with what changes when a dataset's part is replaced. None while that is going on."""
    path = os.fspath(path)
    if is_on_web(path) or (is_parquet_name(path) if is_url(path) else not os.path.isdir(path)):
        return {path: None}
    if not is_url(path):
        state: dict[str, object] = {str(part): stamp_of(str(part)) for part in parts_of(path)}
        return None if _is_half_replaced(path) else state
    try:
        state = {part.url: part.version for part in _remote_parts(path)}
        return None if any(remote.listing(f"{path.rstrip('/')}/{WORK_FOLDER}/{PUBLISHING}")) else state
    except remote.RemoteError as error:
        raise AsvdError(f"{printable(path)}: {error}") from None


def read_table(path: StrPath) -> pa.Table:
    """A file or a dataset, with its metadata."""
    name = printable(os.fspath(path))
    try:
        table = pa.concat_tables([part.read() for part in whole_parts(path)], promote_options="permissive")
    except remote.RemoteError as error:
        raise AsvdError(f"{name}: {error}") from None
    except (OSError, pa.ArrowException) as error:
        raise AsvdError(f"{name}: the table is damaged ({cause(error)})") from None
    metadata_of(table.schema, name)
    return table


def _is_half_replaced(path: StrPath) -> bool:
    return any(os.path.exists(Path(path, WORK_FOLDER, mark)) for mark in (PUBLISHING, READY))


def _remote_parts(url: str) -> list[remote.ObjectInfo]:
    parts = remote.listing(f"{url.rstrip('/')}/part-", is_deep=False)
    return [each for each in parts if PART_NAME.fullmatch(file_name(each.url))]
