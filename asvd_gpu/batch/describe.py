"""One clip, in this process."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ..audio.excerpt import select
from ..audio.recording import ArrayRecording, FileRecording, Recording, open_recording
from ..audio.tags import TAG_COLUMNS, read_tags
from ..backends.backend import Backend
from ..errors import AsvdError, require_choice
from ..features import FeatureChoice, resolve
from ..features.base import Clip
from ..settings import Settings, settings_of
from ..storage.opening import open_file
from ..storage.place import Place
from ..system.addresses import is_on_disk
from ..system.files import printable
from ..system.paths import given
from .recipe import Recipe
from .rows import RowMaker

_OPTIONS = settings_of(for_runs=False)
_ABOUT = (
    "path",
    "status",
    "error",
    "warnings",
    "sample_rate",
    "channels",
    "duration_s",
    "start_s",
    "analysed_s",
    "backend",
    *(name for name in TAG_COLUMNS if name.startswith("tag_")),
)


def describe(
    path_or_samples: Any, sample_rate: float | None = None, features: FeatureChoice = ("asvd",), **options: Any
) -> dict[str, Any]:
    """The columns of one file, or of samples at `sample_rate`, computed on the CPU.

    `options` are those of `extract` that affect values: offset, duration, communities, resolution, seed,
    key_method, tempo_range and recurrence_*. Samples have the shape (samples,) or (samples, channels); int16 and int32
    are read at their type's full scale. Undefined values are None, and `warnings` says why. A file that cannot be
    read raises `AsvdError`.

    >>> import numpy as np
    >>> describe(np.random.default_rng(0).normal(size=11025), 11025)["asvd_nodes"]
    100
    """
    for name in options:
        require_choice("option", name, _OPTIONS)
    recipe = Recipe(resolve(features), Settings(**options))
    maker = RowMaker(recipe, Backend(recipe.method))
    with opened(path_or_samples, sample_rate) as (recording, path):
        tags = read_tags(recording.source) if isinstance(recording, FileRecording) else {}
        ((row, excerpt),) = maker.begin(recording, {"path": path, **tags})
        assert excerpt
        maker.fill(row, excerpt, recipe.sets)
        if row["status"] == "error":
            raise AsvdError(row["error"])
    return {name: row.get(name) for name in (*_ABOUT, *(name for each in recipe.sets for name in each.named_columns))}


@contextlib.contextmanager
def open_clip(path: Any, settings: Settings) -> Iterator[Clip]:
    """For commands that need a clip's intermediates. Errors within the block name the file."""
    with opened(path, None) as (recording, _):
        excerpt = select(recording, settings.offset, settings.duration)
        if excerpt.is_silent():
            raise AsvdError("the channels cancel" if excerpt.channels_cancel() else "the clip is silent")
        yield Clip(excerpt, settings)


@contextlib.contextmanager
def opened(source: Any, sample_rate: float | None) -> Iterator[tuple[Recording, str | None]]:
    if not isinstance(source, str | os.PathLike):
        yield ArrayRecording(source, sample_rate), None
        return
    if sample_rate is not None:
        raise AsvdError("sample_rate is for samples; a file has its own")
    path = given(source)
    try:
        with open_file(path, *_place_and_content(path)) as file, open_recording(file) as recording:
            yield recording, printable(path)
    except AsvdError as error:
        raise AsvdError(f"{printable(path)}: {error}") from None


def _place_and_content(path: str) -> tuple[Place | None, bytes | None]:
    if is_on_disk(path):
        return None, None
    from ..collection.expansion import single_file  # It takes Arrow, and a file on disk should not wait for that.

    source = single_file(path)
    return source.place, source.content
