"""Where the names in a list lead."""

import contextlib
import functools
import os
import posixpath
import re
import unicodedata
import urllib.parse

from ...notices import GuessWarning, warn
from ...redaction import without_grants
from ...system.addresses import MEMBER, file_name, is_on_disk, is_on_web, is_url, origin, split_member
from ...system.files import printable
from ...system.paths import absolute, below, from_file_url, from_text, given, split_root
from .playlists import PLAYLIST_SUFFIXES

ESCAPE = re.compile(r"%[0-9A-Fa-f]{2}")
# A question mark may also be part of a file's name, as in "Why?.mp3".
_QUERY = re.compile(r"\?[\w.-]+=.*|(?<=\.\w{3})\?\S+|(?<=\.\w{4})\?\S+")


class PathResolver:
    """Makes a list's names absolute. They start from its folder, or from the current one if `listed` is None.

    A name that exists as it is written comes first. After that come other spellings, and last other capitals.
    """

    def __init__(self, listed: str | None, tells: bool = True) -> None:
        self._remote_list = absolute(listed) if listed and not is_on_disk(listed) else None
        self._folders = [os.path.dirname(absolute(listed)) if listed else os.getcwd()]
        if listed and re.search(r"(?i)\.(nd)?jsonl?(\.\w+)?$", listed):
            self._folders.append(os.getcwd())  # NeMo and Lhotse write their paths from the folder in which they ran.
        self._tells = tells
        self._names_in = functools.lru_cache(256)(_names_by_folded_name)

    def __call__(self, name: str) -> str:
        if name[:6].lower() == "file:/":
            return self._on_disk(without_file_scheme(name))
        if is_url(name):
            return name
        if self._remote_list and (name[0] not in "/~" or self._is_on_its_server(name)):
            return _beside(self._remote_list, name)
        return self._on_disk(name)

    def _is_on_its_server(self, name: str) -> bool:
        """Whether an absolute name in a remote list starts from the top of the list's web server."""
        if not (self._remote_list and is_on_web(self._remote_list)) or split_member(self._remote_list)[1] is not None:
            return False
        return file_name(self._remote_list).lower().endswith(PLAYLIST_SUFFIXES) or not _exists(given(name))

    def _on_disk(self, name: str) -> str:
        """Return the path of a listed name, allowing for other slashes, escapes, Unicode forms and capitals."""
        if _exists(as_written := absolute(below(self._folders[0], from_text(name)))):
            return as_written
        slashed = given(name.replace("\\", "/"))
        unescaped = urllib.parse.unquote(slashed, errors="surrogateescape")
        spellings = [slashed, unescaped]
        spellings += [unicodedata.normalize(form, each) for each in spellings for form in ("NFC", "NFD")]
        paths = [absolute(below(folder, from_text(each))) for folder in self._folders for each in spellings]
        if found := next(filter(_exists, dict.fromkeys(paths)), None):
            return found
        if found := next(filter(None, map(self._with_other_capitals, dict.fromkeys(paths[:2]))), None):
            if self._tells:
                warn(
                    f"Taking names such as {printable(name)} for the files whose names differ only in capitals.",
                    GuessWarning,
                )
                self._tells = False
            return found
        # A name must lead to the same path while its drive is away.
        return without_grants(paths[1] if looks_escaped(slashed) else paths[0])

    def _with_other_capitals(self, path: str) -> str | None:
        """The one file that a system which ignores capitals would open."""
        found, rest = split_root(path)
        for name in rest.split("/"):
            if not os.path.lexists(below(found, name)):
                if len(alike := self._names_in(found).get(_folded(name), [])) != 1:
                    return None
                name = alike[0]
            found = below(found, name)
        return found


def without_file_scheme(url: str) -> str:
    """The path of a URL such as `file:///Music/a%20b.mp3`, or Java's `file:/Music/a.mp3`."""
    return from_file_url(url if url[5:7] == "//" else f"file://{url[5:]}")


def looks_escaped(name: str) -> bool:
    """Whether it is written as in a URL: with escapes, and without any character that would have needed one."""
    return bool(ESCAPE.search(name)) and name.isascii() and " " not in name and "%" not in ESCAPE.sub("", name)


def _exists(path: str) -> bool:
    return os.path.lexists(split_member(path)[0])


def _names_by_folded_name(folder: str) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    with contextlib.suppress(OSError, ValueError):
        for name in os.listdir(folder):
            names.setdefault(_folded(name), []).append(name)
    return names


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _beside(listed: str, name: str) -> str:
    """The path of a name that is relative to a list in an archive, in a bucket or on the web."""
    container, member = split_member(listed)
    name = name.replace("\\", "/")
    if member is not None:
        return f"{container}{MEMBER}{posixpath.normpath(posixpath.join(posixpath.dirname(member), name))}"
    if is_on_web(listed):
        file, mark, inner = name.partition(MEMBER)
        query = found[0] if (found := _QUERY.search(file)) else ""
        file = urllib.parse.quote(file.removesuffix(query), "/%", errors="replace")
        if file.startswith("//"):  # It names a host, perhaps with a port.
            file = file.replace("%3A", ":", 1)
        return urllib.parse.urljoin(listed, file if file.startswith("/") else f"./{file}") + query + mark + inner
    folder = posixpath.dirname(listed[len(origin(listed)) :])
    return origin(listed) + posixpath.normpath(posixpath.join(folder, name))
