"""Joins newly computed sets to the stored rows of the same file."""

from . import Row
from .schema import Contents


def with_sets_added(stored: list[Row], new: list[Row], computed: list[str], contents: Contents) -> list[Row]:
    """One file's rows. Where the `computed` sets have failed, a stored row stays and says why."""
    if len(new) != len(stored):
        new = [{"status": "error", "error": new[0].get("error") or "the file's windows have changed"}] * len(stored)
    return [
        _merged(old, row, computed, contents)
        if row["status"] == "ok"
        else _with_notes(dict(old), old, [f"{name}: {row['error']}" for name in computed], computed, computed, contents)
        for old, row in zip(stored, new)
    ]


def with_segments_added(stored: list[Row], failed: list[Row]) -> list[Row]:
    """For a file that is away: its rows with an error row for each new segment, or nothing if it has none."""
    known = {row["segment_s"] for row in stored}
    file = {name: stored[0][name] for name in ("file_size", "file_modified_ns", "file_digest")}
    new = [row | file for row in failed if row["segment_s"] not in known]
    return new and stored + new


def _merged(old: Row, new: Row, computed: list[str], contents: Contents) -> Row:
    """The row that computing all sets at once would have given."""
    renewed = {field.name: new.get(field.name) for name in computed for field in contents.sets[name].fields}
    row = old | renewed | {name: value for name, value in new.items() if name.startswith("graph_")}
    row["backend"] = max(old["backend"] or "cpu", new["backend"])
    row["community_engine"] = max(filter(None, (old["community_engine"], new.get("community_engine"))), default=None)
    return _with_notes(row, old, new["warnings"], new["unfinished_sets"], computed, contents)


def _with_notes(
    row: Row, old: Row, warnings: list[str], unfinished: list[str], computed: list[str], contents: Contents
) -> Row:
    order = {name: number for number, name in enumerate(contents.sets)}
    kept = [each for each in old["warnings"] or () if _set_of(each) not in computed]
    row["warnings"] = sorted(dict.fromkeys([*kept, *warnings]), key=lambda each: order.get(_set_of(each), -1))
    still = {*(name for name in old["unfinished_sets"] or () if name not in computed), *unfinished}
    row["unfinished_sets"] = [name for name in order if name in still]
    return row


def _set_of(warning: str) -> str:
    """A set's warnings start with its name and a colon."""
    return warning.partition(":")[0]
