"""Commands that describe a table."""

from typing import Annotated

import typer

from ..errors import counted
from . import options as o
from .printing import print_json, say
from .results import print_comparison, print_ranking


def compare(
    table: o.Table,
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    where: o.Where = None,
    task: o.Task = None,
    tags: o.Tags = False,
    min_class: o.MinClass = None,
    group: o.Group = None,
    pairs: Annotated[
        bool | None,
        typer.Option(
            "--pairs/--no-pairs", show_default=False, help="List each pair of labels in JSON. Default: up to a million."
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Test how descriptors differ between labels.

    For classes: means in rising order, ANOVA with Tukey's test, Welch's with Games-Howell, and the effect size.
    For a number: correlations. For tags: Lilliefors, a t-test against the whole collection, and chi-squared.

    \b
    Examples:
      asvd compare music.parquet --features asvd
      asvd compare music.parquet --labels moods.csv --label mood --tags
    """
    arguments = o.passed_on(locals())
    from ..analysis import compare

    arguments["pairs"] = pairs if as_json else False
    result = compare(**arguments)
    (print_json if as_json else print_comparison)(result)


def rank(
    table: o.Table,
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    where: o.Where = None,
    task: o.Task = None,
    min_class: o.MinClass = None,
    group: o.Group = None,
    classifier: Annotated[
        str | None, o.option(value="NAME", help="For the score alone. Default: naive-bayes, or ridge for a number.")
    ] = None,
    k: o.Neighbours = None,
    folds: Annotated[int, o.option(value="N", help="Default: 5.")] = 5,
    top: Annotated[int | None, o.option(value="N", help="Only the best N. Default: all.")] = None,
    as_json: o.Json = False,
) -> None:
    """Rank descriptors by gain ratio or correlation, with each one's score alone.

    \b
    Example:
      asvd rank music.parquet --top 20
    """
    arguments = o.passed_on(locals())
    from ..analysis import rank

    result = rank(**arguments)
    (print_json if as_json else print_ranking)(result)


def report(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="OUT", help="An .html file.")],
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    where: o.Where = None,
    task: o.Task = None,
    min_class: o.MinClass = None,
    group: o.Group = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Write one offline page about a table.

    It has the contents, how well the label can be predicted, a map, the descriptors that matter, duplicates, outliers
    and failures. It needs no labels, and tells most with the sets of `asvd extract --features recommended`.

    \b
    Example:
      asvd report music.parquet -o report.html
    """
    arguments = o.passed_on(locals())
    from ..analysis import report

    result = report(**arguments)
    if as_json:
        print_json(result)
    say(f"Wrote {output}; open it in a browser.")


def export(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="OUT", help="A .csv or .arff file.")],
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    where: o.Where = None,
    task: o.Task = None,
    min_class: o.MinClass = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a table as CSV for spreadsheets, or ARFF for WEKA.

    \b
    Examples:
      asvd export music.parquet -o music.csv
      asvd export music.parquet -o music.arff --features asvd
    """
    arguments = o.passed_on(locals())
    from ..analysis import export

    result = export(**arguments)
    say(f"{output}: {counted(result['rows'], 'row')}, {counted(result['columns'], 'column')}.")
