"""The options of the analysis functions. Their keywords, their docstrings and the commands' flags are made from these.

The commands import this module for their help, so it must not load NumPy.
"""

import dataclasses
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from ..errors import AsvdError, require_choice
from ..settings import spell_out
from ..system.paths import StrPath
from .checks import MAX_SEED, check_texts, check_whole

Result = TypeVar("Result")


class Declaration(NamedTuple):
    """What users are told about one option, and what it accepts."""

    kind: Any
    """Its type on the command line."""
    metavar: str
    help: str
    limits: tuple[int, int | None] | None = None
    """The lowest and the highest value of a whole number."""
    is_text: bool = False
    """Whether a caller in Python must pass text too."""


def _option(kind: Any, metavar: str, help: str, *, default: Any = None, **more: Any) -> Any:
    return dataclasses.field(default=default, metadata={"declaration": Declaration(kind, metavar, help, **more)})


def _text(metavar: str, help: str) -> Any:
    return _option(str | None, metavar, help, is_text=True)


def _number(lowest: int, help: str) -> Any:
    return _option(int | None, "N", help, limits=(lowest, None))


@dataclass(frozen=True)
class Options:
    """The checked options of one call. Those that the function does not take have their defaults."""

    label: str | list[str] = _option(
        str,
        "COLUMN",
        "The column to explain; by default label, or the genre tag if the folders are albums or artists. "
        "Names such as genre and artist fall back on the files' tags. "
        "Several names, or a pattern, are tags with a column of 0 and 1 each.",
        default="label",
    )
    labels: Any = _option(str | None, "FILE", "A list of files, or a data frame, whose columns are joined first.")
    encoding: str | None = _text("NAME", "The code page of that list, such as cp1251, if it is not Unicode.")
    root: StrPath | None = _option(
        str | None, "FOLDER", "Join that list only to the files below this folder or archive."
    )
    path_column: str | None = _text("COLUMN", "The column of that list which names the files.")
    where: str | Iterable[str] | None = _option(
        list[str] | None,
        "CONDITION",
        "Only the rows that meet each condition, such as subset=small, 'year>=1990' or beat_bpm=124..128.",
    )
    sort: str | Iterable[str] | None = _option(
        list[str] | None, "COLUMNS", "Sort the rows by these columns, with commas. A leading minus sorts downwards."
    )
    task: str | None = _text(
        "NAME", "classification, regression or tags. By default, numbers that are not all whole are regression."
    )
    tags: bool = _option(bool, "", "A label holds several tags, separated by ; or | or a comma.", default=False)
    min_class: int | None = _number(
        1, "Leave out classes and tags with fewer rows. Tags need 5 by default, and cross-validation one for each fold."
    )
    group: str | None = _text(
        "COLUMN|none",
        "Rows with the same value count as one in tests and stay in one fold. By default the artist, if a list or the "
        "tags name one.",
    )
    classifier: Any = _option(
        str | None,
        "NAME",
        "logistic, lda, one-vs-rest, mlp (16 units), mlp-32, mlp-32-32, svm-poly, svm-rbf, random-forest, naive-bayes, "
        "knn, kstar, tree, one-rule or gmm; in Python also a scikit-learn estimator. By default logistic, or "
        "naive-bayes for a ranking, or ridge for a number.",
    )
    k: int | Sequence[int] | None = _option(int | None, "N", "The number of neighbours for knn; by default 5.")
    split: str | None = _text(
        "COLUMN", "A column that gives each row's fold, or marks it as train, validation or test."
    )
    folds: int | None = _number(2, "The number of folds; by default 5.")
    repeats: int | None = _number(1, "How often the folds are drawn anew; by default 5.")
    selection: str | None = _text(
        "none|serra", "serra is correlation-based selection and then 30 principal components."
    )
    preset: str | None = _text("melo|serra", "That paper's features, classifiers and folds, for whatever is not given.")
    seed: int = _option(int, "N", "Seeds the folds and the classifiers; by default 0.", default=0, limits=(0, MAX_SEED))
    predictions: StrPath | None = _option(
        str | None, "OUT", "Write each row's prediction from the fold that held it out, as .csv, .parquet or .jsonl."
    )
    pairs: bool | None = _option(bool | None, "", "List each pair of classes. By default, up to a million are listed.")
    top: int | None = _number(1, "List only the best so many; by default all.")
    overwrite: bool = _option(bool, "", "Replace the output if it exists.", default=False)

    def __post_init__(self) -> None:
        for name, declaration in DECLARATIONS.items():
            value = getattr(self, name)
            if declaration.is_text:
                check_texts(**{name: value})
            if declaration.limits:
                check_whole(name, value, *declaration.limits, may_lack=DEFAULTS[name] is None)
        if self.labels is None and (self.root is not None or self.path_column is not None):
            raise AsvdError("--root and --path-column are for the list that --labels names")
        if self.task is not None:
            require_choice("task", self.task, ("classification", "regression", "tags"))
        if self.tags:
            if self.task not in (None, "tags"):
                raise AsvdError(f"--tags cannot be combined with --task {self.task}")
            object.__setattr__(self, "task", "tags")
        object.__setattr__(self, "tags", self.task == "tags")


DECLARATIONS: dict[str, Declaration] = {each.name: each.metadata["declaration"] for each in dataclasses.fields(Options)}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in dataclasses.fields(Options)}

_LABELLED = ("label", "labels", "encoding", "root", "path_column", "where", "task", "min_class")
_LEARNING = (*_LABELLED, "classifier", "k")
OPTIONS_BY_FUNCTION = {
    "compare": (*_LABELLED, "tags", "group", "pairs"),
    "rank": (*_LEARNING, "group", "folds", "top"),
    "evaluate": (
        *_LEARNING,
        "tags",
        "group",
        "split",
        "folds",
        "repeats",
        "selection",
        "preset",
        "seed",
        "predictions",
        "overwrite",
    ),
    "train": (*_LEARNING, "tags", "selection", "seed", "overwrite"),
    "report": (*_LABELLED, "group", "overwrite"),
    "export": (*_LABELLED, "sort", "overwrite"),
    "similar": ("where", "overwrite"),
    "duplicates": ("where", "overwrite"),
}


def takes_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """The public form of a function with the parameter `options`: it takes each of its options as a keyword."""
    names = OPTIONS_BY_FUNCTION[function.__name__]

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Result:
        given = {name: keywords.pop(name) for name in names if name in keywords}
        return function(*arguments, **keywords, options=Options(**given))

    spell_out(call, {name: DEFAULTS[name] for name in names}, Options.__annotations__.get, in_place_of="options")
    entries = (f"{name}: {DECLARATIONS[name].help}" for name in names)
    lines = "\n".join(textwrap.fill(each, 110, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in entries)
    call.__doc__ = (inspect.getdoc(function) or "").replace("\n\nReturns:", f"\n{lines}\n\nReturns:")
    return call
