"""Commands that find tracks in a table."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import counted
from ..system.addresses import file_name
from . import options as o
from .printing import print_json, print_table, say, show

if TYPE_CHECKING:
    from ..analysis.results import Group, Overlap


@o.with_analysis_options
def duplicates(
    table: o.Table,
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="A second table. Then only pairs across the two count.")
    ] = None,
    output: Annotated[
        str | None, o.option("--output", "-o", value="OUT", help="List the needless files: .txt, .csv or .m3u8.")
    ] = None,
    prefer: Annotated[
        list[str] | None, o.option(value="FOLDER", help="Between equal copies, keep the one in here. May be repeated.")
    ] = None,
    any_speed: Annotated[bool, typer.Option("--any-speed", help="Also find copies up to 3% fast or slow.")] = False,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """List the files that hold the same recording or share a passage, whatever their names and encodings.

    Copies are read and compared from end to end, so deleting the files that -o lists loses no sound. The command itself
    deletes nothing.

    \b
    Examples:
      asvd duplicates all.parquet -o needless.txt --prefer ~/Music
      asvd extract ~/Downloads -o new.parquet --features fingerprint
      asvd duplicates all.parquet new.parquet
    """
    from ..analysis import duplicates

    result = duplicates(table, other, output=output, prefer=prefer, any_speed=any_speed, **options)
    groups, overlaps = result["groups"], result["overlaps"]
    if as_json:
        print_json(result)
    else:
        _print_groups(groups, any_speed)
        _print_overlaps(overlaps, is_first=not groups)
    files = sum(len(group["paths"]) for group in groups)
    found = f"{files:,} files hold {counted(len(groups), 'recording')}" if groups else "No duplicates"
    passages = f" {counted(len(overlaps), 'pair')} of related files, which are no copies." if overlaps else ""
    say(f"{found}, among {counted(result['rows']['used'], 'fingerprint')}.{passages}")


def _print_groups(groups: "list[Group]", has_speeds: bool) -> None:
    rows = []
    explanations = []
    for number, group in enumerate(groups, 1):
        explanations.append((number, "keep", group["reason"]))
        for index, path in enumerate(group["paths"]):
            seconds, size, note = group["durations"][index], group["sizes"][index], group["notes"][index]
            rows.append(
                [
                    number,
                    "needless" if group["needless"][index] else "not listed" if note else "keep",
                    f"{group['scores'][index]:.2f}",
                    f"{group['shifts'][index]:+.2f}",
                    *([f"{group['speeds'][index]:.3f}"] if has_speeds else []),
                    seconds and f"{seconds:.1f}",
                    size and f"{size / 1e6:.1f}",
                    path,
                ]
            )
            if note:
                explanations.append((number, "not listed", f"{file_name(path)}: {note}"))
    if rows:
        speed = ["speed"] if has_speeds else []
        print_table(["group", "verdict", "score", "shift s", *speed, "length s", "MB", "path"], rows)
        show()
        print_table(["group", "verdict", "why"], explanations)


def _print_overlaps(overlaps: "list[Overlap]", is_first: bool) -> None:
    if not overlaps:
        return
    if not is_first:
        show()
    rows = (
        (number, f"{each['score']:.2f}", f"{share:.0%}", _times(start, end), path)
        for number, each in enumerate(overlaps, 1)
        for share, start, end, path in zip(each["shared"], each["starts"], each["ends"], each["paths"])
    )
    print_table(["related", "score", "shared", "where", "path"], rows)


def _times(start: float, end: float) -> str:
    """A stretch of time in minutes and seconds, such as 1:05-1:15."""
    return "-".join("{}:{:02}".format(*divmod(round(seconds), 60)) for seconds in (start, end))


@o.with_analysis_options
def similar(
    table: o.Table,
    file: Annotated[str, typer.Argument(metavar="FILE", help="An audio file, in the table or not.")],
    top: Annotated[int, o.option(value="N", help="How many tracks. Default: 10.")] = 10,
    features: Annotated[
        str | None, o.option(value="SETS|COLUMNS", help="To compare by. Default: the recommended sets in the table.")
    ] = None,
    output: Annotated[str | None, o.option("--output", "-o", value="OUT", help="Also write an .m3u8 playlist.")] = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """List the tracks that are most like a file, leaving out the file and its copies.

    \b
    Examples:
      asvd similar all.parquet song.flac --top 5
      asvd similar all.parquet song.flac -o like-it.m3u8
    """
    from ..analysis import similar

    result = similar(table, file, top, features=features, output=output, **options)
    if as_json:
        print_json(result)
    else:
        print_table(["distance", "path"], [(f"{each['distance']:.3f}", each["path"]) for each in result["matches"]])
    if copies := result["copies"]:
        say(f"Left out {counted(len(copies), 'file')} with the same recording, such as {copies[0]}.")
