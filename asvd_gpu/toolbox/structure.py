"""Similarity, novelty and segmentation."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..dsp import novelty as foote
from ..errors import AsvdError
from ..plots.data import Kind
from .operator import for_each, load, operator, signal, start_of
from .result import Axis, Result, Results
from .signals import Framing, framed
from .timbre import mfcc

_MAX_MATRIX_FRAMES = 20_000
Feature = Callable[[Result], Result]


def _vectors(source: Result, feature: Feature, frame: Framing) -> tuple[Result, tuple[Axis, ...], np.ndarray]:
    """The features by frame, their axes up to the frames, and one vector for each frame."""
    source = framed(source, frame, foote.SEGMENT_FRAME, always=True)
    described = feature(source) if source._kind is Kind.AUDIO else source
    outer = described.axes[: described.axes.index(described.axis("frame")) + 1]
    return described, outer, described.data.reshape(*map(len, outer), -1)


@operator
def similarity_matrix(
    source: Result, *, feature: Feature = mfcc, exponential: bool = False, frame: Framing = None
) -> Result:
    """The cosine similarity of all pairs of frames. More than 20,000 frames are refused.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio or has frames.
        sample_rate: The rate in Hz, if `source` is bare samples.
        feature: The operator that describes each frame of audio.
        exponential: Map each distance d to exp(-d), rescaled to run from 0 to 1.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            1.

    Returns:
        Similarities of at most 1, in the shape ([channels,] frames, frames).

    References:
        `mirsimatrix` in MIRtoolbox; Foote (2000).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> notes = np.sin(2 * np.pi * np.repeat([440, 2000], 220500) * np.arange(441000) / 22050)  # 10 s each
        >>> tb.similarity_matrix(notes, 22050).shape
        (400, 400)
    """
    described, outer, vectors = _vectors(source, feature, frame)
    if len(outer[-1]) > _MAX_MATRIX_FRAMES:
        raise AsvdError(
            f"{len(outer[-1]):,} frames are past the limit of {_MAX_MATRIX_FRAMES:,} for a matrix; "
            "use longer frames, or novelty, which needs none"
        )
    axes = *outer, Axis("other frame", "s", outer[-1].values)
    return Result(
        Kind.SIMILARITY, foote.similarity(vectors, exponential=exponential), axes, "", described.rate
    )._knowing(features=described)


@operator
def novelty(source: Result, *, kernel: int = foote.KERNEL, feature: Feature = mfcc, frame: Framing = None) -> Result:
    """How clearly the frames around each moment fall into a before and an after.

    This is Foote's method, and not the multi-scale one that MIRtoolbox uses by default.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, has frames, or is a similarity matrix.
        sample_rate: The rate in Hz, if `source` is bare samples.
        kernel: The width of the checkerboard kernel, in frames.
        feature: The operator that describes each frame of audio.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            1.

    Returns:
        A curve of the shape ([channels,] frames), whose peaks are the borders of sections.

    References:
        `mirnovelty` with a kernel size in MIRtoolbox; Foote (2000).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> notes = np.sin(2 * np.pi * np.repeat([440, 2000], 220500) * np.arange(441000) / 22050)  # 10 s each
        >>> round(float(tb.peaks(tb.novelty(notes, 22050), count=1)))
        10
    """
    if source._kind is Kind.NOVELTY:
        return source
    foote.check_kernel(kernel)
    described, outer, vectors = _vectors(source._facts.get("features", source), feature, frame)
    curves = [foote.novelty(each, kernel) for each in vectors.reshape(-1, *vectors.shape[-2:])]
    centres = outer[-1].values
    borders = Axis("frame", "s", centres - (np.diff(centres).mean() / 2 if len(centres) > 1 else 0))
    axes = (*outer[:-1], borders)
    floor = foote.chance_novelty(vectors, kernel)
    return Result(Kind.NOVELTY, np.reshape(curves, vectors.shape[:-1]), axes, "", described.rate)._knowing(floor=floor)


@operator
def segment(
    source: Result,
    *,
    at: Result | Sequence[float] | None = None,
    kernel: int = foote.KERNEL,
    contrast: float = 0.1,
    feature: Feature = mfcc,
) -> Results[Result]:
    """The audio cut into sections at the peaks of its novelty.

    Args:
        source: A file, a folder, samples, or an earlier result that is a whole signal in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.
        at: Cut at these times in seconds instead, or at the peaks of this novelty curve.
        kernel: The width of the novelty's kernel, in frames of 50 ms.
        contrast: The least depth of the valleys between the novelty's peaks, as a share of its range.
        feature: The operator that describes each frame of audio.

    Returns:
        `Results` with a signal for each section, named by its times. Every operator maps over them.

    References:
        `mirsegment` in MIRtoolbox; Foote (2000).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> notes = np.sin(2 * np.pi * np.repeat([440, 2000], 220500) * np.arange(441000) / 22050)  # 10 s each
        >>> tb.segment(notes, 22050).names
        ['0.00-10.00 s', '10.00-20.00 s']
    """
    start = start_of(source)
    if len(source.axes) > 1:
        raise AsvdError(f"segments are cut from a whole signal in one channel, not {source!r}")
    times: Any = novelty(source, kernel=kernel, feature=feature) if at is None else at
    if isinstance(times, Result) and times._kind is Kind.NOVELTY:
        times = times.axes[-1].values[foote.borders(times.data, contrast, times._facts.get("floor", 0))]
    cuts = np.rint((np.ravel(times) - start) * source.rate)
    length = source.shape[-1]
    spans = list(itertools.pairwise([0, *np.unique(cuts[(cuts > 0) & (cuts < length)]).astype(int), length]))
    return Results(
        (
            signal(source._kind or source.name, source.data[first:end], source.rate, start + first / source.rate)
            for first, end in spans
        ),
        (f"{start + first / source.rate:.2f}-{start + end / source.rate:.2f} s" for first, end in spans),
    )


def segment_similarity(source: Any, sample_rate: float | None = None, *, feature: Feature = mfcc) -> Any:
    """The cosine similarity between sections, by each one's mean feature.

    Args:
        source: A file, a folder, samples, or an earlier result, which is segmented first; or any `Results`.
        sample_rate: The rate in Hz, if `source` is bare samples.
        feature: The operator that describes each frame of audio.

    Returns:
        Similarities of at most 1, in the shape (sections, sections).

    References:
        `mirsimatrix` of segments in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> notes = np.sin(2 * np.pi * np.repeat([440, 2000], 220500) * np.arange(441000) / 22050)  # 10 s each
        >>> tb.segment_similarity(notes, 22050).shape
        (2, 2)
    """
    if not isinstance(source, Results):
        return for_each(
            source,
            sample_rate,
            load,
            lambda sound: segment_similarity(segment(sound, feature=feature), feature=feature),
        )
    if isinstance(source[0], Results):
        return Results((segment_similarity(each, feature=feature) for each in source), source.names)
    described = [feature(each) if each._kind is Kind.AUDIO else each for each in source]
    means = [
        np.nanmean(each.data, each.axes.index(each.axis("frame"))) if each._has("frame") else each.data
        for each in described
    ]
    if len({mean.shape for mean in means}) > 1:
        raise AsvdError("the segments' features differ in shape; compute them by frame")
    axes = Axis("segment", "", source.names), Axis("other segment", "", source.names)
    return Result(Kind.SIMILARITY, foote.similarity(np.reshape(means, (len(means), -1))), axes, "", source[0].rate)
