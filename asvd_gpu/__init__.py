"""Turn a music collection into a table of descriptors.

The names in `__all__` here, in `asvd_gpu.toolbox` and in `asvd_gpu.analysis` are the public API.
Every other module is internal.
"""

from . import lazy

__version__ = "0.4.0"
__all__ = [
    "AsvdError",
    "AsvdWarning",
    "Communities",
    "DroppedRowsWarning",
    "GuessWarning",
    "IgnoredOptionWarning",
    "SavedGraph",
    "VisibilityGraph",
    "communities",
    "describe",
    "describe_series",
    "envelope",
    "extract",
    "merge",
    "read_graphs",
    "visibility_graph",
]

# Imported on first use, so that `asvd --help` does not wait for NumPy. Editors read the stub beside this file.
_MODULES = {
    "AsvdError": "errors",
    "AsvdWarning": "notices",
    "DroppedRowsWarning": "notices",
    "GuessWarning": "notices",
    "IgnoredOptionWarning": "notices",
    "Communities": "graph.community",
    "SavedGraph": "graph.saved",
    "VisibilityGraph": "graph.visibility",
    "analysis": "",
    "toolbox": "",
    "communities": "graph.community",
    "describe": "batch.describe",
    "describe_series": "batch.series",
    "envelope": "batch.describe",
    "extract": "batch.extract",
    "merge": "table.union",
    "read_graphs": "table.read_graphs",
    "visibility_graph": "graph.visibility",
}
__getattr__ = lazy.getter(__name__, _MODULES)


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]
