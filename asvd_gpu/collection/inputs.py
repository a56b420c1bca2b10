"""Folders, files, globs and lists as one table of inputs."""

import glob
import itertools
import logging
import os
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ..audio.kinds import has_audio_suffix, is_audio
from ..errors import AsvdError
from ..system.files import StrPath, printable
from .files import Source, stamp_of
from .lists import Entry, absolute, is_list, read_list
from .walk import Walker

log = logging.getLogger(__name__)


class Inputs:
    """`table` has a row for each input: path, label and the lists' other columns, all text.

    `paths` has each file once, since a list may name one twice; files are known by their place in it.
    """

    def __init__(self, table: pa.Table, arguments: list[str]) -> None:
        self.table, self.arguments = table, arguments
        self.paths = pc.unique(table["path"])
        self.empty_folders: list[str] = []
        self.undecodable: dict[str, str] = {}
        self.skipped_files = 0

    def sources(self, files: Iterable[int]) -> list[Source]:
        return [Source(self.undecodable.get(path, path)) for path in self.paths.take(files).to_pylist()]

    def stamps(self, files: Iterable[int]) -> list[tuple[int, int]]:
        """The size and modification time of each file now."""
        return [stamp_of(source.path) or (-1, -1) for source in self.sources(files)]


def as_arguments(inputs: StrPath | Iterable[StrPath]) -> list[str]:
    items = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else inputs
    arguments = [os.path.expanduser(os.fsdecode(item)) for item in items]
    if not arguments or not all(arguments):
        raise AsvdError("name at least one folder, file or list, and no empty name")
    return arguments


def collect(arguments: list[str], encoding: str | None) -> Inputs:
    undecodable: dict[str, str] = {}
    empty_folders: list[str] = []
    walker = Walker()

    def rows() -> Iterator[dict[str, str | None]]:
        seen: set[str] = set()
        for argument in arguments:
            count = 0
            for path, cells in _expand(argument, encoding, walker):
                count += 1
                if not has_audio_suffix(path) and os.path.isdir(path):  # It could not be read.
                    empty_folders.append(printable(path))
                if len(arguments) > 1 and not is_list(argument):
                    if path in seen:
                        continue
                    seen.add(path)
                if (name := printable(path)) != path:
                    undecodable[name] = path
                yield {"path": name, "label": name.rsplit("/", 2)[-2] or None, **cells}
            if not count and len(arguments) > 1:
                log.info(f"No audio files in {printable(argument)}.")
            if not count or not (os.path.exists(argument) or glob.has_magic(argument)):
                empty_folders.append(printable(absolute(_fixed_part(argument))))

    stream = rows()
    parts = [_text_table(batch) for batch in iter(lambda: list(itertools.islice(stream, 8192)), [])]
    names = ", ".join(map(printable, arguments[:5]))
    walker.passed_over -= set(map(absolute, arguments))
    if skipped := walker.audio_passed_over():
        log.info(
            f"Skipped {skipped.total():,} audio file{'s' * (skipped.total() > 1)} hidden or in a bin or system folder, "
            f"such as {printable(skipped.most_common(1)[0][0])}; name that as an input to read it."
        )
    if not parts:
        raise AsvdError(f"no audio files found in {names}")
    table = pa.concat_tables(parts, promote_options="default")
    if len(table) == len(arguments) and not any(os.path.lexists(each) or glob.has_magic(each) for each in arguments):
        raise AsvdError(f"{names}: no such file or folder")
    inputs = Inputs(table, [absolute(argument) for argument in arguments])
    inputs.undecodable, inputs.empty_folders = undecodable, empty_folders
    inputs.skipped_files = skipped.total()
    return inputs


def _fixed_part(argument: str) -> str:
    """The folder that a glob starts from, if that is gone or empty; otherwise the argument."""
    folder = argument
    while glob.has_magic(folder) and not os.path.lexists(folder):
        folder = os.path.dirname(folder) or "."
    return argument if glob.glob(os.path.join(glob.escape(folder), "*")) else folder


def _text_table(rows: list[dict[str, str | None]]) -> pa.Table:
    names = dict.fromkeys(itertools.chain.from_iterable(rows))
    return pa.table({name: pa.array([row.get(name) for row in rows], pa.string()) for name in names})


def _expand(argument: str, encoding: str | None, walker: Walker) -> Iterator[Entry]:
    if os.path.isdir(argument):
        yield from (Entry(path, {}) for path in walker.walk(absolute(argument)))
    elif is_list(argument) and (os.path.lexists(argument) or not glob.has_magic(argument)):
        for entry in read_list(argument, encoding):
            if os.path.isdir(entry.path):
                yield from (Entry(path, entry.cells) for path in walker.walk(entry.path))
            else:
                yield entry
    elif os.path.lexists(argument) or not glob.has_magic(argument):
        yield Entry(argument if "://" in argument else absolute(argument), {})
    else:
        seen: set[str] = set()
        for match in sorted(walker.matches(argument), key=lambda path: path.split("/")):
            if is_list(argument):
                yield from read_list(match, encoding)
            elif os.path.isdir(match) or is_audio(match):
                for entry in _expand(match, encoding, walker):
                    if entry.path not in seen:  # `**` meets a file again through its folder.
                        seen.add(entry.path)
                        yield entry
