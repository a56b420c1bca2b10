"""Pictures of the toolbox's results, chosen by their shape."""

import os
from typing import Any

import numpy as np

from ..dsp.keys import KEYS, key_places
from .data import Kind, PlotAxis, PlotData, PlotDataList
from .style import ACCENT, FAINT, INK, log_axes, new_figure, styled, thinned, titled

_MAX_PANELS = 8


def plot_result(result: Any, ax: Any) -> Any:
    with styled():
        if ax is None:
            from matplotlib import pyplot

            return _fill(pyplot.figure(figsize=_size(result), layout="constrained"), result)
        _draw(ax, result)
        return ax.figure


def figure_of(result: Any) -> Any:
    with styled():
        return _fill(new_figure(*_size(result)), result)


def _panels(result: Any) -> list[tuple[str, Any]]:
    """The panels of a picture. Files, segments and channels get one each, unless they fit into one."""
    if isinstance(result, PlotDataList) and not _fits_one_panel(result):
        return list(zip(map(os.path.basename, result.names), result.items))
    if isinstance(result, PlotData) and result.has("channel") and len(result.axes) > 2 and not result.framing:
        channels = result.axes[0]
        parts = (PlotData(result.name, result.kind, data, result.axes[1:], result.unit) for data in result.data)
        return [(f"{_tick(value)} {channels.unit}", part) for value, part in zip(channels.values, parts)]
    return [("", result)]


def _fits_one_panel(several: PlotDataList) -> bool:
    results = [each for each in several.items if isinstance(each, PlotData)]
    if len(results) < len(several.items):
        return False
    if all(not each.axes for each in results):
        return True
    if not all(len(each.axes) == 1 and each.axes[0].name in ("time", "frame") for each in results):
        return False
    starts = [each.axes[0].values[:1].sum() for each in results]
    return bool((np.diff(starts) > 0.01).all())  # Segments of one recording follow each other.


def _size(result: Any) -> tuple[float, float]:
    count = min(len(_panels(result)), _MAX_PANELS)
    if isinstance(result, PlotData) and result.kind in (Kind.SIMILARITY, Kind.RECURRENCE_PLOT) and count == 1:
        return 6, 5
    if isinstance(result, PlotDataList) and getattr(result.items[0], "axes", None) == ():
        return 8, min(1.2 + 0.22 * len(result.items), 12)
    return (8, 1.2 if isinstance(result, PlotData) and not result.axes else 3.2) if count == 1 else (8, 1.7 * count)


def _fill(figure: Any, result: Any) -> Any:
    panels = _panels(result)
    for ax, (title, part) in zip(figure.subplots(min(len(panels), _MAX_PANELS), squeeze=False)[:, 0], panels):
        _draw(ax, part)
        if title:
            ax.set_title(title, loc="right", fontsize=8)
    if len(panels) > _MAX_PANELS:
        figure.suptitle(f"the first {_MAX_PANELS} of {len(panels)}")
    return figure


def _draw(ax: Any, result: Any) -> None:
    """Draw a toolbox result in the form that suits its axes: peaks, events, a number, a curve or an image."""
    if isinstance(result, PlotDataList):
        _draw_many(ax, result)
        return
    ax.set_title(result.name, loc="left")
    if result.curve:
        _draw_peaks(ax, result, result.curve)
    elif result.sound:
        _draw_curve(ax, result.sound, FAINT)
        ax.vlines(result.data, 0, 1, transform=ax.get_xaxis_transform(), color=ACCENT, linewidth=0.8)
    elif not result.axes:
        ax.text(0.5, 0.5, result.text or "none", fontsize=22, color=INK, ha="center", va="center")
        ax.set_axis_off()
    elif result.data.dtype.kind == "U" or result.axes[-1].name == "candidate":
        _draw_candidates(ax, result)
    elif len(result.axes) == 1:
        _draw_curve(ax, result, INK)
    elif len(result.axes) == 2 and result.has("channel") and not result.has("frame") and len(result.data) <= 40:
        _draw_channels(ax, result)
    else:
        _draw_image(ax, result)
    if result.framing:
        ax.set_title(f"{result.name} {result.framing}", loc="left")


def _draw_many(ax: Any, results: PlotDataList) -> None:
    first = results.items[0]
    if isinstance(first, PlotData) and not first.axes:
        names = [os.path.basename(name) for name in results.names]
        ax.plot([getattr(each, "data", np.nan) for each in results.items], range(len(names)), "o", color=INK)
        _name_ticks(ax.yaxis, names, 50)
        ax.set(xlabel=titled(first.name, first.unit), ylim=(len(names) - 0.5, -0.5))
        return
    for number, result in enumerate(results.items):
        if isinstance(result, PlotData) and len(result.axes) == 1 and result.data.dtype.kind != "U":
            _draw_curve(ax, result, f"C{number % 10}")
        else:
            _draw(ax, result)


def _draw_curve(ax: Any, result: PlotData, colour: str) -> None:
    (axis,) = result.axes
    ax.set(xlabel=_label(axis), ylabel=titled(result.name, result.unit))
    if axis.values[:0].dtype.kind == "U":
        ax.bar(range(len(axis)), result.data, color=colour)
        _name_ticks(ax.xaxis, axis.values, 24, rotation=60 if len(axis) > 12 else 0)
    elif result.kind is Kind.HISTOGRAM or axis.name == "coefficient":
        ax.bar(axis.values, result.data, 0.9 * np.diff(axis.values[:2]).sum() or 1, color=colour)
    else:
        ax.plot(*thinned(axis.values, result.data), color=colour, linewidth=0.8, marker="." if len(axis) < 50 else "")
        if axis.name == "scale":
            log_axes(ax, both=result.kind is Kind.DFA_FLUCTUATION)
        ax.margins(x=0.01)


