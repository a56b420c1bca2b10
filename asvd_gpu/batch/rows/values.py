"""How a set's values, and its failures, enter a row."""

import math
from typing import Any

import numpy as np

from ...backends.requests import GraphResult, Result
from ...errors import AsvdError, AudioError, ErrorCode, Failed, Undefined, cause
from ...features.base import Column, FeatureSet, Values
from ...system.debugging import print_traceback
from ...system.files import printable
from ...table import Row


def explain(error: Exception) -> str:
    """The message that a row gets for an exception. The debug mode also prints the traceback of a failure."""
    if not isinstance(error, Undefined):
        print_traceback(error)
    expected = isinstance(error, AsvdError | OSError | MemoryError)
    return printable(cause(error) if expected else f"unexpected {type(error).__name__}: {error}")


def code_of(error: Exception, otherwise: ErrorCode = ErrorCode.UNEXPECTED) -> ErrorCode:
    """The `error_code` that a row gets for an exception."""
    if isinstance(error, AudioError):
        return error.code
    if isinstance(error, MemoryError):
        return ErrorCode.OUT_OF_MEMORY
    return ErrorCode.UNREACHABLE if isinstance(error, OSError) else otherwise


def enter_failure(row: Row, feature_set: FeatureSet, is_only_set: bool, error: Exception) -> None:
    """Records that a set has no values. That costs only its own columns, unless nothing else was asked for."""
    if is_only_set and not isinstance(error, Undefined):
        row["status"] = "error"
        row["error"] = explain(error)
        row["error_code"] = code_of(error, ErrorCode.SET_FAILED).value
        return
    row["warnings"].append(f"{feature_set.name}: {explain(error)}")
    if not isinstance(error, AsvdError):  # Our own errors are about the sound, and would be raised again.
        row["unfinished_sets"].append(feature_set.name)


def enter(row: Row, feature_set: FeatureSet, values: Values) -> None:
    """Puts a set's values into the row. An undefined value stays null, and gets a warning."""
    reasons: dict[str, None] = {}
    unexplained = []
    entered = {}
    for name, column in feature_set.named_columns.items():
        value = values[column.name]
        if type(value) is float and column.kind == "float" and math.isfinite(value):  # Nearly all, so it is quick.
            entered[name] = value
        elif isinstance(value, Undefined | Failed):
            reasons[str(value)] = None
        elif (plain := _plain(value, column)) is None:
            unexplained.append(column.name)
        else:
            entered[name] = plain
    row.update(entered)
    if reasons and any(isinstance(value, Failed) for value in values.values()):
        row["unfinished_sets"].append(feature_set.name)
    if unexplained:
        more = f" and {len(unexplained) - 3} more" if len(unexplained) > 3 else ""
        reasons[f"undefined for this sound: {', '.join(unexplained[:3])}{more}"] = None
    row["warnings"] += [f"{feature_set.name}: {reason}" for reason in reasons if reason]


def _plain(value: Any, column: Column) -> Any:
    """The value in its column's Python type; None if it is not finite."""
    if value is None or column.kind == "text":
        return value
    if column.kind == "floats":
        return [float(item) if math.isfinite(item) else None for item in value]
    if not math.isfinite(value):
        return None
    return int(value) if column.kind == "int" else float(value)


def enter_origin(row: Row, result: Result) -> None:
    """Records which back end and which community engine gave a result."""
    row["backend"] = max(row["backend"], result.backend)
    if result.engine:
        row["community_engine"] = max(row.get("community_engine") or "cpu", result.engine)


def enter_graph(row: Row, feature_set: FeatureSet, result: GraphResult) -> None:
    """Puts a graph's edges and communities into the row, for `--save-graphs`."""
    assert result.graph and result.communities
    sources, targets = result.graph.edges.T.astype(np.int32, order="C")
    if "graph_source" in row and not (
        np.array_equal(row["graph_source"], sources) and np.array_equal(row["graph_target"], targets)
    ):
        row["warnings"].append(f"{feature_set.name}: the saved edges differ from those that the saved envelope gives")
    row.update(graph_source=sources, graph_target=targets, graph_community=result.communities.labels.astype(np.int32))
