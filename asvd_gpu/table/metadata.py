"""What a table, a journal or a model says about itself. It may come from anyone, so every field is checked."""

import json
from collections.abc import Collection
from typing import Any

import pyarrow as pa

from ..errors import AsvdError
from ..features import RESERVED, is_stored_built_in
from ..settings import (
    DECLARATIONS,
    DEFAULTS,
    EXCERPT_SETTINGS,
    FIRST_EXCERPT,
    Settings,
    defaults_of,
    has_excerpt,
    settings_of,
)
from ..storage.code_pages import check_encoding
from ..storage.parquets import metadata_text, with_metadata_text

FORMAT_VERSION = 7
WHOLE_RECORDINGS_SINCE = 7
"""From this format on, the default excerpt is the whole recording, and pooled windows have one length."""
_LATER_SETTINGS = ("hop", "pool")  # Of the excerpt, which earlier formats lack.

Metadata = dict[str, Any]


def with_metadata(schema: pa.Schema, metadata: Metadata) -> pa.Schema:
    return with_metadata_text(schema, json.dumps(metadata))


def metadata_of(schema: pa.Schema, name: str) -> Metadata | None:
    """A table's checked metadata; None for a table that is not ours."""
    return None if (text := metadata_text(schema)) is None else checked_metadata(text, name)


def checked_metadata(text: str | bytes, name: str) -> Metadata:
    """The known fields of stored metadata. Those that a format or a journal lacks are empty."""
    try:
        stored = json.loads(text)
        if (version := whole_number(stored["format"], 1)) > FORMAT_VERSION:
            raise AsvdError(f"{name} has format {version}, from a newer asvd-gpu; upgrade to open it")
        sets = checked_versions(stored["feature_sets"])
        descriptors = {each: texts(stored["descriptors"][each]) for each in sets}
        for each in sets:
            if is_stored_built_in(each, descriptors[each]):
                whole_number(sets[each], -(2**62))
        settings = checked_settings(stored["settings"], sets, name)
        may_be_default = version < WHOLE_RECORDINGS_SINCE or stored.get("has_former_default") is True
        return {
            "format": version,
            "kind": {"descriptors": "descriptors", "graphs": "graphs"}[stored["kind"]],
            "feature_sets": sets,
            "settings": settings,
            "has_former_default": may_be_default and has_excerpt(settings, FIRST_EXCERPT),
            "descriptors": descriptors,
            "columns": texts(stored.get("columns", [])),
            "generation": whole_number(stored.get("generation", 0), 0),
            "encoding": _known_encoding(stored.get("encoding", "")),
            "checked_ns": whole_number(stored.get("checked_ns", 0), 0),
            "overwrite": stored.get("overwrite") is True,
            **{
                key: texts([stored.get(key, "")])[0] for key in ("package", "arguments", "inputs", "set_aside", "shard")
            },
        }
    except AsvdError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise AsvdError(f"{name}: its metadata is damaged") from None


def checked_settings(stored: Any, set_names: Collection[str], name: str) -> dict[str, Any]:
    """The stored settings of a table with these sets, and nothing else.

    They are passed on as keywords, and other keywords could choose files and hosts.
    """
    if unknown := [key for key in stored.keys() if key not in DECLARATIONS]:  # noqa: SIM118
        raise AsvdError(f"{name} has the unknown setting {unknown[0][:40]!r}; it is damaged, or from a newer asvd-gpu")
    stored = defaults_of(_LATER_SETTINGS) | stored
    if "asvd" in set_names:  # Up to format 5, it had no settings of its own.
        stored = defaults_of(settings_of("asvd")) | stored
    if not set(EXCERPT_SETTINGS) <= stored.keys():
        raise ValueError
    for key, value in stored.items():
        if isinstance(value, list | dict) or isinstance(value, bool) != isinstance(DEFAULTS[key], bool):
            raise ValueError
    try:
        settings = Settings(**stored)
    except (AsvdError, OverflowError) as error:
        raise AsvdError(f"{name}: its settings are damaged: {str(error)[:200]}") from None
    return {key: getattr(settings, key) for key in DECLARATIONS if key in stored}


# These raise ValueError, TypeError or AttributeError, for the caller to name the file.


def _known_encoding(name: Any) -> str:
    try:
        return "" if name == "" else check_encoding(name)
    except AsvdError:
        raise ValueError from None


def checked_versions(stored: Any) -> dict[str, Any]:
    """Each set's version. Users have also given their own sets versions such as "1.1"."""
    return {
        name: version if name not in RESERVED and isinstance(version, str | float) else whole_number(version, -(2**62))
        for name, version in stored.items()
    }


def whole_number(value: Any, lowest: int, highest: int = 2**62) -> int:
    if type(value) is not int or not lowest <= value <= highest:
        raise ValueError
    return value


def texts(value: Any) -> list[str]:
    if type(value) is not list:
        raise TypeError
    "".join(value).encode()
    return value
