"""Playlists: M3U, PLS and XSPF."""

import re
import urllib.parse
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError
from ...system.addresses import is_url
from .columns import MAY_BE_COMMENT, Cells, Entry

PLAYLIST_SUFFIXES = (".m3u", ".m3u8", ".pls", ".xspf")
_VLC_TIME = re.compile(r"#EXTVLCOPT:(start|stop)-time=(.*)")
_PLS_FILE = re.compile(r"(?im)^\s*file(\d{1,9})\s*=(.*)")


def playlist_entries(text: str, suffix: str, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    """The entries of a playlist with one of PLAYLIST_SUFFIXES. `is_file` tells whether a name leads to a file."""
    if suffix == ".pls":
        numbered = sorted(_PLS_FILE.findall(text), key=lambda item: int(item[0]))
        return (Entry(_unquoted(name.strip()), {}) for _, name in numbered if name.strip())
    return _xspf_entries(text, is_file) if suffix == ".xspf" else _m3u_entries(text, is_file)


def _m3u_entries(text: str, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    cells: Cells = {}
    for line in filter(None, map(str.strip, text.split("\n"))):
        if time := _VLC_TIME.fullmatch(line):
            cells[f"{time[1]}_time"] = time[2]
        elif not line.startswith("#") or is_file(line):
            yield Entry(_unquoted(line), {"start_time": None, "stop_time": None} | cells if cells else {})
            cells = {}
        elif has_audio_suffix(line) and not line.startswith("#EXT"):
            yield Entry(line, {}, MAY_BE_COMMENT)


def _xspf_entries(text: str, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    if "<!ENTITY" in text:
        raise AsvdError("this is no XSPF playlist: it defines entities")
    try:
        # The text is decoded already, so what its declaration says of the encoding no longer holds.
        playlist = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).strip())
    except (ElementTree.ParseError, UnicodeError) as error:
        raise AsvdError(f"this is no XSPF playlist, or it is damaged ({error})") from None
    for number, track in enumerate(playlist.iterfind("{*}trackList/{*}track"), 1):
        locations = [name for each in track.iterfind("{*}location") if (name := (each.text or "").strip())]
        if not locations:
            raise AsvdError(f"track {number} has no location")
        name = next(filter(is_file, locations), locations[0])  # They are alternatives.
        is_escaped = not (is_url(name) or "?" in name or name.lower().startswith("file:") or is_file(name))
        yield Entry(urllib.parse.unquote(name, errors="surrogateescape") if is_escaped else name, {})


def _unquoted(line: str) -> str:
    return line[1:-1] if len(line) > 2 and line[0] == line[-1] == '"' else line
