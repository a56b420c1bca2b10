"""What is to be told from the descriptors: a class, a number, or several tags."""

import collections
import fnmatch
import re
from typing import NamedTuple

import numpy as np

from ...errors import AsvdError, counted, require_choice
from ...notices import GuessWarning, warn
from ...table.schema import FILE_COLUMNS
from .cells import number_in, numbers_of
from .checks import as_names
from .naming import label_advice
from .table import TableView

CLASSIFICATION, REGRESSION, TAGS = TASKS = "classification", "regression", "tags"
MAX_USUAL_CLASS_IDS = 10
_LIKE_A_NUMBER = re.compile(r"[-+$€£ ]*\d+([.,]\d+)+[ %€]*|[-+ ]*([$€£] ?\d+|\d+ ?[%€])")
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}


class Target(NamedTuple):
    """`y` has, for each row of the study, a place in `names`; a number; or a flag for each of the `names`."""

    task: str
    columns: list[str]
    names: list[str]
    y: np.ndarray
    is_known: np.ndarray
    advice: str | None = None


def task_of(task: str | None, tags: bool = False) -> str | None:
    """From the two options that name it."""
    if task is not None:
        require_choice("task", task, TASKS)
        if tags and task != TAGS:
            raise AsvdError(f"--tags cannot be combined with --task {task}")
    return TAGS if tags else task


def find_target(view: TableView, label: str | list[str], task: str | None) -> Target:
    task = task_of(task)
    if columns := _flag_columns(view, as_names("label", label)):
        if task not in (None, TAGS):
            raise AsvdError(f"several columns are tags, so --task {task} needs a single one as the label")
        flags = np.column_stack([_flags(view, name) for name in columns])
        return Target(TAGS, columns, columns, flags, np.any([view.text(name) != "" for name in columns], axis=0))
    column = view.find(as_names("label", label)[0])
    if advice := label_advice(view.table, column):
        warn(advice, GuessWarning)
    return _of_column(view, column, task)._replace(advice=advice)


def no_target(view: TableView) -> Target:
    return Target(CLASSIFICATION, [], [""], np.zeros(len(view), int), np.zeros(len(view), bool))


def _of_column(view: TableView, column: str, task: str | None) -> Target:
    if task == TAGS:
        return _tags(view, column)
    numbers = None if task == CLASSIFICATION else numbers_of(view.column(column))
    if task == REGRESSION and numbers is None:
        wrong = next((text for text in view.text(column) if number_in(text) is None), "")
        raise AsvdError(f"--task regression needs numbers, but the column {column!r} holds text such as {wrong[:40]!r}")
    if numbers is not None and (task or _is_quantity(numbers[~np.isnan(numbers)], column)):
        return Target(REGRESSION, [column], [], numbers, ~np.isnan(numbers))
    texts = view.text(column)
    names, codes = np.unique(texts, return_inverse=True)
    _remark_on(names.tolist(), is_guessed=task is None)
    return Target(CLASSIFICATION, [column], names.tolist(), codes, texts != "")


def _is_quantity(numbers: np.ndarray, column: str) -> bool:
    distinct = np.unique(numbers)
    if len(distinct) > 2 and (distinct % 1).any():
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


def _remark_on(names: list[str], is_guessed: bool) -> None:
    alike = collections.defaultdict(list)
    for name in filter(None, names):
        alike["".join(name.casefold().split())].append(name)
    if twins := [each for each in alike.values() if len(each) > 1]:
        more = f", like {counted(len(twins) - 1, 'more pair')}," * (len(twins) > 1)
        warn(
            f"The labels {twins[0][0]!r} and {twins[0][1]!r}{more} differ only in case or spaces, "
            "but stay two classes.",
            GuessWarning,
        )
    words = [name for name in names if number_in(name) is None]
    are_mostly_numbers = len(names) > max(MAX_USUAL_CLASS_IDS, 2 * len(words))
    if is_guessed and words and (are_mostly_numbers or all(map(_LIKE_A_NUMBER.fullmatch, words))):
        warn(
            f"Most labels are numbers, but {words[0][:40]!r} is none, so all {len(names):,} are taken for classes.",
            GuessWarning,
        )
    if is_guessed and (several := next((name for name in names if ";" in name), None)):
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
        return Target(TAGS, [column], [column], _flags(view, column)[:, None], texts != "")
    parted = {text: {tag.strip() for tag in re.split("[;|,]", text)} - {""} for text in set(texts)}
    places = {tag: place for place, tag in enumerate(sorted(set().union(*parted.values())))}
    flags = np.zeros((len(texts), len(places)), bool)
    for row, text in enumerate(texts):
        flags[row, [places[tag] for tag in parted[text]]] = True
    return Target(TAGS, [column], list(places), flags, flags.sum(axis=1) > 0)
