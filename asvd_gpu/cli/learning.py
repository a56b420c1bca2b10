"""Commands that fit classifiers."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from ..analysis.options import DECLARATIONS
from ..errors import counted
from . import options as o
from .printing import percent, print_json, print_table, progress_bar, say
from .results import PRINTERS, print_evaluation


@o.with_analysis_options
def evaluate(
    table: o.Table,
    features: Annotated[
        list[str] | None,
        o.option(value="SETS|COLUMNS", help="With commas; repeat the option to compare. Default: all but quality."),
    ] = None,
    classifier: Annotated[list[str] | None, o.option(value="NAMES", help=DECLARATIONS["classifier"].help)] = None,
    k: Annotated[str | None, o.option("--k", "-k", value="N,...", help=DECLARATIONS["k"].help)] = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Cross-validate how well the descriptors tell a class, a number or tags.

    \b
    Examples:
      asvd evaluate all.parquet
      asvd evaluate all.parquet --features asvd --features asvd,aspd
      asvd evaluate all.parquet --classifier logistic,svm-rbf
      asvd evaluate all.parquet --k 1,3 --where 'artist!=0'
      asvd evaluate all.parquet --repeats 1 --predictions held-out.csv
      asvd evaluate all.parquet --preset melo
    """
    from ..analysis import evaluate

    ks = o.whole_numbers("--k", k, "1 or 1,20,28")
    result = evaluate(table, features, classifier=classifier, k=ks, **options)
    (print_json if as_json else print_evaluation)(result)


@o.with_analysis_options
def train(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="MODEL", help="The file to save, such as genre.skops.")],
    features: o.Columns = None,
    as_json: o.Json = False,
    **options: Any,
) -> None:
    """Fit a model and save it with the table's extraction settings.

    \b
    Example:
      asvd train music.parquet -o genre.skops
    """
    from ..analysis import train

    result = train(table, output, features, **options)
    if as_json:
        print_json(result)
    labelled = f", {len(result['labels'])} labels" if result["labels"] else ""
    say(f"{output}: {result['classifier']} on {counted(len(result['columns']), 'descriptor')}{labelled}.")


def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A file from `asvd train`.")],
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT...", help="Whatever extract takes; or one table.")],
    output: Annotated[
        str | None, o.option("--output", "-o", value="OUT", help="Write a .csv file instead of printing.")
    ] = None,
    overwrite: o.Overwrite = False,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    segments: o.Segments = None,
    allow_remote: o.AllowRemote = False,
    pool: Annotated[
        bool, typer.Option("--pool/--no-pool", help="One label for each recording, or one for each of its windows.")
    ] = True,
    backend: o.Backend = "auto",
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Label new audio with a saved model.

    Each recording is heard whole, in windows as long as the model's clips.

    \b
    Examples:
      asvd predict genre.skops ~/Downloads
      asvd predict genre.skops music.parquet -o predicted.csv
    """
    from ..analysis import predict
    from ..analysis.lines import write_csv
    from ..system.files import check_output

    if output:
        check_output(output, (".csv",), overwrite, source=inputs[0])
    with progress_bar() as progress:
        lists: dict[str, Any] = {"encoding": encoding, "root": root, "path_column": path_column, "segments": segments}
        result = predict(
            model, inputs, **lists, allow_remote=allow_remote, pool=pool, backend=backend, jobs=jobs, progress=progress
        )
    rows: Sequence[Mapping[str, Any]] = result["predictions"]
    labels = result["labels"]
    failed = [row for row in rows if row["error"]]
    answer = PRINTERS[result["task"]].prediction_columns
    if output:
        names = ["path", "start_s", *answer, "error"]
        cells = ([*(row[name] for name in names), *map((row.get("probabilities") or {}).get, labels)] for row in rows)
        write_csv(output, [*names, *(f"p_{label}" for label in labels)], cells)
        say(f"{output}: {counted(len(rows), 'row')}.")
    if as_json:
        print_json(result)
    elif not output:
        names = [*(["path", "start_s"] if any(row["start_s"] for row in rows) else ["path"]), *answer]
        print_table(
            names, ([percent(row[name]) if name == "probability" else row[name] for name in names] for row in rows)
        )
    for row in failed[:5]:
        say(f"No label: {row['path']}: {row['error']}")
    if failed:
        say(f"{len(failed):,} of {counted(len(rows), 'row')} got no label.")
        raise typer.Exit(2 if len(failed) == len(rows) else 1)
