"""Commands that find tracks in a table."""

from typing import Annotated, Any

import typer

from ..errors import counted
from . import options as o
from .printing import print_json, print_table, say


@o.with_analysis_options
def duplicates(table: o.Table, as_json: o.Json = False, **options: Any) -> None:
    """List the files that hold the same recording, whatever their names and encodings.

    The table needs the set fingerprint. Nothing is deleted.

    \b
    Example:
      asvd duplicates all.parquet
    """
    from ..analysis import duplicates

    result = duplicates(table, **options)
    groups = result["groups"]
    if as_json:
        print_json(result)
    elif groups:
        rows = (
            (number, f"{score:.2f}", f"{shift:+.2f}", seconds and f"{seconds:.1f}", size and f"{size / 1e6:.1f}", path)
            for number, group in enumerate(groups, 1)
            for score, shift, seconds, size, path in zip(
                *(group[key] for key in ("scores", "shifts", "durations", "sizes", "paths"))
            )
        )
        print_table(["group", "score", "shift s", "length s", "MB", "path"], rows)
    files = sum(len(group["paths"]) for group in groups)
    found = f"{files:,} files hold {counted(len(groups), 'recording')}" if groups else "No duplicates"
    say(f"{found}, among {counted(result['rows']['used'], 'fingerprint')}.")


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
    if output:
        say(f"{output}: {counted(len(result['matches']), 'track')}.")
