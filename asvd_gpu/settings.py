"""Every setting that affects a value in the table. The commands' options and `extract`'s keywords are made from these.

The commands import this module for their help, so it must not load NumPy.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from .errors import AsvdError, require_choice

if TYPE_CHECKING:
    from .dsp.embedding import Embedding
    from .graph.community import CommunityOptions

KEY_METHODS = ("peaks", "toolbox")
GRAPH_KINDS = ("natural", "horizontal")
ENGINES = ("auto", "cpu", "cugraph")
DEFAULT_DURATION = 30.0
SHORTEST_WINDOW = 0.01
WHOLE_RECORDING: dict[str, Any] = {"offset": 0.0, "duration": "all", "window": 30.0, "hop": None, "pool": True}
"""The default settings of the excerpt."""
FIRST_EXCERPT: dict[str, Any] = {"offset": 0.0, "duration": 30.0, "window": None, "hop": None, "pool": False}
"""The settings that take the first 30 s."""
_SLOWEST_BPM = 20
_SLOWEST_END_BPM = 45
_FASTEST_BPM = 400
_SHORTEST_BOX_MS = 1
_LONGEST_BOX_MS = 10_000


class Declaration(NamedTuple):
    """What one setting affects, and what users are told about it."""

    group: str
    """What it affects. A feature set names the groups' settings that it reads."""
    kind: Any
    """Its type on the command line."""
    value: str
    """What the help calls its value."""
    help: str
    is_for_runs: bool = False
    """It means nothing for a single excerpt."""


def _setting(default: Any, *declaration: Any, **more: Any) -> Any:
    return dataclasses.field(default=default, metadata={"declaration": Declaration(*declaration, **more)})


