"""Commands that describe a table."""

from typing import Annotated, Any

import typer

from ..errors import counted
from . import options as o
from .printing import cell, percent, print_json, print_table, say, show

_IN_DETAIL, _STRONGEST = 24, 10


def compare(
    table: o.Table,
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    tags: Annotated[
        bool, typer.Option("--tags", help="Labels are tags, several to a track, parted by ; | or a comma.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Test how descriptors differ between labels.

    Means in rising order, ANOVA, Tukey's test and correlations; for tags, Lilliefors, a t-test against
    the whole collection, and chi-squared over deciles.

    \b
    Examples:
      asvd compare music.parquet --features asvd
      asvd compare music.parquet --labels moods.csv --label mood --tags
    """
    arguments = o.passed_on(locals())
    from ..analysis import compare

    result = compare(**arguments)
    (print_json if as_json else _print_tags if tags else _print_classes)(result)


def _print_classes(result: dict[str, Any]) -> None:
    descriptors = result["descriptors"]
    if len(descriptors) > _IN_DETAIL:
        say(f"Means by label are printed for up to {_IN_DETAIL} descriptors; choose with --features, or use --json.")
    for name, tests in descriptors.items() if len(descriptors) <= _IN_DETAIL else ():
        print_table(
            [name, "n", "mean", "deviation"], [(label, *row.values()) for label, row in tests["by_label"].items()]
        )
        show()
    rows = [
        (name, each["anova"]["f"], each["anova"]["p"], percent(each["tukey"]["share_different"]))
        if each["anova"]
        else (name, None, None, None)
        for name, each in descriptors.items()
    ]
    print_table(["descriptor", "ANOVA F", "p", "pairs that differ"], rows)
    names, matrix = result["correlations"].values()
    pairs = [(names[a], names[b], r) for b, row in enumerate(matrix) for a, r in enumerate(row[:b]) if r is not None]
    if pairs:
        show()
        print_table(["strongest correlations", "", "r"], sorted(pairs, key=lambda pair: -abs(pair[2]))[:_STRONGEST])


def _print_tags(result: dict[str, Any]) -> None:
    verdicts = {True: "yes", False: "no", None: "not normal"}
    for name, whole in result["descriptors"].items():
        show(f"{name}: mean {cell(whole['mean'])}, deviation {cell(whole['std'])} over {whole['n']:,} tracks")
        rows = [
            (
                tag,
                each["n"],
                each["mean"],
                each["lilliefors_p"],
                each["t"],
                verdicts[each["mean_differs"]],
                each["chi2_p"],
            )
            for tag, each in sorted(whole["tags"].items(), key=lambda item: item[1]["t"])
        ]
        print_table(["tag", "n", "mean", "Lilliefors p", "t", "differs at 1%", "deciles p"], rows)
        show()
    if result["rare_tags"]:
        say(f"Left out {counted(len(result['rare_tags']), 'tag')} with too few tracks.")


def rank(
    table: o.Table,
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    group: o.Group = None,
    classifier: Annotated[
        str, o.option(value="NAME", help="For the accuracy alone. Default: naive-bayes.")
    ] = "naive-bayes",
    folds: Annotated[int, o.option(value="N", help="Default: 5.")] = 5,
    top: Annotated[int | None, o.option(value="N", help="Only the best N. Default: all.")] = None,
    as_json: o.Json = False,
) -> None:
    """Rank descriptors by gain ratio, with each one's accuracy alone.

    \b
    Example:
      asvd rank music.parquet --top 20
    """
    arguments = o.passed_on(locals())
    from ..analysis import rank

    result = rank(**arguments)
    if as_json:
        print_json(result)
        return
    rows = [(each["column"], each["gain_ratio"], percent(each["accuracy"])) for each in result["ranking"]]
    print_table(["descriptor", "gain ratio", "accuracy alone"], rows)


def report(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="OUT", help="An .html file.")],
    features: o.Columns = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    group: o.Group = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Write one offline page about a table.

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
