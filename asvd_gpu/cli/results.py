"""What the analysis commands print for people."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..errors import counted
from .printing import cell, percent, print_table, say, show

Result = Mapping[str, Any]
_IN_DETAIL = 24
_STRONGEST = 10
_MAX_MATRIX_CLASSES = 30


def print_comparison(result: Result) -> None:
    PRINTERS[result["task"]].comparison(result)


def _print_correlations(result: Result) -> None:
    names, matrix = result["correlations"].values()
    pairs = [(names[a], names[b], r) for b, row in enumerate(matrix) for a, r in enumerate(row[:b]) if r is not None]
    if pairs:
        show()
        print_table(["strongest correlations", "", "r"], sorted(pairs, key=lambda pair: -abs(pair[2]))[:_STRONGEST])


def _print_classes(result: Result) -> None:
    descriptors = result["descriptors"]
    if len(descriptors) > _IN_DETAIL:
        say(f"Means by label are printed for up to {_IN_DETAIL} descriptors; choose with --features, or use --json.")
    for name, tests in descriptors.items() if len(descriptors) <= _IN_DETAIL else ():
        print_table(
            [name, "n", "mean", "deviation"], [(label, *row.values()) for label, row in tests["by_label"].items()]
        )
        show()
    rows = [
        (
            name,
            *_values(each["anova"], "f", "p"),
            *map(percent, _values(each["tukey"], "share_different")),
            *_values(each["welch"], "p"),
            *map(percent, _values(each["games_howell"], "share_different")),
            *map(percent, _values(each["effect_size"], "omega_squared")),
        )
        for name, each in descriptors.items()
    ]
    print_table(["descriptor", "ANOVA F", "p", "Tukey", "Welch p", "Games-Howell", "ω²"], rows)
    show()
    show("Tukey and Games-Howell: the pairs of labels that differ. ω²: the variance that the labels explain.")
    show("Where the labels' deviations or sizes differ, trust Welch and Games-Howell.")
    _print_correlations(result)


def _print_numbers(result: Result) -> None:
    descriptors = result["descriptors"]
    rows: list[Any] = [
        (name, each["n"], *_values(each["pearson"], "r", "p"), *_values(each["spearman"], "r", "p"))
        for name, each in descriptors.items()
    ]
    print_table(
        ["descriptor", "n", "Pearson r", "p", "Spearman r", "p"], sorted(rows, key=lambda row: -abs(row[4] or 0))
    )
    _print_correlations(result)


def _values(test: Result | None, *names: str) -> list[Any]:
    return [test and test[name] for name in names]


def _print_tags(result: Result) -> None:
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
            for tag, each in sorted(whole["tags"].items(), key=lambda item: item[1]["t"] or 0)
        ]
        print_table(["tag", "n", "mean", "Lilliefors p", "t", "differs at 1%", "deciles p"], rows)
        show()


def print_ranking(result: Result) -> None:
    titles = PRINTERS[result["task"]].ranking
    rows = [[each["column"], *(_figure(each, key) for key in titles)] for each in result["ranking"]]
    print_table(["descriptor", *titles.values()], rows)


def print_evaluation(result: Result) -> None:
    printer = PRINTERS[result["task"]]
    protocol = result["protocol"]
    if protocol["split"]:
        method = f"The {counted(protocol['folds'], 'fold') if protocol['folds'] else 'split'} in {protocol['split']}"
    else:
        method = f"{counted(protocol['repeats'], 'repeat')} of {protocol['folds']} folds"
    method += f" by {protocol['group']}" if protocol["group"] else ""
    show(f"{method}. {printer.baseline(result)}")

    main_key = next(iter(printer.figures))
    header = ["features", "classifier", *printer.figures.values()]
    if "validation" in result:
        header.append("on validation")
    rows = []
    for each in result["results"]:
        rows.append([each["features"], _learner(each), *(_figure(each, key) for key in printer.figures)])
        if "validation" in each:
            rows[-1].append(_figure(each["validation"], main_key))
    print_table(header, rows)
    best = max(result["results"], key=lambda each: _or_worst(each.get("validation", each)[main_key]))
    name = f"{best['features']} with {_learner(best)}"
    if len(scores := best[f"{main_key}_by_fold"]) > 1:
        show()
        show(f"Each fold's {printer.figures[main_key]} of {name}, repeat after repeat:")
        cells = [cell(_figure({main_key: score}, main_key)) for score in scores]
        for first in range(0, len(cells), protocol["folds"]):
            show("  ".join(each.rjust(7) for each in cells[first : first + protocol["folds"]]))
    if printer.details:
        show()
        printer.details(best, name)


def _or_worst(score: float | None) -> float:
    return -math.inf if score is None else score


def _figure(result: Result, key: str) -> Any:
    return percent(result[key]) if "accuracy" in key else result[key]


def _learner(result: Result) -> str:
    return f"knn, k={result['k']}" if "k" in result else result["classifier"]


def _print_by_tag(result: Result, name: str) -> None:
    show(f"Each tag, by {name}:")
    print_table(["tag", "n", "ROC area", "PR area"], [(tag, *each.values()) for tag, each in result["by_tag"].items()])


def _print_confusion(result: Result, name: str) -> None:
    recall = result["recall"]
    if len(recall) > _MAX_MATRIX_CLASSES:
        show(f"Recall of {name}; --json also has the confusion matrix:")
        print_table(["label", "recall"], [(label, percent(share)) for label, share in recall.items()])
        return
    show(f"Confusion of {name}, over all repeats; a row is a true label:")
    rows = [
        (f"{number} {label}", *counts, percent(recall[label]))
        for number, (label, counts) in enumerate(zip(recall, result["confusion"]), 1)
    ]
    print_table(["", *(str(number + 1) for number in range(len(recall))), "recall"], rows)


class TaskPrinter(NamedTuple):
    """How the results of one task are printed."""

    comparison: Callable[[Result], None]
    baseline: Callable[[Result], str]
    figures: dict[str, str]
    """The titles of an evaluation's columns, by key. The first is the main figure."""
    details: Callable[[Result, str], None] | None
    """Prints more about the best result of an evaluation."""
    ranking: dict[str, str]
    """The titles of a ranking's columns, by key."""
    prediction_columns: list[str]


PRINTERS = {
    "classification": TaskPrinter(
        _print_classes,
        lambda result: f"The largest class alone would score {percent(result['chance'])}.",
        {"accuracy": "accuracy", "accuracy_std": "± by fold", "balanced_accuracy": "balanced", "roc_area": "ROC area"},
        _print_confusion,
        {"gain_ratio": "gain ratio", "accuracy": "accuracy alone", "balanced_accuracy": "balanced"},
        ["label", "probability"],
    ),
    "regression": TaskPrinter(
        _print_numbers,
        lambda result: f"The mean alone would be off by {cell(result['baseline_mean_absolute_error'])} on average.",
        {"r2": "R²", "r2_std": "± by fold", "mean_absolute_error": "mean absolute error"},
        None,
        {"spearman": "Spearman r", "r2": "R² alone", "mean_absolute_error": "mean absolute error"},
        ["value"],
    ),
    "tags": TaskPrinter(
        _print_tags,
        lambda result: f"Guessing would give a ROC area of 0.5, and a PR area of {cell(result['baseline_pr_area'])}.",
        {
            "roc_area": "mean ROC area",
            "pr_area": "mean PR area",
            "micro_roc_area": "pooled ROC",
            "micro_pr_area": "pooled PR",
        },
        _print_by_tag,
        {},
        ["tags"],
    ),
}
