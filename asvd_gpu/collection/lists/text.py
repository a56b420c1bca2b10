"""The text of a list, however it was saved."""

import codecs
import re
from collections.abc import Callable

from ...errors import AsvdError
from ...storage.code_pages import is_garbled

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5", "cp850", "mac_roman")


def decode_text(
    data: bytes, encoding: str | None, files_found: Callable[[str], int], may_be_western: bool = False
) -> str:
    """The text with plain line ends. A code page is taken only if the files that the text names confirm it.

    `files_found(text)` counts the existing files among the text's non-ASCII names. With `may_be_western`, text that
    reads well in Windows' Western code page needs no such proof.
    """
    try:
        marked = _marked_encoding(data)
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise AsvdError(f"the text is not valid {error.encoding}") from None
        text = _confirmed_reading(data, error.start, files_found, may_be_western)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise AsvdError("this is not a text file; save the list as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise AsvdError("this is a spreadsheet or an archive; save the list as CSV, or as .xlsx")
    for mark, name in ((codecs.BOM_UTF8, "utf-8"), *_MARKS):
        if data.startswith(mark):
            return name
    head = data[:4096]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    # Text in a code page is hardly ever valid as UTF-8, and `--encoding` may be meant for the files' tags.
    return "utf-8" if not data.isascii() and data.decode("utf-8", "ignore").encode() == data else None


def _confirmed_reading(data: bytes, position: int, files_found: Callable[[str], int], may_be_western: bool) -> str:
    """Decode a list that is not UTF-8 with the code page under which most of its files exist."""
    readings = {data.decode("utf-8", "surrogateescape")}  # As `find` lists names that are not UTF-8.
    for code_page in _CODE_PAGES:
        try:
            readings.add(data.decode(code_page))
        except UnicodeDecodeError:
            continue
    scores = {text: files_found(text) for text in readings}
    best = [text for text, score in scores.items() if score == max(scores.values())]
    if len(best) == 1 and scores[best[0]]:
        return best[0]
    if may_be_western and (western := data.decode("cp1252", "replace")) in best and not is_garbled(western):
        return western
    lines = re.split(rb"\r\n|\r|\n", data)
    number = len(re.findall(rb"\r\n|\r|\n", data[:position]))
    sample = lines[number].decode("ascii", "backslashreplace")[:100]
    raise AsvdError(
        f"line {number + 1} is not UTF-8, and its code page is ambiguous: {sample}. Save the list as UTF-8, "
        "or name the encoding, such as --encoding cp1252 for Western Windows"
    )
