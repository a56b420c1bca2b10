"""Reads the label's columns as a target, and chooses its task."""

import collections
import fnmatch
import re
from collections.abc import Iterable

import numpy as np

from ...errors import AsvdError
from ...notices import GuessWarning, warn
from ...table.schema import FILE_COLUMNS
from ..checks import as_names
from ..data.cells import folded, number_in, numbers_of
from ..data.naming import folders_named_after
from ..data.table import TableView
from ..data.task import Target
from ..options import Options
from .classification import CLASSIFICATION
from .regression import REGRESSION
from .tagging import TAGGING

TASKS = {task.name: task for task in (CLASSIFICATION, REGRESSION, TAGGING)}
MAX_USUAL_CLASS_IDS = 10
_LIKE_A_NUMBER = re.compile(r"[-+$€£ ]*\d+([.,]\d+)+[ %€]*|[-+ ]*([$€£] ?\d+|\d+ ?[%€])")
_MEASURE_COLUMN = re.compile(r"(?i)(.*[\s_])?(year|bpm|tempo)")
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}


def find_target(view: TableView, options: Options) -> Target:
    """The target that the options `label` and `task` name."""
    names = as_names("label", options.label)
    if columns := _flag_columns(view, names):
        if options.task and not options.tags:
            raise AsvdError(f"several columns are tags, so --task {options.task} needs a single one as the label")
        flags = np.column_stack([_flags(view, name) for name in columns])
        return Target(TAGGING, columns, columns, flags, np.any([view.text(name) != "" for name in columns], axis=0))
    column = view.find(names[0])
    if column == "label" and (kind := folders_named_after(view.table)):
        column = "tag_genre"
        warn(f"The folders are named after {kind}s, so the labels are the genres in the files' tags.", GuessWarning)
    return _READERS[options.task](view, column)


def no_target(view: TableView) -> Target:
    """The target of a table without labels: one nameless class, which no row is known to have."""
    return Target(CLASSIFICATION, [], [""], np.zeros(len(view), int), np.zeros(len(view), bool))


def _classes_or_numbers(view: TableView, column: str) -> Target:
    numbers = numbers_of(view.column(column))
    if numbers is not None and _is_quantity(numbers[~np.isnan(numbers)], column):
        return _regression_target(column, numbers)
    target = _classes(view, column)
    _warn_of_other_readings(target.names)
    return target


def _numbers(view: TableView, column: str) -> Target:
    numbers = numbers_of(view.column(column))
    if numbers is None:
        wrong = next((text for text in view.text(column) if number_in(text) is None), "")
        raise AsvdError(f"--task regression needs numbers, but the column {column!r} holds text such as {wrong[:40]!r}")
    return _regression_target(column, numbers)


def _regression_target(column: str, numbers: np.ndarray) -> Target:
    return Target(REGRESSION, [column], [], numbers, ~np.isnan(numbers))


def _classes(view: TableView, column: str) -> Target:
    cells = view.text(column)
    spellings = _usual_spellings(cells)
    texts = np.array([spellings[cell] for cell in cells], object)
    names, codes = np.unique(texts, return_inverse=True)
    return Target(CLASSIFICATION, [column], names.tolist(), codes, texts != "")


def _is_quantity(numbers: np.ndarray, column: str) -> bool:
    distinct = np.unique(numbers)
    is_measure = len(distinct) > MAX_USUAL_CLASS_IDS and _MEASURE_COLUMN.fullmatch(column)
    if is_measure or (len(distinct) > 2 and (distinct % 1).any()):
        warn(
            f"The column {column!r} holds numbers, so this is regression; --task classification makes classes.",
            GuessWarning,
        )
        return True
    if len(distinct) > MAX_USUAL_CLASS_IDS:
        warn(
            f"Taking the whole numbers in {column!r} for classes; --task regression takes them for a quantity.",
            GuessWarning,
        )
    return False


def _usual_spellings(labels: Iterable[str]) -> dict[str, str]:
    """For each label, the commonest of those that differ from it only in capitals or spaces."""
    counts = collections.Counter(labels)
    usual: dict[str, str] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        usual.setdefault(folded(label), label.strip())
    return {label: usual[folded(label)] for label in counts}


def _warn_of_other_readings(names: list[str]) -> None:
    """Says if labels that were taken for classes look like numbers or tags."""
    words = [name for name in names if number_in(name) is None]
    are_mostly_numbers = len(names) > max(MAX_USUAL_CLASS_IDS, 2 * len(words))
    if words and (are_mostly_numbers or all(map(_LIKE_A_NUMBER.fullmatch, words))):
        warn(
            f"Most labels are numbers, but {words[0][:40]!r} is none, so all {len(names):,} are taken for classes.",
            GuessWarning,
        )
    if several := next((name for name in names if ";" in name), None):
        warn(f"A label such as {several!r} is one class here; --tags takes it for several tags.", GuessWarning)


def _flag_columns(view: TableView, given: list[str]) -> list[str]:
    """The columns of 0 and 1 that several names, or a pattern, stand for; none for a single name."""
    if not any(given):
        raise AsvdError("name a column as the label")
    if len(given) == 1 and (given[0].lower() in map(str.lower, view.names) or not re.search("[,*?]", given[0])):
        return []
    columns = []
    for name in (part.strip() for item in given for part in ([item] if item in view.names else item.split(","))):
        if not re.search("[*?]", name):
            columns.append(view.find(name))
            continue
        matches = [each for each in fnmatch.filter(view.table.column_names, name) if each not in FILE_COLUMNS.names]
        if not (flagged := [each for each in matches if _holds_flags(view.text(each))]):
            raise AsvdError(f"no column of 0 and 1 matches {name!r}")
        columns += flagged
    return list(dict.fromkeys(columns))


def _holds_flags(texts: np.ndarray) -> bool:
    distinct = {text.lower() for text in set(texts)}
    return distinct <= _TRUTHS.keys() and distinct != {""}


def _flags(view: TableView, column: str) -> np.ndarray:
    texts = view.text(column)
    if wrong := next((text for text in set(texts) if text.lower() not in _TRUTHS), None):
        raise AsvdError(f"as one of several labels, the column {column!r} must hold 0 and 1, not {wrong!r}")
    return np.array([_TRUTHS[text.lower()] for text in texts], bool)


def _tags(view: TableView, column: str) -> Target:
    texts = view.text(column)
    if _holds_flags(texts):
        return Target(TAGGING, [column], [column], _flags(view, column)[:, None], texts != "")
    parted = {text: {tag.strip() for tag in re.split("[;|,]", text)} - {""} for text in set(texts)}
    spellings = _usual_spellings(tag for text in texts for tag in parted[text])
    indices = {tag: index for index, tag in enumerate(sorted(set(spellings.values())))}
    flags = np.zeros((len(texts), len(indices)), bool)
    for row, text in enumerate(texts):
        flags[row, [indices[spellings[tag]] for tag in parted[text]]] = True
    return Target(TAGGING, [column], list(indices), flags, flags.sum(axis=1) > 0)


_READERS = {None: _classes_or_numbers, CLASSIFICATION.name: _classes, REGRESSION.name: _numbers, TAGGING.name: _tags}
