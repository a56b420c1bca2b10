"""Which descriptors tell most about the labels."""

from typing import Any

from ..errors import AsvdError
from ..system.files import StrPath
from .classifiers import check_names
from .data import Dataset, Features, Study, plain
from .evaluation import score
from .folds import Fold, cross_validation, find_groups
from .information import gain_ratio


def rank(
    table: Any,
    features: Features = None,
    *,
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    group: str | None = None,
    classifier: str = "naive-bayes",
    folds: int = 5,
    top: int | None = None,
) -> dict[str, Any]:
    """Descriptors by falling gain ratio, each with the cross-validated accuracy of `classifier` on it alone."""
    check_names([classifier], "none")
    if top is not None and top < 1:
        raise AsvdError(f"top must be 1 or more, not {top}")
    study = Study(table, labels, encoding, root, path_column)
    data = study.dataset(study.columns(features), label)
    splits = cross_validation(data, find_groups(study, data, group), folds, 1, 0)
    return {"rows": data.counts, "classifier": classifier, "ranking": ranking(data, classifier, splits, top)}


def ranking(data: Dataset, classifier: str, splits: list[list[Fold]] | None, top: int | None) -> list[dict[str, Any]]:
    ratios = {name: gain_ratio(values, data.codes) for name, values in zip(data.columns, data.values.T)}
    return plain(
        [
            {
                "column": name,
                "gain_ratio": ratios[name],
                "accuracy": splits and score(data, [name], [classifier], splits)[0]["accuracy"],
            }
            for name in sorted(ratios, key=lambda name: -ratios[name])[:top]
        ]
    )
