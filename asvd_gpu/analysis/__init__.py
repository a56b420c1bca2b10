"""From a table to answers.

Each function takes a table (a path, a `pyarrow.Table` or a pandas frame) and returns what its command
prints with `--json`. `features` names sets, columns or patterns such as `aspd_mfcc_*`; `label` is the
column of the classes; `labels` is a list of files whose columns are joined to the table first. Its
`encoding` is needed for a legacy code page, `path_column` names the column to join by, and `root` keeps the join to the
files below one folder or archive.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison import compare
    from .evaluation import evaluate
    from .exporting import export
    from .model import predict, train
    from .ranking import rank
    from .reporting import report

__all__ = ["compare", "evaluate", "export", "predict", "rank", "report", "train"]

# Imported on first use: scikit-learn and matplotlib take a second each.
_MODULES = {
    "compare": ".comparison",
    "evaluate": ".evaluation",
    "export": ".exporting",
    "predict": ".model",
    "rank": ".ranking",
    "report": ".reporting",
    "train": ".model",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
