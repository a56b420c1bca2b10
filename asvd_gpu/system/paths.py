"""Paths on disk as we keep them: with "/" on every system, like those in archives and buckets.

Windows takes that spelling too, as in `C:/Music` and `//server/share`.
"""

import os
import re
import urllib.parse

from .addresses import MEMBER, is_url, split_member

StrPath = str | os.PathLike[str]
native = os.path
_DRIVE = re.compile(r"[A-Za-z]:/")


def slashed(path: str) -> str:
    """The path with forward slashes. Except on Windows, a backslash is part of a name and stays."""
    return path if native.sep == "/" or is_url(path) else path.replace(native.sep, "/")


def given(path: StrPath | bytes) -> str:
    """A path as a user wrote it, in the form that we keep."""
    return slashed(native.expanduser(os.fsdecode(path)))


def real(path: StrPath) -> str:
    return slashed(native.realpath(path))


def below(folder: str, name: str) -> str:
    return slashed(native.join(folder, name))


def absolute(path: StrPath) -> str:
    """The absolute path. Links keep their names, except where `..` has to climb out of one."""
    container, member = split_member(path := slashed(os.fspath(path)))
    if member is not None:
        return f"{absolute(container)}{MEMBER}{member}"
    if is_url(path) and not native.lexists(path):
        return path
    parts = path.split("/")
    if ".." not in parts:
        return slashed(native.abspath(path))
    end = len(parts) - parts[::-1].index("..")
    return slashed(native.normpath(native.join(real("/".join(parts[:end])), *parts[end:])))


def is_absolute(path: str) -> bool:
    """Whether the path is absolute on any system, since tables and lists travel."""
    return path.startswith("/") or bool(_DRIVE.match(path))


def split_root(path: str) -> tuple[str, str]:
    """The drive or share with the first slash, and the rest."""
    drive, rest = native.splitdrive(path)
    return drive + "/" if rest.startswith("/") else drive, rest.lstrip("/")


def from_file_url(url: str) -> str:
    path = urllib.parse.unquote(url[len("file://") :].removeprefix("localhost"), errors="surrogateescape")
    if native.sep == "/":
        return path
    return path[1:] if _DRIVE.match(path, 1) else path if is_absolute(path) else f"//{path}"


def as_file_url(path: str) -> str:
    path = absolute(path)
    drive = path[:2] if _DRIVE.match(path) else ""
    start = f"file:///{drive}" if drive else "file:" if path.startswith("//") else "file://"
    return start + urllib.parse.quote(os.fsencode(path[len(drive) :]))


def from_text(text: str) -> str:
    """The name on disk for a name in a text. That is UTF-8, also under an ASCII locale."""
    try:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    except UnicodeError:
        return text
