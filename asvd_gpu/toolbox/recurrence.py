"""Recurrence analysis of frames of audio (Serrà et al. 2011).

The frames are the signal's own, if it has been cut. Otherwise up to 2,048 samples are one frame as they
are, and longer audio is resampled to 22,050 Hz and cut into half-overlapping frames of 2,048.
"""

import numpy as np

from ..dsp import embedding as delays
from ..dsp.embedding import FRAME, RATE, Embedding
from ..dsp.frames import as_rows, frame_starts
from ..errors import AsvdError, require_choice
from ..plots.data import Kind
from .operator import operator, start_of
from .result import Axis, Frames, Result
from .signals import audio

_MAX_PLOT = 1 << 28


def _frames(source: Result) -> Result:
    start_of(source)
    if source._has("frame") or source.shape[-1] <= FRAME:
        return source
    sound = audio(source, rate=RATE) if source._kind is Kind.AUDIO and len(source.axes) == 1 else source
    return Frames(sound, frame_starts(sound.shape[-1], FRAME, FRAME // 2), FRAME) if sound.shape[-1] > FRAME else sound


@operator
def delay_embedding(source: Result, *, m: int = 12, tau: int = 7) -> Result:
    """The states (s[n], s[n - tau], ..., s[n - (m - 1) tau]) of each frame.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio of more than 2,048 samples is resampled to 22,050
            Hz and cut into half-overlapping frames of that size.
        sample_rate: The rate in Hz, if `source` is bare samples.
        m: The number of samples in a state, at most 32.
        tau: The distance between them, in samples.

    Returns:
        Samples of the shape ([frames,] states, m).

    References:
        Serrà et al. (2011).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.delay_embedding(tone[:1000], 22050, m=3, tau=10).shape
        (980, 3)
    """
    cut = _frames(source)
    embedding = Embedding(m, tau, theiler=0)
    states = Axis("state", "samples", np.arange(embedding.states(cut.shape[-1])))
    delay = Axis("delay", "samples", np.arange(m) * tau)
    return cut.reduced("delay embedding", delays.delay_vectors(cut.data, embedding), cut.unit, states, delay)


@operator
def recurrence_plot(source: Result, *, m: int = 12, tau: int = 7, p: float = 0.7) -> Result:
    """Which pairs of a frame's states lie close together.

    Args:
        source: A file, a folder, samples, or an earlier result. Pass one frame or a few, since each plot has millions
            of cells.
        sample_rate: The rate in Hz, if `source` is bare samples.
        m: The number of samples in a state, at most 32.
        tau: The distance between them, in samples.
        p: Two states recur if their squared distance is at most this share of the frame's mean one.

    Returns:
        True or False, in the shape ([frames,] states, states).

    References:
        Serrà et al. (2011).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.recurrence_plot(tone[:1000], 22050, m=3, tau=10).shape
        (980, 980)
    """
    cut = _frames(source)
    embedding = Embedding(m, tau, p, theiler=0)
    count = embedding.states(cut.shape[-1])
    if np.prod(cut.shape[:-1]) * count**2 > _MAX_PLOT:
        raise AsvdError(
            "the plots of so many frames would not fit in memory; pass one, such as audio(x, offset=10, duration=0.09)"
        )
    plots = np.apply_along_axis(delays.recurrence_matrix, -1, cut.data, embedding)
    return cut.reduced(
        Kind.RECURRENCE_PLOT, plots, "", *(Axis(name, "samples", np.arange(count)) for name in ("state", "other state"))
    )


@operator
def recurrence_histogram(
    source: Result, *, kind: str = "time", m: int = 12, tau: int = 7, p: float = 0.7, theiler: int = 30
) -> Result:
    """The share of states that recur after each lag.

    Args:
        source: A file, a folder, samples, or an earlier result. It is cut into frames as for `delay_embedding`.
        sample_rate: The rate in Hz, if `source` is bare samples.
        kind: "time" gives the lags in samples, and "frequency" bins them by rate / lag, in Hz.
        m: The number of samples in a state, at most 32.
        tau: The distance between them, in samples.
        p: Two states recur if their squared distance is at most this share of the frame's mean one.
        theiler: Lags up to so many samples are left out.

    Returns:
        Shares from 0 to 1, in the shape ([frames,] lags or frequencies).

    References:
        Serrà et al. (2011).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.recurrence_histogram(tone, 22050, kind="frequency")
        <recurrence histogram: 20 frame (s) x 2048 frequency (Hz)>
    """
    from ..dsp.recurrence import count_recurrences

    require_choice("kind", kind, ("time", "frequency"))
    cut = _frames(source)
    embedding = Embedding(m, tau, p, theiler)

    def by_lag(frames: np.ndarray) -> np.ndarray:
        counts = count_recurrences(*delays.prepare(as_rows(frames), embedding), embedding)
        return delays.time_histograms(counts).reshape(*frames.shape[:-1], -1)

    data = cut._map(by_lag)
    size = cut.shape[-1]
    if kind == "time":
        return cut.reduced(
            "recurrence histogram", data, "share", Axis("lag", "samples", np.arange(1, data.shape[-1] + 1))
        )
    frequencies = Axis("frequency", "Hz", np.arange(size) * cut.rate / (2 * size))
    return cut.reduced("recurrence histogram", delays.frequency_histograms(data, size, theiler), "share", frequencies)
