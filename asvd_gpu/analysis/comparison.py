"""How descriptors differ between labels (Melo et al. 2020), go with a number, or differ for tags."""

from typing import Any, cast

import numpy as np

from ..errors import AsvdError
from ..notices import DroppedRowsWarning, warn
from ..system.paths import StrPath
from .data.cells import plain
from .data.checks import check_texts
from .data.dataset import Dataset, dataset, require_variety
from .data.groups import independent
from .data.table import Features, TableView, Where
from .data.targets import REGRESSION, TAGS, find_target, task_of
from .progress import counting, in_parallel, working
from .results import Comparison
from .stats.class_tests import by_class
from .stats.distributions import correlation_with, correlations
from .stats.tag_tests import by_tag

MAX_CLASSES = 300
_MAX_PAIRS = 1_000_000


def compare(
    table: Any,
    features: Features = None,
    *,
    label: str | list[str] = "label",
    labels: Any = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    where: Where = None,
    task: str | None = None,
    tags: bool = False,
    min_class: int | None = None,
    group: str | None = None,
    pairs: bool | None = None,
) -> Comparison:
    """Statistical tests of how each descriptor differs between labels.

    Classes get their means in rising order, ANOVA with Tukey's test, Welch's ANOVA with the Games-Howell test, and
    effect sizes. A number gets its correlations. Each tag is tested against the whole collection. The tests are over
    files, and a null is left out of its own descriptor only.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.
        label: The column to explain. Several names, or a pattern, are tags with a column of 0 and 1 each.
        labels: A list of files, or a data frame, whose columns are joined to the table first.
        encoding: The code page of that list, if it is not Unicode.
        root: Join that list only to the files below this folder or archive.
        path_column: The column of that list which names the files.
        where: Conditions that a row must all meet, such as "subset=small" or "tag_year>=1990".
        task: "classification", "regression" or "tags". By default, numbers that are not all whole are regression.
        tags: The same as `task="tags"`: a label holds several tags, separated by a semicolon, a bar or a comma.
        min_class: Leave out classes and tags with fewer rows. By default every class stays, and tags need 5.
        group: A column, such as the artist, whose values are tested in place of files.
        pairs: Whether each pair of classes is listed. By default they are, up to a million in all.

    Returns:
        A `Comparison`, whose `descriptors` has the tests of each column.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    References:
        Melo et al. (2020) for classes; Streich and Herrera (2005) for tags.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> analysis.compare(table)["descriptors"]["level"]["by_label"]["loud"]["mean"]
        24.5
    """
    check_texts(task=task, group=group)
    task = task_of(task, tags)
    view = TableView(table, labels, encoding, root, path_column, where, several=task == TAGS)
    target = find_target(view, label, task)
    columns = view.columns(features, apart=[*target.columns, group])
    data = dataset(view, target, columns, min_class, keeps_untagged=target.task == TAGS)
    require_variety(view, data)
    data, units = independent(view, data, group)
    about = {"rows": data.counts, "task": data.task, "units": units}
    with working("Testing descriptors", len(columns)) as advance, np.errstate(all="ignore"):
        tests = dict(zip(columns, counting(tests_of(data, pairs), advance)))
        if data.task == TAGS:
            tested = {name: each for name, each in tests.items() if each}
            return cast(Comparison, about | {"tags": data.names, "rare_tags": data.left_out, "descriptors": tested})
        matrix = {"columns": columns, "matrix": plain(correlations(data.values))}
    return cast(Comparison, about | {"labels": data.names, "descriptors": tests, "correlations": matrix})


def tests_of(data: Dataset, pairs: bool | None = None) -> Any:
    """Yields each column's, for rows that are independent."""
    if data.task not in (REGRESSION, TAGS):
        pairs = _may_list_pairs(data, pairs)

    def test(place: int) -> dict[str, Any] | None:
        values = data.values[:, place].astype(float)
        is_defined = ~np.isnan(values)
        values, y = values[is_defined], data.y if is_defined.all() else data.y[is_defined]
        if data.task == REGRESSION:
            return plain(correlation_with(values, y))
        return by_tag(values, y, data.names) if data.task == TAGS else by_class(values, y, data.names, bool(pairs))

    return in_parallel(test, range(len(data.columns)))


def _may_list_pairs(data: Dataset, pairs: bool | None) -> bool:
    count = len(data.names)
    if count > MAX_CLASSES:
        raise AsvdError(f"there are {count:,} labels, past the limit of {MAX_CLASSES} for comparing all pairs")
    if count == data.counts["used"]:
        raise AsvdError("every class has one row, so there is no spread to compare their means with")
    if count == len(data.y):
        warn("Every class has one file or group, so its mean cannot be tested.")
    if pairs is None and (total := count * (count - 1) // 2 * len(data.columns)) > _MAX_PAIRS:
        warn(
            f"The {total:,} pairs of labels are counted, but not listed. Choose fewer features, or pass --pairs.",
            DroppedRowsWarning,
        )
        return False
    return pairs is not False
