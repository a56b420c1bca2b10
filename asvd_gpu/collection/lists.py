"""Lists of files, of any kind and from anywhere, and where their entries lead."""

import contextlib
import csv
import os
import posixpath
import re
import unicodedata
import urllib.parse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from ..errors import AsvdError
from ..storage.archives import read_whole
from ..storage.code_pages import check_encoding
from ..storage.opening import open_whole
from ..storage.source import InMemory
from ..system.addresses import MEMBER, file_name, is_on_disk, is_on_web, is_url, origin, split_member
from ..system.files import printable
from ..system.paths import StrPath, absolute, below, from_file_url, from_text, given
from .columns import Entry, PathColumn
from .delimited import text_entries
from .records import frame_records, json_records, parquet_records, record_entries
from .segments import segment_columns
from .text import decode_text
from .workbooks import workbook_entries

_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".m3u", ".m3u8", ".mf", ".xlsx", ".parquet", *_JSON_SUFFIXES)
_ID = re.compile(r"[^\s,;|#]*\d[^\s,;|]*")


@dataclass(frozen=True)
class ListOptions:
    """How lists are read. The fields are the options of `extract` that have their names."""

    encoding: str | None = None
    root: str | None = None
    path_column: str | None = None
    segments: tuple[str, str] | None = None
    allow_remote: bool = False

    @classmethod
    def of(
        cls,
        encoding: str | None = None,
        root: StrPath | None = None,
        path_column: str | None = None,
        segments: str | Sequence[str] | None = None,
        allow_remote: bool = False,
    ) -> "ListOptions":
        """From the options as users give them."""
        root = None if root is None else given(root) or "."
        return cls(
            check_encoding(encoding) if encoding else None, root, path_column, segment_columns(segments), allow_remote
        )


class Frame(NamedTuple):
    """A data frame in place of a list."""

    table: pa.Table


def is_list(path: str) -> bool:
    return file_name(path).lower().endswith(LIST_SUFFIXES)


def name_of(listed: str | Frame) -> str:
    return "the data frame" if isinstance(listed, Frame) else printable(listed)


def read_list(listed: str | Frame, options: ListOptions, may_hold_ids: bool = False) -> Iterator[Entry]:
    """Entries with their names as they are written."""
    wanted = PathColumn(options.path_column, may_hold_ids)
    try:
        if isinstance(listed, Frame):
            yield from record_entries(frame_records(listed.table), wanted)
        else:
            yield from _entries(listed, options.encoding, wanted)
    except (AsvdError, csv.Error) as error:
        raise AsvdError(f"{name_of(listed)}: {error}") from None


def locator(listed: str | Frame) -> Callable[[str], str]:
    """Makes a list's names absolute. They start from its folder, and a frame's from the current one."""
    if isinstance(listed, Frame) or is_on_disk(listed):
        folder = os.getcwd() if isinstance(listed, Frame) else os.path.dirname(absolute(listed))
        return lambda name: _on_disk(name, folder)
    whole = absolute(listed)
    return lambda name: _on_disk(name, "/") if is_url(name) or name[0] in "/~" else _beside(whole, name)


def _entries(path: str, encoding: str | None, wanted: PathColumn) -> Iterator[Entry]:
    suffix, locate = os.path.splitext(file_name(path))[1].lower(), locator(path)

    def is_file(name: str) -> bool:
        return os.path.lexists(locate(name)) or (wanted.may_hold_ids and bool(_ID.fullmatch(name)))

    def parse(text: str) -> Iterator[Entry]:
        if suffix in _JSON_SUFFIXES:
            return record_entries(json_records(text), wanted)
        return text_entries(text, suffix, wanted, is_file)

    def files_found(text: str) -> int:
        try:
            names: list[str] = []
            for name, cells, _ in parse(text):
                "".join([*cells, *filter(None, cells.values())]).encode()  # Only a path may hold raw bytes.
                if not name.isascii() and len(names) < 200:
                    names.append(name)
            return sum(os.path.exists(locate(name)) for name in names)
        except (AsvdError, csv.Error, UnicodeEncodeError):
            return 0

    if suffix == ".parquet":
        in_archive = split_member(path)[1] is not None
        with contextlib.nullcontext((InMemory(read_whole(path)),)) if in_archive else open_whole(path) as opened:
            yield from record_entries(parquet_records(opened[0]), wanted)
    elif suffix == ".xlsx":
        yield from workbook_entries(read_whole(path), wanted, is_file)
    else:
        yield from parse(decode_text(read_whole(path), encoding, files_found))


def _on_disk(name: str, folder: str) -> str:
    if name.lower().startswith("file://"):
        name = from_file_url(name)
    elif is_url(name):
        return name
    if name.isascii() and "\\" not in name and name[0] != "~":
        return absolute(below(folder, name))
    slashed = given(name.replace("\\", "/"))
    spellings = name, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)
    paths = [absolute(below(folder, from_text(spelling))) for spelling in spellings]
    return next(filter(os.path.lexists, paths), paths[1])


def _beside(listed: str, name: str) -> str:
    """For a list in an archive, in a bucket or on the web."""
    (container, member), name = split_member(listed), name.replace("\\", "/")
    if member is not None:
        return f"{container}{MEMBER}{posixpath.normpath(posixpath.join(posixpath.dirname(member), name))}"
    if is_on_web(listed):
        file, mark, inner = name.partition(MEMBER)
        return urllib.parse.urljoin(listed, "./" + urllib.parse.quote(file, "/%", errors="replace")) + mark + inner
    folder = posixpath.dirname(listed[len(origin(listed)) :])
    return origin(listed) + posixpath.normpath(posixpath.join(folder, name))
