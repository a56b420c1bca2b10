"""What the listing of any archive gives."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..errors import AudioError
from .locations import Location
from .source import ByteSource


class Member(NamedTuple):
    """One file of an archive.

    `name` is as the archive has it, and is only ever shown. `content` can be read until the listing goes on.
    """

    name: str
    location: Location
    content: ByteSource
    link: str | None = None
    """The name of the member that this one stands for."""
    cells: Mapping[str, Any] | None = None
    """The other columns of a table's row."""
    outside: str | None = None
    """The path of the file to which a table's row refers, in place of holding it."""
    notice: str | None = None
    """What the user should be told about how it was read."""


class ArchiveOptions(NamedTuple):
    """How the members of archives are read."""

    encoding: str | None = None
    """Of the names in a ZIP file that are not Unicode."""
    audio_column: str | None = None
    """Of a Parquet file."""


class SequentialSource:
    """A source whose `size` bytes come in order from `more(count)`. It asks only for as many as are read."""

    def __init__(self, size: int, more: Callable[[int], bytes]) -> None:
        self.size = size
        self._more = more
        self._held = b""

    def read(self, offset: int, count: int) -> bytes:
        end = min(offset + count, self.size)
        if end > len(self._held):
            self._held += self._more(end - len(self._held))
        if end > len(self._held):
            raise AudioError("the archive is cut short")
        return self._held[offset:end]
