"""Lists of files, of any kind and from anywhere, and where their entries lead."""

import bz2
import contextlib
import csv
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from ...errors import AsvdError
from ...storage.archives import read_whole
from ...storage.code_pages import check_encoding
from ...storage.locations import MAX_IN_MEMORY_BYTES
from ...storage.opening import open_whole
from ...storage.source import InMemory
from ...system.addresses import file_name, split_member
from ...system.files import printable
from ...system.paths import StrPath, given
from .columns import Entry, PathColumn
from .cue_sheets import cue_entries
from .delimited import text_entries
from .locating import PathResolver
from .playlists import PLAYLIST_SUFFIXES, playlist_entries
from .records import frame_records, json_records, parquet_records, record_entries
from .segments import segment_columns
from .text import decode_text
from .workbooks import workbook_entries

_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".mf", *PLAYLIST_SUFFIXES, *_JSON_SUFFIXES)
# The bytes with which each starts, and what opens it.
_DECOMPRESSORS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ", lzma.open),
}
LIST_SUFFIXES = (
    ".xlsx",
    ".parquet",
    ".cue",
    *(each + packing for each in _TEXT_SUFFIXES for packing in ("", *_DECOMPRESSORS)),
)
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
        """The options, from the values that users give."""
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
    """A list's entries, with their names as they are written."""
    wanted = PathColumn(options.path_column, may_hold_ids)
    try:
        if isinstance(listed, Frame):
            yield from record_entries(frame_records(listed.table), wanted)
        else:
            yield from _entries(listed, options.encoding, wanted)
    except (AsvdError, csv.Error) as error:
        raise AsvdError(f"{name_of(listed)}: {error}") from None


def locator(listed: str | Frame) -> PathResolver:
    return PathResolver(None if isinstance(listed, Frame) else listed)


def _entries(path: str, encoding: str | None, wanted: PathColumn) -> Iterator[Entry]:
    """Read a list, a playlist or a cue sheet with the parser that its suffix calls for."""
    name = file_name(path).lower()
    locate = PathResolver(path, tells=False)
    stem, packing = os.path.splitext(name) if name.endswith(tuple(_DECOMPRESSORS)) else (name, "")
    suffix = os.path.splitext(stem)[1]

    def exists(name: str) -> bool:
        return os.path.lexists(locate(name))

    def is_file(name: str) -> bool:
        return exists(name) or (wanted.may_hold_ids and bool(_ID.fullmatch(name)))

    def parse(text: str) -> Iterator[Entry]:
        if suffix in _JSON_SUFFIXES:
            return record_entries(json_records(text), wanted)
        if suffix in PLAYLIST_SUFFIXES:
            return playlist_entries(text, suffix, exists)
        return cue_entries(text, path, exists) if suffix == ".cue" else text_entries(text, suffix, wanted, is_file)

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
        with (
            contextlib.nullcontext((InMemory(read_whole(path, encoding)),))
            if in_archive
            else open_whole(path) as opened
        ):
            yield from record_entries(parquet_records(opened[0]), wanted)
    elif suffix == ".xlsx":
        yield from workbook_entries(read_whole(path, encoding), wanted, is_file)
    else:
        content = _decompressed(read_whole(path, encoding), packing)
        # Rippers and players write their system's code page, and their titles name no file that could confirm it.
        yield from parse(decode_text(content, encoding, files_found, suffix in (".cue", *PLAYLIST_SUFFIXES)))


def _decompressed(content: bytes, packing: str) -> bytes:
    """A list's bytes without their compression.

    `packing` is the extension that names it, if any; a browser may have undone it already.
    """
    if not packing or not content.startswith(_DECOMPRESSORS[packing][0]):
        return content
    try:
        with _DECOMPRESSORS[packing][1](io.BytesIO(content)) as file:
            content = file.read(MAX_IN_MEMORY_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise AsvdError("the compressed list is damaged or cut short") from None
    if len(content) > MAX_IN_MEMORY_BYTES:
        raise AsvdError(f"the list expands past the limit of {MAX_IN_MEMORY_BYTES / 1e9:g} GB")
    return content
