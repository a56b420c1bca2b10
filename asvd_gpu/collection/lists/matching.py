"""Finds a list's entries among known files: by path, name, stem or a number that may have zeros in front."""

import collections
import functools
import itertools
import re
import unicodedata
import urllib.parse
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError
from ...notices import GuessWarning, warn
from ...system.addresses import MEMBER
from ...system.files import printable
from .locating import ESCAPE, without_file_scheme

Key = tuple[int, str]


class _Name(NamedTuple):
    """A list's entry, as its folders and the keys under which its file may be found."""

    folders: tuple[str, ...]
    """From the nearest."""
    keys: list[Key]
    """Its name, stem and number, each with its rank: the higher, the more exact."""


class NameMatcher:
    """Finds the files that a list's entries mean, by path, name, stem or id."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {name: _parsed(_as_path(name), is_file=False) for name in names}
        self._unescaped = {
            name: _parsed(urllib.parse.unquote(name, errors="surrogateescape"), is_file=False)
            for name in self._names
            if ESCAPE.search(name)
        }
        self._wanted = {key for name in (*self._names.values(), *self._unescaped.values()) for key in name.keys}

    def may_match(self, path: str) -> bool:
        return any(
            not self._wanted.isdisjoint(_parsed(each, is_file=True).keys) for each in {path, _without_infix(path)}
        )

    def match(self, paths: Collection[str], root: str = "") -> dict[str, str]:
        """The file of each name that has one. A name that is a file's path from `root` needs no other evidence."""
        # Escapes are undone only in a name that does not exist as it is written.
        with_escapes = {part for path in paths if "%" in path for part in _parts(path)}
        for name, unescaped in self._unescaped.items():
            if not with_escapes.issuperset(part for part in _parts(name) if ESCAPE.search(part)):
                self._names[name] = unescaped
        self._drop_comments(paths)
        found = self._match(paths, root)
        if 2 * len(found) > len(self._names):
            return found
        # A data set's other edition may add a word to every name, as in `1009600.low.mp3`.
        shortened = collections.defaultdict(list)
        for path in paths:
            shortened[_without_infix(path)].append(path)
        renamed = {short: own[0] for short, own in shortened.items() if len(own) == 1 and short != own[0]}
        others = {name: renamed[path] for name, path in self._match(renamed, root).items() if name not in found}
        if len(others) <= len(found):
            return found
        name, path = next(iter(others.items()))
        warn(f"Taking files such as {printable(path)} for entries such as {printable(name)}.", GuessWarning)
        return found | others

    def _drop_comments(self, paths: Iterable[str]) -> None:
        """Forgets the entries that are comments.

        `#live/a.mp3` is a line that was commented out, unless there is a folder `#live`.
        """
        folders = {part for path in paths if "#" in path for part in _parts(path)}
        self._names = {
            name: parsed
            for name, parsed in self._names.items()
            if not (name.startswith("#") and parsed.folders and parsed.folders[-1] not in folders)
        }

    def _match(self, paths: Iterable[str], root: str) -> dict[str, str]:
        """Return the path for each name that matches one. The path that shares the most folders with the name wins."""
        files: dict[tuple[Key, str | None], list[tuple[str, tuple[str, ...]]]] = collections.defaultdict(list)
        known_folders: set[str] = set()
        for path in paths:
            folders, keys = _parsed(path, is_file=True)
            known_folders.update(folders[:1])
            for key, folder in itertools.product(self._wanted.intersection(keys), (None, *folders[:1])):
                files[key, folder].append((path, folders))
        root_depth = len(_parsed(f"{root}/x", is_file=True).folders) if root else -1
        found: dict[str, tuple[str, int]] = {}
        for name, (folders, keys) in self._names.items():
            # A name whose own folder is there, but lacks it, is not the file of that name in another.
            folder = folders[0] if folders and folders[0] in known_folders else None
            scores: dict[str, tuple[int, int, bool]] = {}
            for key in keys:
                for path, own in files.get((key, folder), ()):
                    shared = sum(itertools.takewhile(bool, map(str.__eq__, folders, own)))
                    is_exact = key[0] == 3 and shared == len(folders) == len(own) - root_depth
                    scores.setdefault(path, (shared, key[0], is_exact))
            if scores:
                top = max(scores.values())
                first, *others = sorted(path for path, score in scores.items() if score == top)
                if others:
                    raise AsvdError(
                        f"{printable(name)} is ambiguous; it could be {printable(first)} or {printable(others[0])}"
                    )
                found[name] = first, len(folders) - top[0]
        return self._without_rivals(found)

    def _without_rivals(self, found: dict[str, tuple[str, int]]) -> dict[str, str]:
        """The matches, where several entries fit one file, of only the one that fits it best.

        Names in different folders are different files.
        """
        claims: dict[str, dict[tuple[str, ...], int]] = collections.defaultdict(dict)
        for name, (path, unmatched) in found.items():
            claims[path][self._names[name].folders] = unmatched

        def wins(path: str, unmatched: int) -> bool:
            return not unmatched or sum(other <= unmatched for other in claims[path].values()) == 1

        return {name: path for name, (path, unmatched) in found.items() if wins(path, unmatched)}


def _as_path(name: str) -> str:
    return without_file_scheme(name) if name[:6].lower() == "file:/" else name


def _without_infix(path: str) -> str:
    """The path without a word between the name and its extension."""
    return re.sub(r"(?<=[^/.])\.[A-Za-z]\w{0,7}(\.\w+)$", r"\1", path)


def _parts(path: str) -> list[str]:
    return path.replace("\\", "/").replace(MEMBER, "/").split("/")


def _parsed(path: str, is_file: bool) -> _Name:
    folder, _, name = unicodedata.normalize("NFC", path).replace("\\", "/").replace(MEMBER, "/").rpartition("/")
    stem = name.rpartition(".")[0] if has_audio_suffix(name) or (is_file and "." in name[1:]) else name
    number = re.fullmatch(r"0*(\d+?)(\.0)?", stem, re.ASCII)
    return _Name(_folders(folder), [(3, name), (2, stem), (1, number[1] if number else stem.casefold())])


@functools.lru_cache(1024)
def _folders(path: str) -> tuple[str, ...]:
    return tuple(each for each in reversed(path.split("/")) if each not in ("", ".", ".."))
