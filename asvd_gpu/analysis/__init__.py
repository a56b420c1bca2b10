"""From a table to answers.

Each function takes a table (a path, a `pyarrow.Table` or a data frame) and returns what its command prints with
`--json`. The keys are declared in `results`. `Descriptors` is extraction as a scikit-learn step.
"""

from typing import TYPE_CHECKING

from .. import lazy

if TYPE_CHECKING:
    from .comparison import compare
    from .exporting.export import export
    from .learn.evaluation import evaluate
    from .learn.model import predict, train
    from .learn.ranking import rank
    from .learn.transformer import Descriptors
    from .reporting.report import report
    from .tracks.copies import duplicates
    from .tracks.neighbours import similar

__all__ = [
    "Descriptors",
    "compare",
    "duplicates",
    "evaluate",
    "export",
    "predict",
    "rank",
    "report",
    "similar",
    "train",
]

# Imported on first use: scikit-learn and matplotlib take a second each.
_MODULES = {
    "Descriptors": "learn.transformer",
    "compare": "comparison",
    "duplicates": "tracks.copies",
    "evaluate": "learn.evaluation",
    "export": "exporting.export",
    "predict": "learn.model",
    "rank": "learn.ranking",
    "report": "reporting.report",
    "similar": "tracks.neighbours",
    "train": "learn.model",
}


if not TYPE_CHECKING:  # With it, a type checker would take any misspelt name.
    __getattr__ = lazy.getter(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
