"""Text that an old program wrote in its system's code page without saying which: tags, and the names in a ZIP file."""

import codecs
import re
import unicodedata

from ..errors import AsvdError

_WESTERN_CHARACTERS = frozenset(bytes(range(256)).decode("cp1252", "replace"))
_LETTER = "À-ÖØ-öø-ÿŒœŠšŽžŸ"
_PUNCTUATION = "\u2018\u2019\u201a\u201c\u201d\u201e\u2013\u2014\u00b4\u00a0…•·«»¡¿°ºª©®™€£¥§²³½¼¾µ"
# Other scripts, read as Western text, give other signs, or words that consist of accented letters.
_NOT_WESTERN = re.compile(
    "|".join(
        [
            rf"[^\0-\x7f{_LETTER}{_PUNCTUATION}]",
            r"[^\0-\x7f]{4}",
            rf"(?<![A-Za-z{_LETTER}])[{_LETTER}]{{2,}}(?![A-Za-z{_LETTER}])",
            rf"[{_LETTER}][¡¿°£¥§³½¼¾µ«]",
        ]
    )
)


def check_encoding(encoding: str) -> str:
    """The usual name of a text encoding. Raises AsvdError if Python knows none of this name."""
    try:
        "".encode(encoding)
        b"    ".decode(encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise AsvdError(f"unknown encoding {encoding!r}") from None
    return codecs.lookup(encoding).name


def decode_legacy(texts: list[bytes], encoding: str | None) -> list[str]:
    """The `texts` of one tag: UTF-8 if they are valid as such, and else in `encoding` or Windows' Western code page.

    Text that reads well as Western stays so, even if `encoding` is for another script, since libraries are mixed.
    """
    as_utf8 = [_decoded(text, "utf-8") for text in texts]
    western = [unicode or text.decode("cp1252", "replace") for text, unicode in zip(texts, as_utf8)]
    if None not in as_utf8 or not encoding or not is_code_page(encoding):
        return western
    if not _is_latin(encoding) and not is_garbled(b" ".join(texts).decode("cp1252", "replace")):
        return western
    return [_decoded(text, encoding) or fallback for text, fallback in zip(texts, western)]


def is_garbled(text: str) -> bool:
    """Whether `text` looks like that of another script which was read in Windows' Western code page."""
    return _WESTERN_CHARACTERS.issuperset(text) and bool(_NOT_WESTERN.search(text))


def is_code_page(encoding: str) -> bool:
    """Whether it agrees with ASCII, as UTF-16 does not, and differs from Latin-1, which is only ever a misnomer."""
    if codecs.lookup(encoding).name == "iso8859-1":
        return False
    return b"Az09 ".decode(encoding, "replace") == "Az09 "


def _decoded(text: bytes, encoding: str) -> str | None:
    """The text in this encoding; None if it is not valid.

    Its last character may be cut, as in a field of fixed size.
    """
    try:
        return text.decode(encoding)
    except UnicodeDecodeError as error:
        start = text[: error.start].decode(encoding)
        is_cut = error.end == len(text) and error.reason.startswith(("unexpected end", "incomplete"))
        return start if is_cut and not start.isascii() else None


def _is_latin(encoding: str) -> bool:
    """Whether the code page is for the Latin alphabet, so that its text cannot be told from Western text."""
    letters = bytes(range(128, 256)).decode(encoding, "ignore")
    return sum(unicodedata.name(letter, "").startswith("LATIN") for letter in letters) > 25
