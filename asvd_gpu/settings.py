"""Every setting that affects a value in the table."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from .dsp.embedding import FRAME, Embedding
from .errors import AsvdError, require_choice
from .graph.community import CommunityOptions

EXCERPT_SETTINGS = ("offset", "duration", "window")
GRAPH_SETTINGS = ("communities", "resolution", "seed", "community_engine")
RECURRENCE_SETTINGS = ("recurrence_m", "recurrence_tau", "recurrence_p", "recurrence_theiler")
KEY_METHODS = ("peaks", "toolbox")
DEFAULT_DURATION = 30.0


@dataclass(frozen=True)
class Settings:
    """The fields are the keywords of `extract`. Equal meanings are stored as equal values."""

    offset: float | str = 0.0
    duration: Any = None
    window: float | None = None
    communities: str = "louvain"
    resolution: float = 1.0
    seed: int | None = None
    community_engine: str = "auto"
    key_method: str = "peaks"
    recurrence_m: int = 12
    recurrence_tau: int = 7
    recurrence_p: float = 0.7
    recurrence_theiler: int = 30

    def __post_init__(self) -> None:
        offset = _seconds("offset", self.offset, "middle", 0)
        duration = None if self.duration is None else _seconds("duration", self.duration, "all", 0.001)
        if self.window is None:
            values = {"offset": offset, "duration": duration or DEFAULT_DURATION}
        elif offset or duration not in (None, "all"):
            raise AsvdError("window covers the whole file, so it cannot be combined with offset or duration")
        else:
            values = {"offset": 0.0, "duration": "all", "window": _seconds("window", self.window, None, 0.01)}
        self.embedding.states(FRAME)
        require_choice("key method", self.key_method, KEY_METHODS)
        values |= {"resolution": float(self.community_options.resolution), "recurrence_p": float(self.recurrence_p)}
        for field in dataclasses.fields(self):
            value = values.get(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, int(value) if isinstance(value, Integral) else value)

    @classmethod
    def pick(cls, arguments: Mapping[str, Any]) -> "Settings":
        """From those of a function's arguments that are settings."""
        return cls(
            **{field.name: arguments[field.name] for field in dataclasses.fields(cls) if field.name in arguments}
        )

    @cached_property
    def community_options(self) -> CommunityOptions:
        return CommunityOptions(self.communities, self.resolution, self.seed)

    @cached_property
    def embedding(self) -> Embedding:
        return Embedding(self.recurrence_m, self.recurrence_tau, self.recurrence_p, self.recurrence_theiler)

    def recorded(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*EXCERPT_SETTINGS, *names)}


def _seconds(name: str, value: Any, word: str | None, lowest: float) -> float | str:
    if isinstance(value, str) and value.strip().lower() == word:
        return value.strip().lower()
    try:
        seconds = float(value) if isinstance(value, Real | str) else math.nan
    except ValueError:
        seconds = math.nan
    if not lowest <= seconds < 1e9:
        alternative = f" or {word!r}" if word else ""
        raise AsvdError(f"{name} must be a number of seconds ({lowest:g} or more){alternative}, not {value!r}")
    return seconds
