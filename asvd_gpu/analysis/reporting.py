"""What the report says about a table."""

import os
from typing import Any

import numpy as np

from ..errors import AsvdError
from ..plots.report import render
from ..system.files import StrPath, check_output, replacing
from .cells import plain
from .checks import check_path, check_texts
from .data import Dataset, dataset, describe_counts
from .findings import findings_of, manageable
from .groups import independent
from .inventory import causes
from .naming import label_advice
from .progress import working
from .study import Features, Study, Where
from .targets import TAGS, find_target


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
) -> dict[str, Any]:
    """Write failures by cause, the ranking, distributions with their tests, evaluations and settings.

    A part that the labels do not allow, such as a classifier for one class, says why instead.

    Args:
        table, features, label, labels, encoding, root, path_column, where, task, min_class: As for `compare`.
        output: The .html file to write.
        group: A column, such as the artist, whose values are tested in place of files and stay in one fold.
        overwrite: Replace `output` if it exists.
    """
    check_path("output", output)
    check_texts(task=task, group=group)
    check_output(output, (".html", ".htm"), overwrite)
    study = Study(table, labels, encoding, root, path_column, where)
    target = find_target(study, label, task)
    if target.task == TAGS:
        raise AsvdError("the report takes one label; for tags, use `asvd compare --tags` and `asvd evaluate --tags`")
    data = dataset(study, target, study.columns(features, apart=[*target.columns, group]), min_class)
    content: dict[str, Any] = {"rows": data.counts, "task": data.task}
    content |= {"failures": causes(study, "error"), "warnings": causes(study, "warnings")}
    data, notes = manageable(data)
    notes[:0] = filter(None, [label_advice(study.table, target.columns[0])])
    means, units = independent(study, data, group)
    content |= {"labels": data.names, "units": units, "notes": notes} | findings_of(study, data, means, group, notes)
    with working("Drawing the page"):
        page = render(
            content,
            {name: _by_label(means, name) for name in content["distributions"]},
            title=os.path.basename(study.name.rstrip("/")),
            counts=describe_counts(data.counts),
            metadata=None if study.is_assumed else study.metadata,
            label=target.columns[0],
            group=group,
        )
    with replacing(output) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return plain(content)


def _by_label(data: Dataset, column: str) -> dict[str, np.ndarray]:
    values = data.values[:, data.columns.index(column)]
    return {
        name: own
        for code, name in enumerate(data.names)
        if len(own := values[(data.truth == code) & ~np.isnan(values)])
    }
