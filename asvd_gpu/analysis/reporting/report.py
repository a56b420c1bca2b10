"""What the report says about a table."""

import os
from typing import Any, cast

from ...errors import AsvdError
from ...features import NAMES, built_in
from ...plots.report import render
from ...plots.style import without_controls
from ...system.files import check_output, replacing
from ...system.paths import StrPath
from ..data.cells import plain
from ..data.checks import check_path, check_texts
from ..data.dataset import dataset, describe_counts
from ..data.table import Features, TableView, Where
from ..data.targets import TAGS, Target, find_target, no_target
from ..progress import working
from ..results import Report
from ..tracks.copies import DuplicateFinder
from ..tracks.space import default_columns
from .charts import Charts
from .findings import findings_of
from .inventory import causes, inventory
from .overview import Overview


def report(
    table: Any,
    output: StrPath,
    features: Features = None,
    *,
    label: str = "label",
    labels: Any = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    where: Where = None,
    task: str | None = None,
    min_class: int | None = None,
    group: str | None = None,
    overwrite: bool = False,
) -> Report:
    """Write one offline page about a collection.

    It shows what the table holds, how well the label can be predicted, a map, the descriptors that matter, duplicates,
    outliers, failures and settings. It needs no labels. A part that the table does not allow, such as a classifier for
    one class, says why instead.

    Args:
        table: A path or URL, a `pyarrow.Table`, or a pandas or polars frame.
        output: The .html file to write.
        features: Sets, columns, or patterns such as `aspd_mfcc_*`; by default every descriptor.
        label: The column to explain.
        labels: A list of files, or a data frame, whose columns are joined to the table first.
        encoding: The code page of that list, if it is not Unicode.
        root: Join that list only to the files below this folder or archive.
        path_column: The column of that list which names the files.
        where: Conditions that a row must all meet, such as "subset=small" or "tag_year>=1990".
        task: "classification" or "regression". By default, numbers that are not all whole are regression.
        min_class: Leave out classes with fewer rows. By default every class stays.
        group: A column, such as the artist, whose values are tested in place of files and stay in one fold.
        overwrite: Replace `output` if it exists.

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
    check_texts(task=task, group=group)
    check_output(output, (".html", ".htm"), overwrite)
    view = TableView(table, labels, encoding, root, path_column, where)
    target = _target(view, label, task)
    serving = [*target.columns, group]
    columns = view.columns(features, apart=serving) if view.descriptors or features else []
    copies = DuplicateFinder(view) if view.has_fingerprints() else None
    data = dataset(view, target, columns, min_class, keeps_untagged=not target.is_known.any())
    content: dict[str, Any] = {"rows": data.counts, "task": data.task, "collection": inventory(view, target)}
    findings = findings_of(view, data, group, copies)
    content |= findings.content | {"rows": findings.data.counts, "duplicates": copies.groups() if copies else None}
    del data, copies
    name = "".join(target.columns)
    content["notes"][:0] = filter(None, [target.advice])
    usual = columns if features else default_columns(view)
    landscape = Overview(view, [column for column in columns if column in usual])
    content |= {"outliers": landscape.outliers(), "axes": landscape.axes()}
    content = plain(content | {"failures": causes(view, "error"), "warnings": causes(view, "warnings")})
    pictures, places = Charts(view, target, list(content["collection"]["classes"])), landscape.map()
    with working("Drawing the page"):
        page = render(
            content,
            title=os.path.basename(view.name.rstrip("/")),
            counts=describe_counts(content["rows"]),
            metadata=None if view.lacks_metadata else view.metadata,
            label=name,
            group=group,
            sets=list(view.sets),
            meanings=_meanings(view),
            legend=pictures.legend,
            map=pictures.dots(landscape.rows[: len(places)], *places.T),
            mappable=landscape.total,
            papers=pictures.of_the_papers(landscape.rows),
            **pictures.of_the_label(findings, name),
        )
    with replacing(output) as temporary:
        temporary.write_text(without_controls(page), encoding="utf-8")
    return cast(Report, content)


def _target(view: TableView, label: str, task: str | None) -> Target:
    if label == "label" and not task and not any(each.lower().split("_")[-1] == label for each in view.names):
        return no_target(view)
    target = find_target(view, label, task)
    if target.task == TAGS:
        raise AsvdError("the report takes one label; for tags, use `asvd compare --tags` and `asvd evaluate --tags`")
    return target


def _meanings(view: TableView) -> dict[str, Any]:
    return {name: each for own in view.sets if own in NAMES for name, each in built_in(own).named_columns.items()}
