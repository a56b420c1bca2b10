"""How descriptors differ between labels (Melo et al. 2020), go with a number, or differ for tags."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from .data.dataset import Dataset, dataset
from .data.groups import grouping_of, independent
from .data.table import Features, TableView
from .options import Options, takes_options
from .progress import counting, in_parallel, working
from .results import Comparison
from .tasks.targets import find_target
from .tracks.related_rows import related_rows


@takes_options
def compare(table: Any, features: Features = None, *, options: Options) -> Comparison:
    """Statistical tests of how each descriptor differs between labels.

    Classes get their means in rising order, ANOVA with Tukey's test, Welch's ANOVA with the Games-Howell test, and
    effect sizes. A number gets its correlations. Each tag is tested against the whole collection. The tests are over
    artists, or else files, and a null is left out of its own descriptor only.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.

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
    view = TableView(table, options)
    target = find_target(view, options)
    grouping = grouping_of(view, target, options.group)
    columns = view.columns(features, apart=[*target.columns, *grouping.columns])
    data = dataset(view, target, columns, options.min_class, keeps_unlabelled=target.task.compares_unlabelled_rows)
    data.task.require_variety(view.name, data)
    data, units = independent(view, data, grouping, related_rows(view, data, grouping))
    about = {"rows": data.counts, "task": data.task.name, "units": units}
    with working("Testing descriptors", len(columns)) as advance, np.errstate(all="ignore"):
        tests = dict(zip(columns, counting(column_tests(data, options.pairs), advance)))
        return cast(Comparison, about | data.task.comparison(data, tests))


def column_tests(data: Dataset, pairs: bool | None = None) -> Iterator[dict[str, Any] | None]:
    """The results of each descriptor's tests. The rows must be independent of each other."""
    test = data.task.column_test(data, pairs)

    def test_column(index: int) -> dict[str, Any] | None:
        values = data.values[:, index].astype(float)
        is_defined = ~np.isnan(values)
        return test(values[is_defined], data.y if is_defined.all() else data.y[is_defined])

    return in_parallel(test_column, range(len(data.columns)))
