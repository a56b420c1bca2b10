"""The feature sets. Each is the constant of its name, in capitals, in the module of its name."""

from collections.abc import Iterable, Sequence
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
    "fingerprint",
    "mirfeatures",
    "quality",
    "motifs",
)
# Users could name their own sets like those that came after these, and theirs still come first.
RESERVED = NAMES[: NAMES.index("multiscale") + 1]
RECOMMENDED = ("asvd", "beat", "timbre", "tonal", "multiscale", "fingerprint")
_GROUPS = {"all": NAMES, "recommended": RECOMMENDED}

FeatureChoice = str | FeatureSet | Iterable[str | FeatureSet]


def built_in(name: str) -> FeatureSet:
    return getattr(import_module(f".{name}", __name__), name.upper())


def is_built_in(feature_set: FeatureSet) -> bool:
    return feature_set.name in NAMES and feature_set is built_in(feature_set.name)


def is_stored_built_in(name: str, descriptors: Sequence[str]) -> bool:
    """Whether a stored set with these descriptors is ours, and not a user's that has the name of a later one."""
    if name in RESERVED or name not in NAMES:
        return name in RESERVED
    return list(descriptors) == built_in(name).descriptors


def resolve(features: FeatureChoice) -> tuple[FeatureSet, ...]:
    """The sets that names, "all", "recommended" and users' own sets stand for, in an order that does not depend on
    theirs.
    """
    names: set[str] = set()
    own: dict[str, FeatureSet] = {}
    for item in (
        [features] if isinstance(features, str | FeatureSet) or not isinstance(features, Iterable) else features
    ):
        if isinstance(item, FeatureSet):
            if item.name in RESERVED or own.setdefault(item.name, item) is not item:
                raise AsvdError(f"the name {item.name!r} belongs to another feature set")
            continue
        for name in str(item).lower().replace(",", " ").split():
            require_choice("feature set", name, (*NAMES, *_GROUPS))
            names.update(_GROUPS.get(name, [name]))
    if not names and not own:
        raise AsvdError("no feature set was named")
    ours = (built_in(name) for name in NAMES if name in names and name not in own)
    return (*ours, *(own[name] for name in sorted(own)))
