"""A package's names, imported on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def getter(package: str, modules: Mapping[str, str]) -> Callable[[str], Any]:
    """The package's `__getattr__`. `modules` has each name's module; an empty one means that the name is a module."""

    def get(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{modules[name] or name}", package)
        return getattr(module, name) if modules[name] else module

    return get