@dataclass(frozen=True)
class Settings:
    """The checked settings of a run. Values that mean the same are stored as the same.

    Without any setting for the excerpt, a row describes the whole recording, in pooled windows of 30 s.
    """

    offset: Any = _setting(
        None, "excerpt", str | None, "SECONDS|middle|sound", "Take one excerpt from here; sound skips silence."
    )
    duration: Any = _setting(
        None, "excerpt", str | None, "SECONDS|all", "Take one excerpt of this length. With --offset alone: 30."
    )
    window: float | None = _setting(
        None, "excerpt", float | None, "SECONDS", "A row for each window of the whole file.", is_for_runs=True
    )
    hop: float | None = _setting(
        None,
        "excerpt",
        float | None,
        "SECONDS",
        "From one window's start to the next. Default: the window.",
        is_for_runs=True,
    )
    pool: bool = _setting(
        False,
        "excerpt",
        bool,
        "",
        "With --window: one row a file, from all its windows. Default: that, with windows of 30 s.",
        is_for_runs=True,
    )
    box: float = _setting(10.0, "asvd", float, "MS", "Length of one point of the set asvd's envelope. Default: 10.")
    graph: str = _setting(
        "natural", "asvd", str, "|".join(GRAPH_KINDS), "The set asvd's kind of visibility graph. Default: natural."
    )
    communities: str = _setting(
        "louvain", "communities", str, "louvain|leiden", "How communities are found. Default: louvain."
    )
    resolution: float = _setting(1.0, "communities", float, "R", "Higher gives more, smaller communities. Default: 1.")
    seed: int | None = _setting(
        None, "communities", int | None, "N", "Visit nodes in a shuffled order. Default: time order."
    )
    community_engine: str = _setting(
        "auto",
        "communities",
        str,
        "|".join(ENGINES),
        "cpu is our own, on a GPU too. Default: auto, cugraph with --backend cuda.",
        is_for_runs=True,
    )
    key_method: str = _setting(
        "peaks", "key", str, "|".join(KEY_METHODS), "The chroma behind the set tonal. Default: peaks."
    )
    tempo_range: str | Sequence[float] | None = _setting(
        None, "tempo", str | None, "LOW,HIGH", "The BPM between which every tempo lies. Default: 40 to 240."
    )
    recurrence_m: int = _setting(12, "recurrence", int, "M", "Embedding dimension. Default: 12.")
    recurrence_tau: int = _setting(7, "recurrence", int, "SAMPLES", "Embedding delay. Default: 7.")
    recurrence_p: float = _setting(
        0.7, "recurrence", float, "P", "Threshold, as a share of the mean distance. Default: 0.7."
    )
    recurrence_theiler: int = _setting(30, "recurrence", int, "SAMPLES", "Lags up to this are ignored. Default: 30.")

    def __post_init__(self) -> None:
        from .dsp.embedding import FRAME

        values = self._checked_excerpt()
        if not (isinstance(self.box, Real) and _SHORTEST_BOX_MS <= self.box <= _LONGEST_BOX_MS):
            raise AsvdError(
                f"box must be from {_SHORTEST_BOX_MS} to {_LONGEST_BOX_MS:,} milliseconds, not {self.box!r}"
            )
        values["box"] = float(self.box)
        require_choice("kind of graph", self.graph, GRAPH_KINDS)
        self.embedding.states(FRAME)
        require_choice("key method", self.key_method, KEY_METHODS)
        require_choice("community engine", self.community_engine, ENGINES)
        values |= {"resolution": float(self.community_options.resolution), "recurrence_p": float(self.recurrence_p)}
        if limits := self.tempo_limits:
            values["tempo_range"] = "{:g},{:g}".format(*limits)
        for name in DECLARATIONS:
            value = values.get(name, getattr(self, name))
            object.__setattr__(self, name, int(value) if isinstance(value, Integral) else value)
        object.__setattr__(self, "pool", bool(self.pool))

    def _checked_excerpt(self) -> dict[str, Any]:
        """The excerpt's settings as they are stored."""
        offset = _seconds("offset", 0 if self.offset is None else self.offset, ("middle", "sound"), 0)
        duration = None if self.duration is None else _seconds("duration", self.duration, ("all",), 0.001)
        if self.pool not in (True, False):
            raise AsvdError(f"pool must be True or False, not {self.pool!r}")
        if self.window is not None:
            if offset or duration not in (None, "all"):
                raise AsvdError("window covers the whole file, so it cannot be combined with offset or duration")
            window = _seconds("window", self.window, (), SHORTEST_WINDOW)
            hop = None if self.hop is None else _seconds("hop", self.hop, (), SHORTEST_WINDOW)
            return WHOLE_RECORDING | {"window": window, "hop": None if hop == window else hop, "pool": self.pool}
        if self.hop is not None:
            raise AsvdError("hop is for windows; add --window 30, or another length")
        if self.offset is None and duration is None:
            return dict(WHOLE_RECORDING)
        if self.pool:
            raise AsvdError("pool joins the windows of a whole file, so it cannot be combined with offset or duration")
        return {"offset": offset, "duration": duration or DEFAULT_DURATION}

    @cached_property
    def community_options(self) -> "CommunityOptions":
        from .graph.community import CommunityOptions

        return CommunityOptions(self.communities, self.resolution, self.seed)

    @cached_property
    def embedding(self) -> "Embedding":
        from .dsp.embedding import Embedding

        return Embedding(self.recurrence_m, self.recurrence_tau, self.recurrence_p, self.recurrence_theiler)

    @property
    def tempo_limits(self) -> tuple[float, float] | None:
        if (given := self.tempo_range) is None:
            return None
        try:
            low, high = map(float, re.split("[,-]", given) if isinstance(given, str) else given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not (_SLOWEST_BPM <= low < high <= _FASTEST_BPM and high >= _SLOWEST_END_BPM):
            raise AsvdError(
                f"the tempo range must be two rising numbers from {_SLOWEST_BPM} to {_FASTEST_BPM}, such as 90,180, "
                f"and end at {_SLOWEST_END_BPM} or more; not {given!r}"
            )
        return low, high

    def recorded(self, names: Iterable[str]) -> dict[str, Any]:
        """The settings that a table records: those of the excerpt, and these."""
        return {name: getattr(self, name) for name in (*EXCERPT_SETTINGS, *names)}


DECLARATIONS: Mapping[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in dataclasses.fields(Settings)
}
DEFAULTS: Mapping[str, Any] = {each.name: each.default for each in dataclasses.fields(Settings)}


def has_excerpt(settings: Mapping[str, Any], excerpt: Mapping[str, Any]) -> bool:
    """Whether recorded settings have this excerpt, such as `WHOLE_RECORDING`."""
    return excerpt.items() <= settings.items()


def as_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded settings as a user would give them: those of the excerpt that go without saying are not set."""
    if has_excerpt(settings, WHOLE_RECORDING):
        return {**settings, **defaults_of(EXCERPT_SETTINGS)}
    is_implied = settings["window"] or (settings["offset"] and settings["duration"] == DEFAULT_DURATION)
    return {**settings, "offset": settings["offset"] or None, "duration": None if is_implied else settings["duration"]}


def describe_differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """How the recorded settings that both have differ, in the words of their options."""
    stored = as_options(stored)
    differing = {name: value for name, value in as_options(wanted).items() if stored.get(name, value) != value}
    return [_describe_difference(name, stored[name], value) for name, value in differing.items()]


def _describe_difference(name: str, stored: Any, wanted: Any) -> str:
    flag = f"--{name.replace('_', '-')}"
    if stored is None or stored is False:
        return f"without {flag}"
    if wanted is None or wanted is False:
        return f"with {flag}" if stored is True else f"with {flag} {stored}"
    return f"{flag} {stored} instead of {wanted}"


def defaults_of(names: Iterable[str]) -> dict[str, Any]:
    """These settings with their defaults."""
    return {name: DEFAULTS[name] for name in names}


def settings_of(*groups: str, for_runs: bool = True) -> tuple[str, ...]:
    """The names of the settings in these groups, or in all."""
    return tuple(
        name
        for name, each in DECLARATIONS.items()
        if (not groups or each.group in groups) and (for_runs or not each.is_for_runs)
    )


EXCERPT_SETTINGS = settings_of("excerpt")
COMMUNITY_SETTINGS = settings_of("communities")
RECURRENCE_SETTINGS = settings_of("recurrence")
DESCRIBE_SETTINGS = tuple(name for name in DECLARATIONS if name != "community_engine")


def spell_out(
    function: Callable[..., Any], defaults: Mapping[str, Any], annotate: Callable[[str], Any], in_place_of: str = ""
) -> None:
    """Shows keywords with these defaults to Typer, `help` and `inspect`.

    They replace the function's `**keywords` and the parameter `in_place_of`. A parameter of the same name stays.
    """
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD and each.name != in_place_of]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotate(name))
        for name, default in defaults.items()
        if name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    function.__annotations__ = function.__annotations__ | {each.name: each.annotation for each in added}


def _seconds(name: str, value: Any, words: tuple[str, ...], lowest: float) -> float | str:
    if isinstance(value, str) and value.strip().lower() in words:
        return value.strip().lower()
    try:
        seconds = float(value) if isinstance(value, Real | str) else math.nan
    except ValueError:
        seconds = math.nan
    if not lowest <= seconds < 1e9:
        alternative = "".join(f" or {word!r}" for word in words)
        raise AsvdError(f"{name} must be a number of seconds ({lowest:g} or more){alternative}, not {value!r}")
    return seconds
