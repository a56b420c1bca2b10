"""What the report says about a table."""

import os
from typing import Any, cast

from ...features import NAMES, built_in
from ...plots.report import render
from ...plots.style import without_controls
from ...system.files import check_output, replacing
from ...system.paths import StrPath
from ..checks import check_path
from ..data.dataset import dataset, describe_counts
from ..data.groups import grouping_of
from ..data.table import Features, TableView
from ..data.task import Target
from ..json_values import plain
from ..options import Options, takes_options
from ..progress import working
from ..results import Report
from ..tasks.targets import find_target, no_target
from ..tracks.finder import DuplicateFinder
from ..tracks.groups import Copies
from ..tracks.space import default_columns
from .charts import Charts
from .findings import findings_of
from .inventory import causes, inventory
from .overview import Overview
from .paths import shortened
from .spread import quality_outliers, spreads


@takes_options
def report(table: Any, output: StrPath, features: Features = None, *, options: Options) -> Report:
    """Write one offline page about a collection.

    It shows what the table holds, the spread of tempo, key and loudness, how well the label can be predicted, a map,
    the descriptors that matter, duplicates, outliers, technical faults, failures and settings. It needs no labels. A
    part that the table does not allow, such as a classifier for one class, says why instead.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The .html file to write.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every set but `quality`.

    Returns:
        A `Report` with the figures on the page.

    Raises:
        AsvdError: If the table or an option is wrong. The message names the cause.

    Example:
        >>> from asvd_gpu import analysis
        >>> table = {"label": ["calm"] * 10 + ["loud"] * 10, "level": [*range(10), *range(20, 30)]}
        >>> analysis.report(table, "levels.html", overwrite=True)["collection"]["classes"]
        {'calm': 10, 'loud': 10}
    """
    check_path("output", output)
    check_output(output, (".html", ".htm"), options.overwrite)
    view = TableView(table, options)
    target = _target(view, options)
    task = target.task.require_single_label(
        "the report takes one label; for tags, use `asvd compare --tags` and `asvd evaluate --tags`"
    )
    grouping = grouping_of(view, target, options.group)
    excluded = [*target.columns, *grouping.columns]
    columns = view.columns(features or view.learnable, apart=excluded) if view.descriptors or features else []
    copies = DuplicateFinder([view]) if view.has_fingerprints() else None
    data = dataset(view, target, columns, options.min_class, keeps_unlabelled=not target.is_known.any())
    content: dict[str, Any] = {"rows": data.counts, "task": task.name, "collection": inventory(view, target)}
    findings = findings_of(view, task, data, grouping, copies)
    content |= findings.content | {
        "rows": findings.data.counts,
        "duplicates": Copies(copies).groups if copies else None,
    }
    del data, copies
    name = "".join(target.columns)
    usual = columns if features else default_columns(view)
    overview = Overview(view, [column for column in columns if column in usual])
    content |= {"outliers": overview.outliers(), "axes": overview.axes()}
    content |= {"spreads": spreads(view), "quality_outliers": quality_outliers(view)}
    content = plain(content | {"failures": causes(view, "error"), "warnings": causes(view, "warnings")})
    charts = Charts(view, target, list(content["collection"]["classes"]))
    coordinates = overview.map()
    with working("Drawing the page"):
        page = render(
            shortened(content, view),
            title=os.path.basename(view.name.rstrip("/")),
            counts=describe_counts(content["rows"]),
            metadata=None if view.lacks_metadata else view.metadata,
            label=name,
            is_numeric=not task.has_classes,
            group=grouping.name,
            sets=list(view.sets),
            meanings=_meanings(view),
            legend=charts.legend,
            map=charts.dots(overview.rows[: len(coordinates)], *coordinates.T),
            mappable=overview.total,
            papers=charts.of_the_papers(overview.rows),
            **charts.of_the_label(findings, name),
        )
    with replacing(output) as temporary:
        temporary.write_text(without_controls(page), encoding="utf-8")
    return cast(Report, content)


def _target(view: TableView, options: Options) -> Target:
    """The report needs no labels, unless the options ask for some."""
    has_label_column = any(name.lower().split("_")[-1] == "label" for name in view.names)
    if options.label == "label" and not options.task and not has_label_column:
        return no_target(view)
    return find_target(view, options)


def _meanings(view: TableView) -> dict[str, Any]:
    return {name: each for own in view.sets if own in NAMES for name, each in built_in(own).named_columns.items()}
