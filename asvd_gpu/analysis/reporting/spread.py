"""How tempo, key and loudness are spread over a collection, and which tracks have technical faults."""

import collections
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...audio.formats.file_types import is_lossless
from ...dsp.keys import KEYS, camelot
from ..data.table import TableView, first_of_each_file

_MAX_BARS = 32
_MAX_EXAMPLES = 5
_FAR_FROM_USUAL_LU = 10


class _Check(NamedTuple):
    """One kind of fault. `severity` gives more than 0 for a column's values that have it, and most for the worst."""

    fault: str
    column: str
    severity: Callable[[np.ndarray], np.ndarray]


def spreads(view: TableView) -> dict[str, Any]:
    """The rows' counts by tempo, key and loudness, for those of the three that the table has."""
    found = {
        "tempo": _histogram(_values(view, "beat_bpm"), (1, 2, 5, 10)),
        "key": _keys(view),
        "loudness": _histogram(_values(view, "quality_lufs"), (0.5, 1, 2, 5)),
    }
    return {name: each for name, each in found.items() if each}


def quality_outliers(view: TableView) -> list[dict[str, Any]] | None:
    """For each fault that occurs, how many files have it, and the worst. None without the set quality."""
    if "quality_clipping" not in view.sets.get("quality", ()):
        return None
    lufs = _values(view, "quality_lufs")
    usual = np.median(lufs[~np.isnan(lufs)]) if np.isfinite(lufs).any() else np.nan
    expected_hertz = np.fmin(view.numbers("sample_rate") / 2, 22050)
    are_lossless = list(map(is_lossless, view.text("file_codec"))) if "file_codec" in view.names else False
    checks = [
        _Check("More than 0.1% of the samples are clipped", "quality_clipping", lambda share: share - 0.001),
        _Check(
            "The bandwidth is under 80% of what the sample rate or a CD allows, or under 60% with a lossy codec",
            "quality_bandwidth",
            lambda hertz: np.where(are_lossless, 0.8, 0.6) - hertz / expected_hertz,
        ),
        _Check("More than a quarter is silence", "quality_silence", lambda share: share - 0.25),
        _Check(
            f"The loudness is over {_FAR_FROM_USUAL_LU} LU from the median",
            "quality_lufs",
            lambda level: np.abs(level - usual) - _FAR_FROM_USUAL_LU,
        ),
        _Check("The true peak is over +1 dBTP", "quality_true_peak", lambda level: level - 1),
        _Check("The offset is over 1% of full scale", "quality_dc", lambda offset: offset - 0.01),
        _Check("The channels are out of phase", "quality_correlation", lambda correlation: -0.2 - correlation),
        _Check("One channel is over 6 dB louder than the other", "quality_balance", lambda level: np.abs(level) - 6),
    ]
    files = view.files()
    paths = view.text("path") if "path" in view.names else [f"row {row + 1}" for row in range(len(view))]
    found = []
    for fault, column, severity in checks:
        severities = severity(values := _values(view, column))
        rows = np.argsort(-severities, kind="stable")[: np.count_nonzero(severities > 0)]
        rows = first_of_each_file(rows, files)
        if len(rows):
            worst = [{"path": paths[row], "value": values[row]} for row in rows[:_MAX_EXAMPLES]]
            found.append({"fault": fault, "column": column, "count": len(rows), "worst": worst})
    return found


def _values(view: TableView, column: str) -> np.ndarray:
    return np.where(view.failed(), np.nan, view.numbers(column))


def _histogram(values: np.ndarray, widths: tuple[float, ...]) -> dict[str, Any] | None:
    """Counts in bins of the narrowest of these widths that gives few enough. Each is named by its middle."""
    if not len(known := values[np.abs(values) < 1000]):
        return None
    width = next((each for each in widths if np.ptp(known) / each < _MAX_BARS), math.ceil(np.ptp(known) / _MAX_BARS))
    bins = np.rint(known / width).astype(int)
    names = [f"{number * width:g}" for number in range(bins.min(), bins.max() + 1)]
    counts = dict(zip(names, np.bincount(bins - bins.min())))
    return {"counts": counts, "median": np.median(known), "lacking": len(values) - len(known)}


def _keys(view: TableView) -> dict[str, Any] | None:
    """Counts of the major keys and then the minor ones, each around the Camelot wheel."""
    counts = collections.Counter(view.text("tonal_key") if "tonal_key" in view.names else ())
    if not (known := sum(counts[key] for key in KEYS)):
        return None
    order = sorted(range(len(KEYS)), key=lambda key: (key // 12, int(camelot(key)[:-1])))
    return {"counts": {KEYS[key]: counts[KEYS[key]] for key in order}, "median": None, "lacking": len(view) - known}
