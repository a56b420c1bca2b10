"""What the analysis commands print for people."""

from collections.abc import Mapping
from typing import Any

from ..errors import counted
from .printing import cell, percent, print_table, say, show

Result = Mapping[str, Any]
_IN_DETAIL, _STRONGEST, _MAX_MATRIX_CLASSES = 24, 10, 30


def print_comparison(result: Result) -> None:
    if result["task"] == "tags":
        _print_tags(result)
        return
    (_print_numbers if result["task"] == "regression" else _print_classes)(result["descriptors"])
    names, matrix = result["correlations"].values()
    pairs = [(names[a], names[b], r) for b, row in enumerate(matrix) for a, r in enumerate(row[:b]) if r is not None]
    if pairs:
        show()
        print_table(["strongest correlations", "", "r"], sorted(pairs, key=lambda pair: -abs(pair[2]))[:_STRONGEST])


def _print_classes(descriptors: Result) -> None:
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


def _print_numbers(descriptors: Result) -> None:
    rows: list[Any] = [
        (name, each["n"], *_values(each["pearson"], "r", "p"), *_values(each["spearman"], "r", "p"))
        for name, each in descriptors.items()
    ]
    print_table(
        ["descriptor", "n", "Pearson r", "p", "Spearman r", "p"], sorted(rows, key=lambda row: -abs(row[4] or 0))
    )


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
    if result["task"] == "regression":
        header = ["Spearman r", "R² alone", "mean absolute error"]
        rows = [list(each.values()) for each in result["ranking"]]
    else:
        header = ["gain ratio", "accuracy alone", "balanced"]
        rows = [[name, ratio, *map(percent, rest)] for name, ratio, *rest in map(dict.values, result["ranking"])]
    print_table(["descriptor", *header], rows)


def print_evaluation(result: Result) -> None:
    protocol, results, task = result["protocol"], result["results"], result["task"]
    if protocol["split"]:
        method = f"The {counted(protocol['folds'], 'fold') if protocol['folds'] else 'split'} in {protocol['split']}"
    else:
        method = f"{counted(protocol['repeats'], 'repeat')} of {protocol['folds']} folds"
    if task == "regression":
        show(f"{method}. The mean alone would be off by {cell(result['baseline_mean_absolute_error'])} on average.")
        figures = {"r2": "R²", "r2_std": "± by fold", "mean_absolute_error": "mean absolute error"}
    elif task == "tags":
        show(f"{method}. Guessing would give a ROC area of 0.5, and a PR area of {cell(result['baseline_pr_area'])}.")
        figures = {"roc_area": "mean ROC area", "pr_area": "mean PR area"}
        figures |= {"micro_roc_area": "pooled ROC", "micro_pr_area": "pooled PR"}
    else:
        show(f"{method}. The largest class alone would score {percent(result['chance'])}.")
        figures = {
            "accuracy": "accuracy",
            "accuracy_std": "± by fold",
            "balanced_accuracy": "balanced",
            "roc_area": "ROC area",
        }
    main, validates = next(iter(figures)), "validation" in result

    def shown(key: str, value: Any) -> Any:
        return percent(value) if "accuracy" in key else value

    rows = [
        [each["features"], _learner(each), *(shown(key, each[key]) for key in figures)]
        + ([shown(main, each["validation"][main])] if validates else [])
        for each in results
    ]
    print_table(["features", "classifier", *figures.values(), *["on validation"] * validates], rows)
    best = max(results, key=lambda each: each.get("validation", each)[main] or 0)
    if task != "regression":
        show()
        (_print_by_tag if task == "tags" else _print_confusion)(best, f"{best['features']} with {_learner(best)}")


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
