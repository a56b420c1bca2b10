"""The feature sets. Each is the constant of its name, in capitals, in the module of its name."""

from collections.abc import Iterable
from importlib import import_module

from ..errors import AsvdError, require_choice
from .base import FeatureSet

NAMES = (
    "asvd",
    "aspd",
    "beat",
    "dfa",
    "recurrence",
    "spectral",
    "timbre",
    "tonal",
    "rhythm",
    "structure",
    "multiscale",
)

FeatureChoice = str | FeatureSet | Iterable[str | FeatureSet]


def built_in(name: str) -> FeatureSet:
    return getattr(import_module(f".{name}", __name__), name.upper())


def resolve(features: FeatureChoice) -> tuple[FeatureSet, ...]:
    """Names, "all" and users' own sets, in an order that does not depend on how they were listed."""
    names: set[str] = set()
    own: dict[str, FeatureSet] = {}
    for item in (
        [features] if isinstance(features, str | FeatureSet) or not isinstance(features, Iterable) else features
    ):
        if isinstance(item, FeatureSet):
            if item.name in NAMES or own.setdefault(item.name, item) is not item:
                raise AsvdError(f"the name {item.name!r} belongs to another feature set")
            continue
        for name in str(item).lower().replace(",", " ").split():
            require_choice("feature set", name, (*NAMES, "all"))
            names.update(NAMES if name == "all" else [name])
    if not names and not own:
        raise AsvdError("no feature set was named")
    return (*(built_in(name) for name in NAMES if name in names), *(own[name] for name in sorted(own)))
