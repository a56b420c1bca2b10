"""Paths as the report shows them. A page is passed on, and whole paths would give away the user's name."""

import itertools
import re
from typing import Any

from ...system.addresses import is_url, split_member
from ...system.paths import given, is_absolute
from ..data.table import TableView

_HOMES = ("/home", "/Users", "C:/Users", "/media", "/run/media")
_HOME = f"(?:{'|'.join(_HOMES)})/[^/]+"
_START = r"""(?<![^\s'"(])"""


def shortened(content: Any, view: TableView) -> Any:
    """The report's content, with each path in its texts below the folder that the table's files have in common."""
    paths = view.column("path").to_pylist() if "path" in view.names else []
    local = [split_member(path)[0] for path in map(str, paths) if is_absolute(path) and not is_url(path)]
    steps = zip(*{tuple(path.split("/")[:-1]) for path in local})
    common = "/".join(names[0] for names in itertools.takewhile(lambda names: len(set(names)) == 1, steps))
    # Files of several users or drives have little in common, so home folders are cut off too.
    folders = [given("~")] if common in ("", *_HOMES) else [common, given("~")]
    prefix = re.compile(f"{_START}(?:{'|'.join([*map(re.escape, folders), _HOME])})/")

    def shorten(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: shorten(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(shorten, value))
        return prefix.sub("", value) if isinstance(value, str) and "/" in value else value

    return shorten(content)
