"""The functions `describe` and `envelope`, which work on one clip in this process."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..audio.excerpt import Excerpt, select
from ..audio.recording import ENCODING_COLUMNS, ArrayRecording, FileRecording, Recording, open_recording
from ..audio.tags import TAG_COLUMNS, read_tags
from ..dsp.envelope import RATE
from ..errors import AsvdError, require_choice
from ..features import FeatureChoice, resolve
from ..features.base import Clip
from ..features.shared.envelope import graph_envelope
from ..notices import warn
from ..settings import DEFAULT_DURATION, DESCRIBE_SETTINGS, Settings, defaults_of, spell_out
from ..storage.code_pages import check_encoding
from ..storage.locations import Location
from ..storage.members import ArchiveOptions
from ..storage.opening import open_file
from ..system.addresses import is_on_disk
from ..system.blas import one_blas_thread
from ..system.files import printable
from ..system.paths import given
from .rows.audio_warnings import audio_warnings
from .rows.builder import row_of
from .spec import ExtractionSpec

ABOUT_COLUMNS = (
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
    *ENCODING_COLUMNS,
)


def describe(
    path_or_samples: Any,
    sample_rate: float | None = None,
    features: FeatureChoice = "recommended",
    *,
    encoding: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The descriptors of one file or one array of samples, computed on the CPU in this process.

    By default they describe the whole recording: the means over windows of 30 s, and the main tempo and key.

    Args:
        path_or_samples: A file, a URL or an archive's member; or samples of the shape (samples,) or (samples,
            channels). int16 and int32 are read at their type's full scale.
        sample_rate: The rate of samples, in Hz. A file has its own.
        features: Names of feature sets, "recommended", "all", or sets from `toolbox.feature_set`.
        encoding: The code page of old tags that are not Unicode, and of the names in an old ZIP file.
        offset: Take one excerpt, which starts at so many seconds; or "middle", or "sound", which skips leading silence.
        duration: Take one excerpt of so many seconds, or "all". With `offset` alone, it lasts 30 s.
        window: With `pool`, describe the whole recording in windows of so many seconds.
        hop: The seconds from one window's start to the next; by default the window's length.
        pool: Join the windows: their means, and the tempo and key that most of the recording has.
        box: The milliseconds of sound in each point of the set `asvd`'s envelope, from 1 to 10,000.
        graph: That set's kind of visibility graph: "natural" or "horizontal".
        communities: "louvain", or "leiden", which leaves every community connected.
        resolution: Above 1 gives more and smaller communities, and below 1 fewer.
        seed: Visit the nodes in an order shuffled by this seed, instead of in time order.
        key_method: The chroma behind the set `tonal`: "peaks" or "toolbox".
        tempo_range: The two tempi in BPM between which every tempo lies, as a pair or as text such as "90,180".
        recurrence_m: The number of samples in a state, for the set `recurrence`.
        recurrence_tau: The distance between those, in samples.
        recurrence_p: Two states recur if their squared distance is at most this share of the mean one.
        recurrence_theiler: Lags up to so many samples are left out.

    Returns:
        One row, as a dictionary by column. An undefined value is None, and `warnings` says why.

    Raises:
        AsvdError: If the file cannot be read, or an option is wrong.

    References:
        The set `asvd` is the descriptor of Melo et al. (2020).

    Example:
        >>> import numpy as np, asvd_gpu
        >>> asvd_gpu.describe(np.random.default_rng(0).normal(size=11025), 11025)["asvd_nodes"]
        100
    """
    for name in options:
        require_choice("option", name, DESCRIBE_SETTINGS)
    spec = ExtractionSpec(resolve(features), Settings(**options))
    if spec.settings.window and not spec.settings.pool:
        raise AsvdError("describe gives one row, so window needs pool; `extract` gives a row for each window")
    spec.tell_ignored_settings()
    encoding = check_encoding(encoding) if encoding else None
    with one_blas_thread(), opened(path_or_samples, sample_rate, encoding) as (recording, path):
        about: dict[str, Any] = {"path": path}
        if isinstance(recording, FileRecording):
            about |= read_tags(recording.source, encoding) | recording.encoding_cells()
        row = row_of(recording, about, spec)
        if row["status"] == "error":
            raise AsvdError(row["error"])
    names = list(itertools.chain(ABOUT_COLUMNS, *(each.named_columns for each in spec.sets)))
    return dict(zip(names, map(row.get, names)))


