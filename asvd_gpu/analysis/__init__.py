"""From a table to answers.

Each function takes a table (a path, a `pyarrow.Table` or a data frame) and returns what its command prints with
`--json`. The keys are declared in `results`. `Descriptors` is extraction as a scikit-learn step.
"""

from typing import TYPE_CHECKING

from .. import lazy

if TYPE_CHECKING:
    from .comparison import compare
    from .copies import duplicates
    from .evaluation import evaluate
    from .exporting import export
    from .model import predict, train
    from .neighbours import similar
    from .ranking import rank
    from .reporting import report
    from .transformer import Descriptors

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
    "Descriptors": "transformer",
    "compare": "comparison",
    "duplicates": "copies",
    "evaluate": "evaluation",
    "export": "exporting",
    "predict": "model",
    "rank": "ranking",
    "report": "reporting",
    "similar": "neighbours",
    "train": "model",
}


if not TYPE_CHECKING:  # With it, a type checker would take any misspelt name.
    __getattr__ = lazy.getter(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
