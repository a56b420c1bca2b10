"""Cue sheets, which say where each track of an album starts in its file."""

import itertools
import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ...audio.formats.file_types import AUDIO_SUFFIXES, has_audio_suffix
from ...errors import AsvdError
from ...system.addresses import file_name
from ..inputs import SEGMENT
from .columns import Cells, Entry, cells_of
from .segments import segment_between

_FRAMES_A_SECOND = 75
_COMMAND = re.compile(r"(?:REM\s+)?(\w+)\s*(.*)", re.IGNORECASE)
_FILE = re.compile(r'"(.*)"[^"]*|(.*?)(?:\s+(?:WAVE|MP3|AIFF|FLAC|BINARY|MOTOROLA))?', re.IGNORECASE)
_TRACK_START = re.compile(r"0*1\s+(\d{1,6}):(\d\d?):(\d\d?)", re.ASCII)
_OF_THE_ALBUM = {"TITLE": "album", "PERFORMER": "artist", "GENRE": "genre", "DATE": "year"}
_OF_A_TRACK = _OF_THE_ALBUM | {"TITLE": "title"}


@dataclass
class _Track:
    """One track of a cue sheet, while it is being read."""

    cells: Cells = field(default_factory=dict)
    is_audio: bool = True
    file: str | None = None
    start: float = 0.0


def is_cue_sheet(path: str) -> bool:
    return file_name(path).lower().endswith(".cue")


def splits_a_file(content: bytes) -> bool:
    """Whether a sheet has several tracks in one file, and so says more than the files themselves do."""
    commands = re.findall(rb"(?im)^\s*(FILE|TRACK)\s", content.replace(b"\0", b"").replace(b"\r", b"\n"))
    return b"TRACKTRACK" in b"".join(commands).upper()


def cue_entries(text: str, sheet: str, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    """An entry for each track, whose segment lasts until the next one starts. `sheet` is the sheet's own path."""
    tracks = _tracks(text)
    files = {track.file for track in tracks}
    stem = posixpath.splitext(file_name(sheet))[0] if len(files) == 1 else None
    names = {file: _audio_name(file, stem, is_file) for file in files if file}
    for track, following in itertools.zip_longest(tracks, tracks[1:]):
        if not track.is_audio:
            continue
        if not track.file:
            raise AsvdError(f"track {track.cells['track']} has no FILE, or no INDEX 01 such as 03:25:00")
        end = following.start if following and following.file == track.file else None
        yield Entry(names[track.file], cells_of(track.cells) | {SEGMENT: segment_between(track.start, end)})


def _tracks(text: str) -> list[_Track]:
    """Parse a cue sheet into its tracks, each with its file, start and tags."""
    album: Cells = dict.fromkeys(("track", "title", "artist", "album"))
    tracks: list[_Track] = []
    file = None
    for line in filter(None, (_COMMAND.fullmatch(line.strip()) for line in text.split("\n"))):
        command = line[1].upper()
        value = line[2]
        if line[0].upper().startswith("REM") and command not in ("GENRE", "DATE"):
            continue
        if command == "FILE" and (name := _FILE.fullmatch(value)):
            file = name[1] or name[2]
        elif command == "TRACK":
            number, *mode = value.split() or ["?"]
            tracks.append(_Track(album | {"track": number.lstrip("0") or "0"}, not mode or mode[0].upper() == "AUDIO"))
        elif command == "INDEX" and tracks and (time := _TRACK_START.fullmatch(value)):
            minutes, seconds, frames = map(int, time.groups())
            # The pause before a track may still lie in the file before.
            tracks[-1].file = file
            tracks[-1].start = 60 * minutes + seconds + frames / _FRAMES_A_SECOND
        elif command in _OF_THE_ALBUM:
            cells, column = (tracks[-1].cells, _OF_A_TRACK[command]) if tracks else (album, _OF_THE_ALBUM[command])
            cells[column] = value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value
    return tracks


def _audio_name(written: str, sheet_stem: str | None, is_file: Callable[[str], bool]) -> str:
    """A sheet often names the WAV file that was ripped, although that has since been compressed or renamed."""
    name = written.replace("\\", "/").rpartition("/")[2]
    stems = filter(None, (posixpath.splitext(name)[0], sheet_stem))
    others = (stem + suffix for stem in stems for suffix in ("", *sorted(AUDIO_SUFFIXES)))
    return next(filter(is_file, itertools.chain([written, name], filter(has_audio_suffix, others))), written)
