"""Writing files whole or not at all, and naming any file in valid text."""

import contextlib
import errno
import os
import re
import time
from collections.abc import Collection, Iterator
from pathlib import Path

from ..errors import AsvdError, cause
from .addresses import is_url, without_secrets
from .paths import StrPath

_SHARING_ERRORS = (5, 32)
_SHARING_TRIES = 20


def printable(path: str) -> str:
    r"""The name as valid Unicode: a byte that is not UTF-8 is written like `\xe9`. A URL loses its secrets."""
    path = without_secrets(path) if is_url(path) else path
    return path if path.isascii() else os.fsencode(path).decode("utf-8", "backslashreplace")


def true_name(name: str) -> str:
    """The path that `printable` gave this name for."""
    if "\\x" not in name or os.path.lexists(name):
        return name
    return os.fsdecode(re.sub(rb"\\x([89a-f][0-9a-f])", lambda byte: bytes.fromhex(byte[1].decode()), name.encode()))


def check_output(path: StrPath, suffixes: Collection[str] | None, overwrite: bool, source: object = None) -> str:
    """Refuse a bad output before the work begins; returns its extension in lower case."""
    name = printable(os.fspath(path))
    suffix = Path(path).suffix.lower()
    if is_url(os.fspath(path)):
        raise AsvdError(f"{name}: only the tables of `asvd extract` can be written to a bucket; name a local file")
    if suffixes and suffix not in suffixes:
        raise AsvdError(f"{name}: the name must end in {' or '.join(suffixes)}")
    if os.path.isdir(path):
        raise AsvdError(f"{name} is a folder; name a file")
    if isinstance(source, str | os.PathLike) and os.path.realpath(source) == os.path.realpath(path):
        raise AsvdError(f"{name} is also the input; choose another output")
    if os.path.lexists(path) and not overwrite:
        raise AsvdError(f"{name} exists; pass --overwrite to replace it")
    return suffix


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A temporary name that becomes `path` once the block has ended well."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{os.getpid()}-{target.name[-100:]}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        sync(temporary)
        replace(temporary, target)
    except OSError as error:
        raise AsvdError(f"cannot write {printable(os.fspath(path))}: {cause(error)}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def replace(source: StrPath, target: StrPath) -> None:
    """Renames a file over another, with retries.

    Windows refuses while any program has either open, as a virus scanner has for a moment.
    """
    for _ in range(_SHARING_TRIES):
        try:
            return os.replace(source, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _SHARING_ERRORS:
                raise
        time.sleep(0.1)
    raise PermissionError(errno.EACCES, "Another program has it open, or it is read-only")


def sync(path: StrPath) -> None:
    """Flushes a file or folder to the disk. Windows can flush only files, and only those that are open for writing."""
    is_posix = hasattr(os, "O_DIRECTORY")
    if not is_posix and os.path.isdir(path):
        return
    descriptor = os.open(path, os.O_RDONLY if is_posix else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):  # Not all storage can, for folders.
            raise
    finally:
        os.close(descriptor)
