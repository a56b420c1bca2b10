"""Commands that fit classifiers."""

from typing import Annotated, Any

import typer

from ..errors import counted
from . import options as o
from .printing import percent, print_json, print_table, progress_bar, say, show

ShuffleSeed = Annotated[int, o.option(value="N", help="Seeds folds and classifiers. Default: 0.")]


def evaluate(
    table: o.Table,
    features: Annotated[
        list[str] | None,
        o.option(value="SETS|COLUMNS", help="With commas; repeat the option to compare. Default: all."),
    ] = None,
    classifier: Annotated[
        list[str] | None, o.option(value="NAMES", help=f"{o.CLASSIFIER_NAMES}. Default: logistic.")
    ] = None,
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    group: o.Group = None,
    split: Annotated[str | None, o.option(value="COLUMN", help="Use its train and test rows instead of folds.")] = None,
    folds: Annotated[int | None, o.option(value="N", help="Default: 5.")] = None,
    repeats: Annotated[int | None, o.option(value="N", help="Default: 5.")] = None,
    selection: o.Selection = None,
    preset: Annotated[
        str | None, o.option(value="melo|serra", help="That paper's features, classifiers and folds.")
    ] = None,
    seed: ShuffleSeed = 0,
    as_json: o.Json = False,
) -> None:
    """Cross-validate classifiers on a labelled table.

    \b
    Examples:
      asvd evaluate all.parquet --group artist
      asvd evaluate all.parquet --features asvd --features asvd,aspd
      asvd evaluate all.parquet --classifier logistic,svm-rbf
      asvd evaluate all.parquet --preset melo
    """
    arguments = o.passed_on(locals())
    from ..analysis import evaluate

    result = evaluate(**arguments)
    (print_json if as_json else _print_evaluation)(result)


def _print_evaluation(result: dict[str, Any]) -> None:
    protocol, results, labels = result["protocol"], result["results"], result["labels"]
    method = (
        f"The split in {protocol['split']}"
        if protocol["split"]
        else f"{counted(protocol['repeats'], 'repeat')} of {protocol['folds']} folds"
    )
    show(f"{method}. The largest class alone would score {percent(result['chance'])}.")
    rows = [
        (
            each["features"],
            each["classifier"],
            percent(each["accuracy"]),
            percent(each["accuracy_std"]),
            each["roc_area"],
        )
        for each in results
    ]
    print_table(["features", "classifier", "accuracy", "± by fold", "ROC area"], rows)
    best = max(results, key=lambda each: each["accuracy"])
    show()
    show(f"Confusion of {best['features']} with {best['classifier']}, over all repeats; a row is a true label:")
    confusion = [
        (f"{number} {label}", *counts, percent(best["recall"][label]))
        for number, (label, counts) in enumerate(zip(labels, best["confusion"]), 1)
    ]
    print_table(["", *(str(number + 1) for number in range(len(labels))), "recall"], confusion)


def train(
    table: o.Table,
    output: Annotated[str, o.option("--output", "-o", value="MODEL", help="The file to save, such as genre.skops.")],
    features: o.Columns = None,
    classifier: Annotated[str, o.option(value="NAME", help=f"{o.CLASSIFIER_NAMES}. Default: logistic.")] = "logistic",
    label: o.Label = "label",
    labels: o.Labels = None,
    encoding: o.Encoding = None,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    selection: o.Selection = "none",
    seed: ShuffleSeed = 0,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Fit a classifier and save it with the table's extraction settings.

    \b
    Example:
      asvd train music.parquet -o genre.skops
    """
    arguments = o.passed_on(locals())
    from ..analysis import train

    result = train(**arguments)
    if as_json:
        print_json(result)
    say(f"{output}: {classifier} on {counted(len(result['columns']), 'descriptor')}, {len(result['labels'])} labels.")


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
    backend: o.Backend = "auto",
    jobs: o.Jobs = None,
    as_json: o.Json = False,
) -> None:
    """Label new audio with a saved model.

    \b
    Examples:
      asvd predict genre.skops ~/Downloads
      asvd predict genre.skops music.parquet -o predicted.csv
    """
    from ..analysis import predict
    from ..analysis.exporting import write_csv
    from ..system.files import check_output

    if output:
        check_output(output, (".csv",), overwrite, source=inputs[0])
    with progress_bar() as progress:
        lists: dict[str, Any] = {"encoding": encoding, "root": root, "path_column": path_column, "segments": segments}
        result = predict(
            model, inputs, **lists, allow_remote=allow_remote, backend=backend, jobs=jobs, progress=progress
        )
    rows, labels = result["predictions"], result["labels"]
    failed = [row for row in rows if row["error"]]
    if output:
        names = ["path", "start_s", "label", "probability", "error"]
        cells = ([*(row[name] for name in names), *map((row["probabilities"] or {}).get, labels)] for row in rows)
        write_csv(output, [*names, *(f"p_{label}" for label in labels)], cells)
        say(f"{output}: {counted(len(rows), 'row')}.")
    if as_json:
        print_json(result)
    elif not output:
        where = ["path", "start_s"] if any(row["start_s"] for row in rows) else ["path"]
        print_table(
            [*where, "label", "probability"],
            [(*(row[name] for name in where), row["label"], percent(row["probability"])) for row in rows],
        )
    for row in failed[:5]:
        say(f"No label: {row['path']}: {row['error']}")
    if failed:
        say(f"{len(failed):,} of {counted(len(rows), 'row')} got no label.")
        raise typer.Exit(2 if len(failed) == len(rows) else 1)
