"""Imports the sets that a command names as `module:NAME`.

Only the command line leads here. The names that a table or a model holds go to `resolve`, which imports nothing but our
own sets.
"""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..errors import AsvdError
from ..system.debugging import print_traceback

if TYPE_CHECKING:
    from ..features.base import FeatureSet


def with_own_sets(texts: Iterable[str]) -> list[str | FeatureSet]:
    """The names in these texts, which commas separate, with each `module:NAME` replaced by its sets."""
    features: list[str | FeatureSet] = []
    for name in (name.strip() for text in texts for name in text.split(",")):
        features += _named_sets(name) if ":" in name else [name]
    return features


def _named_sets(reference: str) -> list[FeatureSet]:
    from ..features.base import FeatureSet

    module_name, _, name = reference.rpartition(":")
    module = _imported(module_name, reference)
    found = getattr(module, name, None)
    sets: list[Any] = list(found) if isinstance(found, list | tuple) else [found]
    if sets and all(isinstance(each, FeatureSet) for each in sets):
        return sets
    names = [key for key, value in vars(module).items() if isinstance(value, FeatureSet)]
    advice = f"it has {', '.join(names)}" if names else "make one with asvd_gpu.toolbox.feature_set"
    raise AsvdError(f"{getattr(module, '__file__', None) or module_name} has no feature set named {name!r}; {advice}")


def _imported(module_name: str, reference: str) -> ModuleType:
    """An installed module, one in the current folder, or the one in a file whose name ends in .py."""
    path = os.path.abspath(os.path.expanduser(module_name)) if module_name.endswith(".py") else None
    if path and not os.path.isfile(path):
        raise AsvdError(f"{module_name}: no such file")
    folder, module_name = os.path.split(path.removesuffix(".py")) if path else (os.getcwd(), module_name)
    if folder not in sys.path:
        sys.path.append(folder)  # Workers search the same path. It comes last, so that no file there hides a library.
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        print_traceback(error)
        raise AsvdError(f"cannot import {reference}: {type(error).__name__}: {error}") from None
    if path and os.path.realpath(getattr(module, "__file__", None) or "") != os.path.realpath(path):
        raise AsvdError(f"{path}: another module is already called {module_name}; rename the file")
    return module
