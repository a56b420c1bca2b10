"""Joins newly computed sets to the stored rows of the same file."""

from ..collection.files import HEADER_COLUMNS
from . import Row
from .schema import TableContents


def with_sets_added(stored: list[Row], new: list[Row], computed: list[str], contents: TableContents) -> list[Row]:
    """One file's rows: the `new` ones, which have the `computed` sets, with the other sets of the `stored` ones.

    Where the new row has failed, a good stored row stays and says why.
    """

    def position(row: Row) -> object:
        return row.get("segment_s"), row.get("start_s") if contents.has_window_rows else None

    good = {position(row): row for row in stored if row["status"] == "ok"}
    if good and contents.has_window_rows and all(row.get("start_s") is None for row in new):  # The file has failed.
        new = [new[0] | {"segment_s": row["segment_s"], "start_s": row["start_s"]} for row in stored]
    rows = []
    for row in new:
        old = good.get(position(row))
        if old is None:
            rows.append(_lacking_other_sets(row, computed, contents))
        elif row["status"] == "ok":
            rows.append(_merged(old, row, computed, contents))
        else:
            causes = [f"{name}: {row['error']}" for name in computed]
            rows.append(_with_notes(dict(old), old, causes, computed, computed, contents))
    return rows


def with_segments_added(stored: list[Row], failed: list[Row]) -> list[Row]:
    """Return a missing file's stored rows and an error row for each new segment, or no rows if none is new."""
    known = {row["segment_s"] for row in stored}
    file = {name: stored[0][name] for name in ("file_size", "file_modified_ns", "file_digest")}
    new = [row | file for row in failed if row["segment_s"] not in known]
    return new and stored + new


def _merged(old: Row, new: Row, computed: list[str], contents: TableContents) -> Row:
    """The row that computing all sets at once would have given."""
    renewed = {field.name: new.get(field.name) for name in computed for field in contents.sets[name].fields}
    renewed |= {name: new[name] for name in ("analysed_s", "file_modified_ns", *HEADER_COLUMNS) if name in new}
    if contents.sets.keys() <= {*computed, *(old["unfinished_sets"] or ())}:  # It may be of another excerpt.
        old = old | {"warnings": [each for each in old["warnings"] or () if _set_of(each) in contents.sets]}
    row = old | renewed | {name: value for name, value in new.items() if name.startswith("graph_")}
    row["backend"] = max(old["backend"] or "cpu", new["backend"])
    row["community_engine"] = max(filter(None, (old["community_engine"], new.get("community_engine"))), default=None)
    return _with_notes(row, old, new["warnings"], new["unfinished_sets"], computed, contents)


def _lacking_other_sets(row: Row, computed: list[str], contents: TableContents) -> Row:
    """A row that has no stored one to complete it."""
    if row["status"] != "ok":
        return row
    others = [name for name in contents.sets if name not in computed]
    return _with_notes(dict(row), row, [not_computed(name) for name in others], others, others, contents)


def not_computed(name: str) -> str:
    """The warning of a new row for a set that this run could not compute."""
    return f"{name}: not computed yet; name it in the features"


def _with_notes(
    row: Row, old: Row, warnings: list[str], unfinished: list[str], computed: list[str], contents: TableContents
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
