"""What a tar file says of its audio in the files beside it, as WebDataset's `x.cls`, `x.txt` and `x.json` do."""

import json
import re
from collections.abc import Iterable, Iterator

from ...errors import counted
from ...notices import DroppedRowsWarning, warn
from ...storage.code_pages import decode_legacy
from ...storage.members import Member
from ...system.files import printable
from ..lists.columns import Cells, as_text, cells_of

_NAME = re.compile(r"(?is)(.*[^/])\.(cls|json|txt)")
_MAX_BYTES = 1 << 26
_MAX_CELL_CHARACTERS = 1 << 16
_MAX_FIELDS = 200


def is_sidecar(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


class Sidecars:
    """The sidecars of one archive. They may come before or after their audio."""

    def __init__(self, archive: str) -> None:
        self._archive = archive
        self._cells: dict[str, Cells] = {}
        self._problems: dict[str, str] = {}

    def read(self, member: Member) -> None:
        name = member.name
        self._cells[name] = {}
        if member.location.size > _MAX_BYTES or member.location.problem:
            self._problems[name] = member.location.problem or f"it has over {_MAX_BYTES >> 20} MB"
            return
        try:
            cells = _parsed(name[name.rfind(".") + 1 :].lower(), member.content.read(0, member.location.size))
        except (ValueError, RecursionError):
            self._problems[name] = "it holds no JSON object"
            return
        short = [(column, text) for column, text in cells.items() if len(text or "") <= _MAX_CELL_CHARACTERS]
        self._cells[name] = dict(short[:_MAX_FIELDS])
        if left_out := [column for column in cells if column not in self._cells[name]]:
            self._problems[name] = f"its field {left_out[0]!r} is too long, or comes after {_MAX_FIELDS} others"

    def cells_by_audio(self, audio_names: Iterable[str]) -> dict[str, Cells]:
        """The cells of each audio member that has sidecars. Says which sidecars were left out."""
        keys = {name: list(_keys_of_audio(name)) for name in audio_names} if self._cells else {}
        known = {key for own in keys.values() for key in own}
        by_key: dict[str, Cells] = {}
        for name in sorted(self._cells, key=len, reverse=True):  # So `x.json` overrides `x.info.json`.
            if key := next(filter(known.__contains__, _keys_of_sidecar(name)), None):
                by_key.setdefault(key, {}).update(self._cells[name])
            elif name.lower().endswith(".txt"):  # Notes and licences belong to no file.
                self._problems.pop(name, None)
            else:
                self._problems[name] = "no audio file has its name"
        if self._problems:
            name = min(self._problems)
            warn(
                f"Left out {counted(len(self._problems), 'sidecar')} of {printable(self._archive)} wholly or in part, "
                f"such as {printable(name)}: {self._problems[name]}.",
                DroppedRowsWarning,
            )
        return {
            name: {column: text for key in own for column, text in by_key.get(key, {}).items()}
            for name, own in keys.items()
        }


def _keys_of_audio(name: str) -> Iterator[str]:
    """The names, without their extension, that an audio file's sidecars may have, from the most general."""
    folder, slash, file = name.rpartition("/")
    if shared := re.fullmatch(r"([^.]+)(\.[\w-]+){2,}", file):  # WebDataset's key ends at the first dot.
        yield folder + slash + shared[1]
    yield folder + slash + (file.rpartition(".")[0] or file)
    yield name


def _keys_of_sidecar(name: str) -> Iterator[str]:
    """Its name without the extension, and then without words such as the `info` of `x.info.json`."""
    key = name[: name.rfind(".")]
    yield key
    while shorter := re.fullmatch(r"(?s)(.*[^/])\.[A-Za-z][A-Za-z_-]*", key):
        key = shorter[1]
        yield key


def _parsed(suffix: str, content: bytes) -> Cells:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = content.decode("utf-16", "replace")
    else:
        (text,) = decode_legacy([content.removeprefix(b"\xef\xbb\xbf")], None)
    if suffix != "json":
        return {"label" if suffix == "cls" else "txt": as_text(text.replace("\r\n", "\n"))}
    if not isinstance(record := json.loads(text), dict):
        raise ValueError
    # The plain fields first, so that the limit on their number falls on the nested ones.
    nested = {name: value for name, value in record.items() if isinstance(value, dict)}
    is_wide = len(cells := cells_of(record)) > _MAX_FIELDS
    return (
        cells_of({name: value for name, value in record.items() if name not in nested} | nested) if is_wide else cells
    )
