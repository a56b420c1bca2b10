"""Which column a name stands for, and whether the folders' names are likely to be the labels that are meant."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ...errors import AsvdError
from ...features import NAMES, built_in
from ...notices import GuessWarning, warn
from ...system.addresses import file_name, folder_name
from ...table.provenance import EXTRACTED_WITH
from ...table.schema import FILE_COLUMNS

_ROWS_LOOKED_AT = 2000


def find_column(table: pa.Table, table_name: str, name: str) -> str:
    """The column that a name stands for: its own, or the files' tag of that name, or the one that ends in it, as
    `track_genre_top` does.
    """
    names = table.column_names
    plain = re.sub(r"[\s.]+", "_", name.strip().lower())
    if own := [each for each in (name, name.lower(), plain) if each in names]:
        return own[0]
    tag = f"tag_{plain}"
    others = [each for each in names if each not in (*FILE_COLUMNS.names, EXTRACTED_WITH) and not _is_of_a_set(each)]
    alike = [tag] if _filled(table, tag) else [each for each in others if each.endswith(f"_{plain}")]
    if len(alike) == 1:
        warn(f"There is no column {name!r}, so {alike[0]} stands in for it.", GuessWarning)
        return alike[0]
    if tag in FILE_COLUMNS.names and tag not in names and "file_size" in names:
        raise AsvdError(
            f"{table_name} has no column {name!r}, and is from before tags were read. Run `asvd extract` again to add "
            "them without decoding; a list's genre is already in the column label"
        )
    if tag in names:
        raise AsvdError(
            f"{table_name} has no column {name!r}, and none of its files has that tag. "
            "Without --label, the labels are the names of folders; --labels joins a list"
        )
    choices = [
        *others,
        *(each for each in names if each.startswith("tag_") and each not in others and _filled(table, each)),
    ]
    raise AsvdError(
        f"{table_name} has no column {name!r}; it has {', '.join(choices) or 'no labels'}. --labels joins more"
    )


def folders_named_after(table: pa.Table) -> str | None:
    """What most folders are named after, "album" or "artist"; None otherwise, or if genre tags cannot replace them."""
    needed = ["path", "label", "tag_album", "tag_artist", "tag_genre"]
    if not set(needed) <= set(table.column_names) or 2 * _filled(table, "tag_genre") <= len(table):
        return None
    if len(table["tag_genre"].drop_null().unique()) < 2:
        return None
    rows = table.select(needed).filter(pc.is_valid(table["tag_genre"]))
    rows = rows.take(list(range(0, len(rows), len(rows) // _ROWS_LOOKED_AT + 1))).to_pylist()
    for tag in ("album", "artist"):
        if 2 * sum(_is_named_after(row, row[f"tag_{tag}"]) for row in rows) > len(rows):
            return tag
    return None


def track_names(table: pa.Table, rows: Sequence[int]) -> list[str]:
    """A name for each row: its artist and title where the tags have them, and otherwise its file's name."""
    wanted = ("path", "segment_s", "artist", "title", "tag_artist", "tag_title")
    known = table.select([name for name in wanted if name in table.column_names])
    cells = known.take(pa.array(rows, pa.int64())).to_pylist() if known.num_columns else [{}] * len(rows)
    names = []
    for row, own in zip(rows, cells):
        # The tags describe the whole file, and a cue sheet or a list its parts.
        prefix = "" if own.get("segment_s") and own.get("title") else "tag_"
        artist, title = own.get(f"{prefix}artist"), own.get(f"{prefix}title")
        name = file_name(str(own.get("path") or f"row {row + 1}"))
        names.append(f"{artist} - {title}" if artist and title else str(title or name))
    return names


def _is_of_a_set(column: str) -> bool:
    name = column.partition("_")[0]
    return name in NAMES and column in built_in(name).named_columns


def _is_named_after(row: dict, tag: str | None) -> bool:
    """Whether a row's folder is named after this tag, as in "1997 - Album [FLAC]", or is a disc's own folder."""
    if not tag or not row["path"] or row["label"] != folder_name(row["path"]):
        return False
    label, tag, genre = (re.sub(r"[\W_]+", "", str(each).casefold()) for each in (row["label"], tag, row["tag_genre"]))
    return (
        label != genre
        and bool(tag and label)
        and (tag in label or label in tag or bool(re.fullmatch(r"(cd|dis[ck])\d+", label)))
    )


def _filled(table: pa.Table, column: str) -> int:
    return len(table) - table[column].null_count if column in table.column_names else 0
