"""Turn a music collection into a table of descriptors.

The names in `__all__` here, in `asvd_gpu.toolbox` and in `asvd_gpu.analysis` are the public API.
Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batch.describe import describe
    from .batch.extract import extract
    from .errors import AsvdError
    from .graph.community import Communities, communities
    from .graph.visibility import VisibilityGraph, visibility_graph

__version__ = "0.1.0"
__all__ = ["AsvdError", "Communities", "VisibilityGraph", "communities", "describe", "extract", "visibility_graph"]

# Imported on first use, so that `asvd --help` does not wait for NumPy.
_MODULES = {
    "AsvdError": "errors",
    "Communities": "graph.community",
    "VisibilityGraph": "graph.visibility",
    "communities": "graph.community",
    "describe": "batch.describe",
    "extract": "batch.extract",
    "visibility_graph": "graph.visibility",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
