"""From a table to answers.

Each function takes a table (a path, a `pyarrow.Table` or a data frame) and returns what its command prints with
`--json`. The keys are declared in `results`. `Descriptors` is extraction as a scikit-learn step.
"""

from .. import lazy

# Imported on first use: scikit-learn and matplotlib take a second each. Editors read the stub beside this file.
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
__all__ = list(_MODULES)
__getattr__ = lazy.getter(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
