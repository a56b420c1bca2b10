"""Turn a music collection into a table of descriptors.

The names in `__all__` here, in `asvd_gpu.toolbox` and in `asvd_gpu.analysis` are the public API.
Every other module is internal.
"""

from typing import TYPE_CHECKING

from . import lazy

if TYPE_CHECKING:
    from . import analysis as analysis
    from . import toolbox as toolbox
    from .batch.describe import describe
    from .batch.extract import extract
    from .errors import AsvdError
    from .graph.community import Communities, communities
    from .graph.visibility import VisibilityGraph, visibility_graph
    from .notices import AsvdWarning, DroppedRowsWarning, GuessWarning, IgnoredOptionWarning

__version__ = "0.3.0"
__all__ = [
    "AsvdError",
    "AsvdWarning",
    "Communities",
    "DroppedRowsWarning",
    "GuessWarning",
    "IgnoredOptionWarning",
    "VisibilityGraph",
    "communities",
    "describe",
    "extract",
    "visibility_graph",
]

# Imported on first use, so that `asvd --help` does not wait for NumPy.
_MODULES = {
    "AsvdError": "errors",
    "AsvdWarning": "notices",
    "DroppedRowsWarning": "notices",
    "GuessWarning": "notices",
    "IgnoredOptionWarning": "notices",
    "Communities": "graph.community",
    "VisibilityGraph": "graph.visibility",
    "analysis": "",
    "toolbox": "",
    "communities": "graph.community",
    "describe": "batch.describe",
    "extract": "batch.extract",
    "visibility_graph": "graph.visibility",
}


if not TYPE_CHECKING:  # With it, a type checker would take any misspelt name.
    __getattr__ = lazy.getter(__name__, _MODULES)


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]
