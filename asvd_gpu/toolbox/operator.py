"""What makes a function an operator: it accepts any source, and maps over files and segments."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, overload

import numpy as np

from ..audio.excerpt import Excerpt, select
from ..audio.recording import ArrayRecording
from ..batch.describe import opened, warn_about_audio
from ..collection.discovery.filters import FileFilter
from ..collection.discovery.walk import FolderWalker
from ..errors import AsvdError
from ..plots.data import Kind
from ..system.files import printable
from ..system.paths import given
from .result import Result, Results, TimeAxis

Options = ParamSpec("Options")
Given = TypeVar("Given", covariant=True)
One: TypeAlias = str | os.PathLike[str] | Result | np.ndarray | list[float] | tuple[Any, float]
Several = Results[Any] | list[str] | tuple[str, ...] | Sequence[os.PathLike[str]]
"""The sources that give `Results`. So does a folder, which a type checker cannot tell from a file."""


class Operator(Protocol[Options, Given]):
    """The type of an operator: one source gives a result, and several give `Results`."""

    __name__: str

    @overload
    def __call__(
        self, source: One, sample_rate: float | None = None, *none: Options.args, **options: Options.kwargs
    ) -> Given: ...

    @overload
    def __call__(
        self, source: Several, sample_rate: None = None, *none: Options.args, **options: Options.kwargs
    ) -> Results[Given]: ...


def operator(function: Callable[Concatenate[Result, Options], Given]) -> Operator[Options, Given]:
    """Decorate a function of your own, so that it takes files, folders, samples and `Results` as ours do.

    Args:
        function: Takes one `Result`, and then options by keyword.

    Returns:
        An operator that takes `source`, `sample_rate` and those options.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> peak = tb.operator(lambda signal: signal.reduced("peak", np.abs(signal.data).max(axis=-1)))
        >>> peak(tone, 22050)
        <peak: 1>
    """

    @functools.wraps(function)
    def apply(source: Any, sample_rate: float | None = None, **options: Any) -> Any:
        return for_each(source, sample_rate, load, lambda result: function(result, **options))  # type: ignore[call-arg]

    leading = list(inspect.signature(lambda source, sample_rate=None: None).parameters.values())
    own = list(inspect.signature(function).parameters.values())[1:]
    keywords = [each.replace(kind=each.KEYWORD_ONLY) if each.kind < each.VAR_POSITIONAL else each for each in own]
    apply.__signature__ = inspect.Signature(leading + keywords)  # type: ignore[attr-defined]
    return apply  # type: ignore[return-value]


def for_each(
    source: Any, sample_rate: float | None, loader: Callable[..., Result], function: Callable[[Result], Any]
) -> Any:
    """`function` of each item of a source. A folder's files are loaded one at a time, so only their results pile up."""
    if isinstance(source, tuple) and len(source) == 2 and np.ndim(source[0]) and sample_rate is None:
        source, sample_rate = source
    if isinstance(source, Result | Results) and sample_rate is not None:
        raise AsvdError("sample_rate is for bare samples; to resample, use audio(..., rate=...)")
    if isinstance(source, Result):
        with np.errstate(divide="ignore", invalid="ignore"):  # Silent frames give NaN, as documented.
            return function(source)
    if isinstance(source, Results):
        items = list(source)
        names = source.names
    elif paths := _paths(source):
        items = paths
        names = [printable(path) for path in paths]
    else:
        return for_each(loader(source, sample_rate), None, loader, function)
    results = []
    for item, name in zip(items, names):
        try:
            results.append(for_each(item, sample_rate, loader, function))
        except AsvdError as error:
            raise AsvdError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None
    return Results(results, names)


def _paths(source: Any) -> list[Any]:
    if isinstance(source, str | os.PathLike) and os.path.isdir(folder := given(source)):
        if not (paths := list(FolderWalker(FileFilter()).walk(folder))):
            raise AsvdError(f"no audio files found in {printable(folder)}")
        return paths
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        return [os.fspath(item) for item in source]
    return []


def load(source: Any, sample_rate: float | None, offset: float | str = 0.0, duration: float | str = "all") -> Result:
    with opened(source, sample_rate) as (recording, name):
        excerpt = select(recording, offset, duration)
        result = from_excerpt(excerpt)
        warn_about_audio(excerpt, name)
        return result


def from_excerpt(excerpt: Excerpt) -> Result:
    rate = excerpt.rate
    return signal(Kind.AUDIO, np.concatenate(list(excerpt.blocks(rate))), rate, excerpt.start / rate)


def require_whole_audio(sound: Result) -> None:
    if sound._kind is not Kind.AUDIO or len(sound.axes) != 1:
        raise AsvdError(f"this needs whole audio in one channel, not {sound!r}")


def to_excerpt(sound: Result) -> Excerpt:
    require_whole_audio(sound)
    return select(ArrayRecording(sound.data, sound.rate), 0, "all")


def signal(name: str, samples: np.ndarray, rate: float, start: float, outer: tuple = ()) -> Result:
    unit = "amplitude" if name in (Kind.AUDIO, Kind.ENVELOPE) else ""
    return Result(name, samples, (*outer, TimeAxis(samples.shape[-1], rate, start)), unit, rate)


def start_of(result: Result) -> float:
    """The time of a signal's first sample in its recording."""
    last = result.axes[-1] if result.axes else None
    if not isinstance(last, TimeAxis):
        raise AsvdError(f"this needs a signal such as audio or an envelope, not {result!r}")
    return last.start
