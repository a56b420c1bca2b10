"""A column that says how a table differs from the defaults, for when a data frame has dropped its metadata."""

import json
from typing import Any

from ..errors import AsvdError
from ..features import NAMES, built_in, is_stored_built_in
from ..settings import DEFAULTS, EXCERPT_SETTINGS, Settings, as_options, defaults_of
from .metadata import FORMAT_VERSION, Metadata, checked_settings, checked_versions

EXTRACTED_WITH = "extracted_with"


def extracted_with(metadata: Metadata) -> str | None:
    """JSON with the settings that are not the defaults and the versions of users' own sets; None without either."""
    options = as_options(metadata["settings"]) | ({"duration": None} if metadata["has_former_default"] else {})
    settings = {name: value for name, value in options.items() if value != DEFAULTS[name]}
    settings.pop("community_engine", None)  # Each row has its own.
    cell = {
        "settings": settings,
        "sets": {
            name: each
            for name, each in metadata["feature_sets"].items()
            if not is_stored_built_in(name, metadata["descriptors"][name])
        },
    }
    return json.dumps({key: each for key, each in cell.items() if each}, sort_keys=True) if any(cell.values()) else None


def recovered_metadata(cells: list[Any], numeric: list[str], name: str) -> Metadata | None:
    """The metadata that the column's distinct `cells` and the `numeric` columns imply.

    None if no set is among those.
    """
    if len(cells := list({each or None for each in cells})) > 1:
        raise AsvdError(
            f"{name} mixes rows that were extracted differently; see its column {EXTRACTED_WITH}, or drop it"
        )
    try:
        said = json.loads(cells[0]) if any(cells) else {}
        own = checked_versions(said.get("sets", {}))
        changed = checked_settings(defaults_of(EXCERPT_SETTINGS) | said.get("settings", {}), (), name)
    except AsvdError:
        raise
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise AsvdError(f"{name}: its column {EXTRACTED_WITH} is damaged; drop it to assume the defaults") from None
    changed["community_engine"] = "cpu"
    sets = [built_in(each) for each in NAMES if any(column.startswith(f"{each}_") for column in numeric)]
    descriptors = {each.name: each.descriptors for each in sets}
    descriptors |= {each: [column for column in numeric if column.startswith(f"{each}_")] for each in own}
    if set(numeric).isdisjoint(column for columns in descriptors.values() for column in columns):
        return None
    return {
        "format": FORMAT_VERSION,
        "package": "",
        "feature_sets": {each.name: each.version for each in sets} | own,
        "settings": Settings(**changed).recorded(key for each in sets for key in each.settings),
        "descriptors": descriptors,
    }
