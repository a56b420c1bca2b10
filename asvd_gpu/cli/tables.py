"""Commands that describe a table."""

from typing import Annotated, Any

from ..errors import counted
from . import options as o
from .printing import print_json, say
from .results import print_comparison, print_ranking


@o.with_analysis_options
def compare(table: o.Table, features: o.Columns = None, as_json: o.Json = False, **options: Any) -> None:
    """Test how descriptors differ between labels.

    For classes: means in rising order, ANOVA with Tukey's test, Welch's with Games-Howell, and the effect size.
    For a number: correlations. For tags: Lilliefors, a t-test against the whole collection, and chi-squared.

    \b
    Examples:
      asvd compare music.parquet --features asvd
      asvd compare music.parquet --labels moods.csv --label mood --tags
    """
    from ..analysis import compare

    if not as_json:
        options["pairs"] = False
    result = compare(table, features, **options)
    (print_json if as_json else print_comparison)(result)


@o.with_analysis_options
def rank(table: o.Table, features: o.Columns = None, as_json: o.Json = False, **options: Any) -> None:
    """Rank descriptors by gain ratio or correlation, with each one's score alone.

    \b
    Example:
      asvd rank music.parquet --top 20
    """
    from ..analysis import rank

    result = rank(table, features, **options)
    (print_json if as_json else print_ranking)(result)


@o.with_analysis_options
def report(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="OUT", help="An .html file.")],
    features: o.Columns = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Write one offline page about a table.

    It has the contents, how well the label can be predicted, a map, the descriptors that matter, duplicates, outliers
    and failures. It needs no labels.

    \b
    Example:
      asvd report music.parquet -o report.html
    """
    from ..analysis import report

    result = report(table, output, features, **options)
    if as_json:
        print_json(result)
    say(f"Wrote {output}; open it in a browser.")


@o.with_analysis_options
def export(
    table: o.Table,
    output: Annotated[
        str, o.option("--output", "-o", value="OUT", help="A .csv, .parquet, .jsonl, .arff or .m3u8 file.")
    ],
    features: o.Columns = None,
    **options: Any,
) -> None:
    """Write a table, or some of its rows, as CSV, Parquet, JSON Lines, ARFF or a playlist.

    \b
    Examples:
      asvd export music.parquet -o music.csv
      asvd export music.parquet -o music.arff --features asvd
      asvd export all.parquet -o set.m3u8 --where beat_bpm=60..180 --sort -quality_lufs
    """
    from ..analysis import export
    from ..analysis.tracks.playlist import PLAYLIST_SUFFIXES

    result = export(table, output, features, **options)
    if output.lower().endswith(PLAYLIST_SUFFIXES):
        say(f"{output}: {counted(result['rows'], 'track')}.")
    else:
        say(f"{output}: {counted(result['rows'], 'row')}, {counted(result['columns'], 'column')}.")
