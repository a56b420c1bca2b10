"""What the columns of a list mean, whatever kind of file it is."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError
from ...notices import GuessWarning, warn
from ...redaction import without_grants
from ...storage.locations import Location, Refused
from ...system.addresses import is_on_web, without_secrets

_PATH_NAMES = ("path", "filepath", "file", "filename", "audiopath", "audiofile", "audiofilepath", "audio", "location")
_LABEL_NAMES = ("label", "genre", "class")
_ID_NAMES = (r"(track|song|clip|file|audio|music|yt|)[\s_.-]?id|fname|stem", r".*[\s_.-]id", "name")  # The best first.

Cells = dict[str, str | None]

# The locations of entries that count only if their files are found.
MAY_BE_COMMENT = Refused(problem="the line starts with #")
MAY_BE_TITLE = Refused(problem="the line comes before any that is known to name a file")


class Entry(NamedTuple):
    """One row of a list, or one file that was found.

    `cells` holds the other columns by lower-case name, with `label` if the list has one.
    """

    path: str
    cells: Cells
    location: Location | None = None


class PathColumn(NamedTuple):
    """How the column of the files is found."""

    name: str | None = None
    may_hold_ids: bool = False
    """The entries are looked for among known files, so they need not be paths."""

    def among(self, names: list[str]) -> int | None:
        keys = list(map(plain_name, names))
        return next(
            (keys.index(key) for key in ([plain_name(self.name)] if self.name else _PATH_NAMES) if key in keys), None
        )

    def guess_among(self, names: list[str]) -> int | None:
        patterns = _ID_NAMES if self.may_hold_ids and not self.name else ()
        return next(
            (column for each in patterns for column, name in enumerate(names) if re.fullmatch(each, name)), None
        )

    def not_found(self, names: list[str]) -> AsvdError:
        shown = ", ".join(filter(None, names[:20]))[:300]
        if self.name:
            return AsvdError(f"there is no column {self.name!r}; the first row is: {shown}")
        return AsvdError(f"no column is known to name the files; choose one with --path-column: {shown}")


def names_audio(cell: str) -> bool:
    """Whether a cell looks like the name of an audio file, also with a URL's query after it."""
    return has_audio_suffix(cell) or ("?" in cell and has_audio_suffix(cell.partition("?")[0]))


def plain_name(name: str) -> str:
    return re.sub(r"[\s_#.-]", "", name.lower())


def tell_guess(name: str) -> None:
    warn(f"Taking the column {name!r} for the files' names; --path-column chooses another.", GuessWarning)


def carried(names: list[str], path_column: int | None = None) -> list[tuple[int, str]]:
    """The indices and names of the columns that go into the table. `genre` or `class` is also given as `label`."""
    columns = [(column, "list_path" if name == "path" else name) for column, name in enumerate(names) if name]
    columns = [each for each in columns if each[0] != path_column]
    label = next((each for name in _LABEL_NAMES for each in columns if each[1] == name), None)
    return columns if not label or label[1] == "label" else [(label[0], "label"), *columns]


def safe_cells(cells: Cells) -> Cells:
    """The cells without the secrets of any URL in them."""
    return {without_grants(name): text and _safe_text(text) for name, text in cells.items()}


def _safe_text(text: str) -> str:
    # A link to audio may be signed in any way, so it is shown as it would be as a path.
    is_audio_link = "?" in text and " " not in text and is_on_web(text) and names_audio(text)
    return without_secrets(text) if is_audio_link else without_grants(text)


def cells_of(record: Mapping[Any, Any]) -> Cells:
    flat = dict(flattened(record))
    texts = list(flat.values())
    return {name: texts[column] for column, name in carried(list(flat))}


def flattened(record: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    """A record's fields as lower-case names and text. The fields of a nested record are named like `audio_path`."""
    for key, value in record.items():
        name = _valid(f"{prefix}{key}".strip().lower())
        if name.endswith("array") and isinstance(value, list) and "sampling_rate" in record:
            continue  # Hugging Face's decoded samples, beside their path.
        if isinstance(value, Mapping):
            yield from flattened(value, f"{name}_")
        else:
            yield name, as_text(value)


def as_text(value: Any) -> str | None:
    """A value as the text of a cell.

    A whole number has no decimals, although a column with gaps is stored as floats.
    """
    if value is None or value != value:
        return None
    if isinstance(value, list | tuple):
        return _joined(map(as_text, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return _valid(str(value).strip()) or None


def _joined(texts: Iterable[str | None]) -> str | None:
    return ";".join(filter(None, texts)) or None


def _valid(text: str) -> str:
    """The text with any lone surrogates escaped. JSON can spell half a character."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