def _draw_channels(ax: Any, result: PlotData) -> None:
    channels, axis = result.axes
    scale = 1.1 * np.nanmax(np.abs(result.data)) * (2 if (result.data < 0).any() else 1) or 1
    for number, curve in enumerate(result.data):
        ax.plot(*thinned(axis.values, number + curve / scale), color=INK, linewidth=0.6)
    _name_ticks(ax.yaxis, [_tick(value) for value in channels.values], 12)
    ax.set(xlabel=_label(axis), ylabel=_label(channels))
    ax.margins(x=0.01)


def _draw_candidates(ax: Any, result: PlotData) -> None:
    axis = result.axes[0]
    for rank, values in reversed(list(enumerate(result.data.reshape(len(axis), -1).T))):
        if result.data.dtype.kind == "U":
            shown = [key for key in KEYS if key in result.data]
            values = np.array([shown.index(name) if name in shown else np.nan for name in values])
            _name_ticks(ax.yaxis, shown, 24)
        ax.plot(axis.values, values, "o", markersize=3 if rank else 4, color=FAINT if rank else INK)
    ax.set(xlabel=_label(axis), ylabel=titled(result.name, result.unit))


def _draw_peaks(ax: Any, found: PlotData, curve: PlotData) -> None:
    _draw(ax, curve)
    positions = found.data
    axis = curve.axes[-1]
    if len(curve.axes) > 1 or positions.dtype.kind == "U":
        positions = _coordinates(axis, positions)
    if len(curve.axes) == 1:
        ax.plot(positions, found.heights, "o", color=ACCENT, markersize=4)
    elif len(curve.axes) == 2 and curve.has("frame"):
        ax.plot(curve.axes[0].values, positions, ".", color=ACCENT, markersize=3)


def _draw_image(ax: Any, result: PlotData) -> None:
    """Draws a result as an image, with time running across. Axes before the last two are averaged."""
    across, up = result.axes[-2:]
    data = np.asarray(result.data, np.float32)
    if len(result.axes) > 2:
        data = np.nanmean(data.reshape(-1, len(across), len(up)), axis=0)
        ax.set_title(f"{result.name}, mean over {result.axes[0].name}s", loc="left")
    if across.name in ("channel", "Bark band"):
        across, up, data = up, across, data.T
    unit = result.unit
    limits = {}
    if unit in ("amplitude", "power") and result.name not in ("audio", "delay embedding"):
        data = (10 if unit == "power" else 20) * np.log10(np.maximum(data, 1e-16))
        unit = "dB"
    if unit == "dB" and result.kind is not Kind.FLUCTUATION:
        limits = {"vmin": max(np.nanmax(data) - 80, np.nanmin(data))}
    sampling = "nearest" if max(data.shape) < 3000 and min(data.shape) < 50 else "auto"
    is_binary = result.data.dtype == bool
    extent = *_extent(across), *_extent(up)
    image = ax.imshow(
        data.T,
        origin="lower",
        aspect="auto",
        interpolation=sampling,
        extent=extent,
        cmap="Greys" if is_binary else "magma",
        **limits,
    )
    for side, axis in ((ax.xaxis, across), (ax.yaxis, up)):
        side.set_label_text(_label(axis))
        if not _is_even(axis):
            _name_ticks(side, [_tick(value) for value in axis.values], 12, rotation=60 if side is ax.xaxis else 0)
    if not is_binary:
        ax.figure.colorbar(image, ax=ax, label=unit, pad=0.01)
    if result.kind is Kind.KEY_MAP:
        for name, position in zip(KEYS, key_places()):
            tonic, mode = name.split()
            box = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.7, "linewidth": 0}
            ax.text(*position, tonic if mode == "major" else tonic.lower(), ha="center", va="center", bbox=box)


def _is_even(axis: PlotAxis) -> bool:
    if axis.values.dtype.kind == "U" or len(axis) < 2:
        return False
    steps = np.diff(axis.values)
    return bool(np.ptp(steps) < 0.3 * steps.mean())


def _extent(axis: PlotAxis) -> tuple[float, float]:
    if not _is_even(axis):
        return -0.5, len(axis) - 0.5
    half = np.ptp(axis.values) / (len(axis) - 1) / 2
    return axis.values[0] - half, axis.values[-1] + half


def _coordinates(axis: PlotAxis, positions: np.ndarray) -> np.ndarray:
    """Where values of an axis lie in an image."""
    if positions.dtype.kind == "U":
        numbers = {name: float(number) for number, name in enumerate(axis.values)}
        return np.vectorize(lambda name: numbers.get(name, np.nan))(positions)
    return positions if _is_even(axis) else np.interp(positions, axis.values, np.arange(len(axis)))


def _name_ticks(side: Any, names: Any, most: int, rotation: float = 0) -> None:
    step = max(-(-len(names) // most), 1)
    side.set_ticks(range(0, len(names), step), list(names[::step]), rotation=rotation)


def _label(axis: PlotAxis) -> str:
    return titled("time" if axis.name.endswith("frame") else axis.name, axis.unit)


def _tick(value: Any) -> str:
    return str(value) if isinstance(value, str) else f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"
