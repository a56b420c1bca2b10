"""Pictures of one clip's descriptors."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection

from ..dsp import embedding
from ..dsp.beats import histogram_peaks
from ..dsp.dfa import slopes
from ..dsp.envelope import BOX, RATE, box_samples
from ..dsp.frames import cut, joined, spans
from ..errors import Undefined
from ..features import asvd
from ..features.base import Clip
from ..features.beat import beat_intervals, beat_times, main_tempo
from ..features.dfa import fluctuation_curve
from .style import ACCENT, FAINT, INK, log_axes, new_figure, thinned

_MAX_ARCS = 30_000


def _graph(clip: Clip) -> tuple[Any, str]:
    """Draw the waveform, the envelope and the graph's edges as arcs. Return the figure and its caption."""
    envelope, graph, found = asvd.clip_graph(clip)
    figure = new_figure(10, 5.6)
    wave, level, arcs = figure.subplots(3, sharex=True, height_ratios=(1, 1, 2))
    start = clip.excerpt.start / clip.excerpt.rate
    times = start + (np.arange(len(envelope)) + 0.5) * box_samples(clip.settings.box) / RATE
    colours = np.array(matplotlib.color_sequences["tab10"])[found.labels % 10]

    pieces = (cut(samples, starts, BOX) for samples, starts in spans(clip.blocks(RATE), BOX, BOX, 4096))
    extremes = joined(np.column_stack([each.min(axis=1), each.max(axis=1)]) for each in pieces).reshape(-1, 2)
    wave_times = start + (np.arange(len(extremes)) + 0.5) * BOX / RATE
    wave.plot(*thinned(np.repeat(wave_times, 2), extremes.ravel()), color=FAINT, linewidth=0.6)
    wave.set_ylabel("waveform")

    shown = slice(None, None, len(times) // _MAX_ARCS + 1)
    width = max(700 / len(times), 0.5)
    level.vlines(times[shown], 0, envelope[shown], colors=colours[shown], linewidth=min(width, 4), rasterized=True)
    level.set(ylabel="envelope", ylim=(0, None))

    edges = graph.edges
    if len(edges) > _MAX_ARCS:
        edges = edges[np.random.default_rng(0).choice(len(edges), _MAX_ARCS, replace=False)]
        arcs.set_title(f"{_MAX_ARCS:,} of the edges", loc="right", fontsize=8)
    a, b = edges.T
    angle = np.linspace(0, np.pi, 25)
    half = (times[b] - times[a])[:, None] / 2
    curves = np.stack([times[a][:, None] + half * (1 - np.cos(angle)), np.sqrt(half) * np.sin(angle)], axis=-1)
    inside = found.labels[a] == found.labels[b]
    arcs.add_collection(LineCollection(list(curves[~inside]), colors=FAINT, linewidths=0.3, alpha=0.3, rasterized=True))
    arcs.add_collection(
        LineCollection(list(curves[inside]), colors=colours[a[inside]], linewidths=0.3, alpha=0.5, rasterized=True)
    )
    arcs.set(ylim=(0, 1.03 * np.sqrt(half.max())), yticks=[], xlim=(times[0], times[-1]))
    arcs.set(xlabel="time (s)", ylabel="visibility graph")
    return figure, f"{graph.edge_count:,} edges, {found.count} communities, Q = {found.modularity:.3f}"


def _degrees(clip: Clip) -> tuple[Any, str]:
    degrees = asvd.clip_graph(clip)[1].degrees
    figure = new_figure(6, 4)
    ax = figure.subplots()
    values, counts = np.unique(degrees, return_counts=True)
    ax.plot(values, counts / len(degrees), "o", color=INK, markersize=3)
    log_axes(ax, both=True)
    ax.set(xlabel="degree", ylabel="share of nodes")
    return figure, f"mean degree {degrees.mean():.2f}"


def _dfa(clip: Clip) -> tuple[Any, str]:
    scales, sizes = fluctuation_curve(clip)
    exponents = slopes(scales, sizes)
    figure = new_figure(6, 5)
    upper, lower = figure.subplots(2, sharex=True)
    upper.plot(scales / 100, sizes, ".-", color=INK)
    lower.plot(np.sqrt(scales[1:] * scales[:-1]) / 100, exponents, ".-", color=INK)
    lower.axhline(exponents.mean(), color=ACCENT, linewidth=0.8)
    log_axes(upper, both=True)
    upper.set_ylabel("fluctuation F")
    lower.set(xlabel="time scale (s)", ylabel="exponent")
    return figure, f"alpha = {exponents.mean():.3f}"


def _beats(clip: Clip) -> tuple[Any, str]:
    """Draw the histogram of the intervals between beats. Return the figure and its caption."""
    intervals = beat_intervals(clip)
    figure = new_figure(7, 3.6)
    ax = figure.subplots()
    ax.hist(
        60 / intervals, (np.arange(251) - 0.5).tolist(), weights=np.full(len(intervals), 1 / len(intervals)), color=INK
    )
    for number, (bpm, weight, _) in enumerate(histogram_peaks(intervals), 1):
        ax.plot(
            bpm,
            0,
            "^",
            color=(ACCENT, FAINT)[number - 1],
            clip_on=False,
            label=f"peak {number}: {bpm} BPM, weight {weight:.2f}",
        )
        ax.legend(frameon=False)
    ax.set(xlim=(30, 250), xlabel="tempo of an interval (BPM)", ylabel="share of intervals")
    return figure, f"{len(beat_times(clip))} beats, {main_tempo(clip)['bpm']:.2f} BPM"


def _recurrence(clip: Clip) -> tuple[Any, str]:
    """Draw the loudest frame's recurrence matrix and its histogram of lags. Return the figure and its caption."""
    from ..dsp.recurrence import count_recurrences

    settings = clip.settings.embedding
    size = embedding.FRAME
    frames = (
        frame
        for samples, starts in spans(clip.blocks(embedding.RATE), size, size)
        for frame in cut(samples, starts, size)
    )
    number, frame = max(enumerate(frames), key=lambda each: each[1].var(), default=(0, None))
    if frame is None:
        raise Undefined("the clip is too short: one frame takes 93 ms")
    figure = new_figure(10, 4.6)
    square, lags = figure.subplots(1, 2)
    square.imshow(embedding.recurrence_matrix(frame, settings), origin="lower", cmap="Greys", vmin=0, vmax=1)
    square.set(xlabel="state (samples)", ylabel="state (samples)")
    shares = embedding.time_histograms(count_recurrences(*embedding.prepare(frame[None], settings), settings))[0]
    lags.plot(np.arange(1, len(shares) + 1), shares, color=INK, linewidth=0.8)
    lags.set(xlabel="lag (samples)", ylabel="share of states that recur")
    start = clip.excerpt.start / clip.excerpt.rate + number * size / embedding.RATE
    return figure, f"the loudest frame, at {start:.2f} s"


KINDS = {"graph": _graph, "degrees": _degrees, "dfa": _dfa, "beats": _beats, "recurrence": _recurrence}


def clip_figure(clip: Clip, kind: str, name: str) -> Any:
    figure, caption = KINDS[kind](clip)
    figure.suptitle(textwrap.fill(f"{name}: {caption}", int(11 * figure.get_figwidth())), fontsize=10)
    return figure
