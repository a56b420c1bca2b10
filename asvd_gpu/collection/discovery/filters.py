"""Which names count as audio to be read, in a folder, an archive or a bucket alike."""

import collections
import fnmatch
import re
from collections.abc import Sequence

from ...audio.formats.file_types import has_audio_suffix
from ...storage.archives import is_archive
from ...storage.locations import Location
from ...system.addresses import ARCHIVE_SUFFIXES, is_parquet_name

# Recycle bins, snapshots and thumbnails of Windows, macOS, Linux, Synology and QNAP. "Recycler" is also an album.
_SYSTEM_FOLDER = re.compile(
    r"(?i:\$recycle\.bin|[#@]recycle|#snapshot|@recently-snapshot|@eadir|__macosx|system volume information)"
    r"|RECYCLE[RD]|lost\+found|Network Trash Folder"
)
_HIDDEN = re.compile(r"\.[^\W\d]")


def is_skipped(name: str, is_file: bool) -> bool:
    """Whether a name is hidden or a system folder.

    A dot before a letter hides it, but titles start like "...And More" or ".38".
    """
    if name[:1] != ".":
        return not is_file and bool(_SYSTEM_FOLDER.fullmatch(name))
    # Programs that copy a file name their unfinished copy like ".01 Song.flac.Xy12ab".
    return bool(_HIDDEN.match(name)) or (is_file and not has_audio_suffix(name))


def hidden_part(path: str) -> str | None:
    """The start of a file's relative path, up to the first name that is passed over."""
    parts = path.split("/")
    ends = (end for end, name in enumerate(parts, 1) if name != ".." and is_skipped(name, end == len(parts)))
    return next(("/".join(parts[:end]) for end in ends), None)


def is_audio_name(name: str) -> bool:
    return has_audio_suffix(name) and not name.startswith("._")  # macOS keeps a file's attributes under that name.


def fits(pattern: Sequence[str], parts: Sequence[str]) -> int | None:
    """How many of a name's parts the parts of a glob match: all, or those of a folder above it. None if none do."""
    if not pattern:
        return 0
    if pattern[0] == "**":
        rests = ((skip, fits(pattern[1:], parts[skip:])) for skip in range(len(parts) + 1))
        return next((skip + rest for skip, rest in rests if rest is not None), None)
    rest = fits(pattern[1:], parts[1:]) if parts and fnmatch.fnmatchcase(parts[0], pattern[0]) else None
    return None if rest is None else rest + 1


class FileFilter:
    """Picks the audio from a listing, and remembers what else a user might have expected to be read."""

    def __init__(self) -> None:
        self.hidden: collections.Counter[str] = collections.Counter()
        """How many audio files each hidden place holds."""
        self.archives: set[str] = set()
        self.cue_sheets: set[str] = set()
        self._holds_audio_tables: dict[str, bool] = {}

    def takes(self, folder: str, name: str, is_audio: bool, location: Location | None = None) -> bool:
        """Whether a file becomes an input. `name` is its path below `folder`."""
        if (hidden := hidden_part(name)) is None:
            if not is_audio:
                self.note_other(folder + name, location)
            return is_audio
        if is_audio_name(name.rpartition("/")[2]):
            self.hidden[folder + hidden] += 1
        return False

    def note_other(self, path: str, location: Location | None = None) -> None:
        """Remembers a file that is not audio, if it is an archive or a cue sheet.

        Only the first Parquet file of each folder is looked into.
        """
        folder, _, name = path.lower().rpartition("/")
        if is_parquet_name(name) and folder not in self._holds_audio_tables:
            self._holds_audio_tables[folder] = is_archive(path, location)
        if name.endswith(ARCHIVE_SUFFIXES) or (is_parquet_name(name) and self._holds_audio_tables[folder]):
            self.archives.add(path)
        elif name.endswith(".cue"):
            self.cue_sheets.add(path)