spell_out(describe, defaults_of(DESCRIBE_SETTINGS), Settings.__annotations__.get)


def envelope(
    audio: Any,
    sample_rate: float | None = None,
    *,
    offset: float | str = 0.0,
    duration: float | str | None = None,
    box: float = 10.0,
) -> np.ndarray:
    """The loudness envelope of a file or an array of samples: exactly the series behind an excerpt's set `asvd`.

    Each point is the standard deviation of the mono samples in one box, at 11,025 Hz. A point more than 100 dB under
    the highest is 0.

    Args:
        audio: A file, a URL or an archive's member; or samples of the shape (samples,) or (samples, channels).
        sample_rate: The rate of samples, in Hz. A file has its own.
        offset: Where the excerpt starts, in seconds; or "middle", or "sound", which skips leading silence.
        duration: The length of the excerpt in seconds, or "all"; by default 30.
        box: The milliseconds of sound in each point, from 1 to 10,000. They are rounded down to whole samples.

    Returns:
        Floats in the shape (boxes,). A silent excerpt gives zeros, with a warning.

    Raises:
        AsvdError: If the file cannot be read, or an option is wrong.

    References:
        Melo et al. (2020).

    Example:
        >>> import numpy as np, asvd_gpu
        >>> samples = np.random.default_rng(0).normal(size=22050)
        >>> series = asvd_gpu.envelope(samples, 22050)
        >>> asvd_gpu.visibility_graph(series).edge_count == asvd_gpu.describe(samples, 22050)["asvd_edges"]
        True
    """
    settings = Settings(offset=offset, duration=duration, box=box)
    with opened(audio, sample_rate) as (recording, name):
        excerpt = select(recording, settings.offset, settings.duration)
        excerpt.load([RATE])
        series = graph_envelope(Clip(excerpt, settings))
        is_silent = excerpt.is_silent()
        warn_about_audio(excerpt, name, is_silent)
    return np.zeros_like(series) if is_silent else series


@contextlib.contextmanager
def open_clip(path: Any, settings: Settings) -> Iterator[Clip]:
    """A file's excerpt as a `Clip`, for commands that need its intermediates. By default it is the first 30 s.

    Errors within the block name the file.
    """
    with opened(path, None) as (recording, name):
        excerpt = select(recording, settings.offset, DEFAULT_DURATION if settings.pool else settings.duration)
        if excerpt.is_silent():
            raise AsvdError("the channels cancel" if excerpt.channels_cancel() else "the clip is silent")
        yield Clip(excerpt, settings)
        warn_about_audio(excerpt, name)


def warn_about_audio(excerpt: Excerpt, name: str | None, is_silent: bool = False) -> None:
    """Issues the warnings that a row would get about this excerpt. `name` is its file's, or None for samples."""
    for warning in audio_warnings(excerpt, is_silent):
        warn(f"{name or 'samples'}: {warning}")


@contextlib.contextmanager
def opened(
    source: Any, sample_rate: float | None, encoding: str | None = None
) -> Iterator[tuple[Recording, str | None]]:
    """The recording of a path or of samples, with its printable name. Errors within the block name the file."""
    if not isinstance(source, str | os.PathLike):
        yield ArrayRecording(source, sample_rate), None
        return
    if sample_rate is not None:
        raise AsvdError("sample_rate is for samples; a file has its own")
    path = given(source)
    try:
        with open_file(path, *_location_and_content(path, encoding)) as file, open_recording(file) as recording:
            yield recording, printable(path)
    except AsvdError as error:
        raise AsvdError(f"{printable(path)}: {error}") from None


def _location_and_content(path: str, encoding: str | None) -> tuple[Location | None, bytes | None]:
    if is_on_disk(path):
        return None, None
    from ..collection.discovery.expansion import single_file

    source = single_file(path, ArchiveOptions(encoding))
    return source.location, source.content
