"""Which of several copies is the best to keep."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .files import FingerprintedFiles

_LOSSLESS = ("pcm_", "dsd_", "flac", "alac", "wavpack", "ape", "tta", "tak", "shorten", "mlp", "truehd", "wmalossless")
_LOSSY_PCM = ("pcm_mulaw", "pcm_alaw")


def are_lossless(codecs: np.ndarray) -> np.ndarray:
    """A mask of the lossless ones among these values of `file_codec`."""
    return np.array([each.startswith(_LOSSLESS) and each not in _LOSSY_PCM for each in codecs], bool)


class _Criterion(NamedTuple):
    """One test, which drops the files that are clearly worse than the best one left."""

    values: np.ndarray
    """For each file; higher is better, and NaN is unknown."""
    lowest: Callable[[float], float]
    """The lowest value that is still as good as this best one."""
    reason: Callable[[float, float], str]
    """For the kept file's value, and the best among those that were dropped."""


def has_quality(files: FingerprintedFiles) -> bool:
    """Whether the set quality has measured any of the files."""
    return not np.isnan(files.numbers("quality_bandwidth")).all()


class BestCopyChooser:
    """Names the file to keep in each group of copies. `candidates` are the files that are in any group."""

    def __init__(self, files: FingerprintedFiles, candidates: list[int]) -> None:
        bandwidths = files.numbers("quality_bandwidth")
        cleanness = -files.numbers("quality_clipping")
        lengths = np.full(len(files), np.nan)
        lengths[candidates] = [files.trimmed_seconds(file) for file in candidates]
        is_lossless = are_lossless(files.texts("file_codec"))
        bit_rates = files.numbers("file_bit_rate")
        is_unknown = np.isnan(bit_rates) & (files.durations > 0)  # As in the tables of earlier releases.
        bit_rates[is_unknown] = 8 * files.sizes[is_unknown] / files.durations[is_unknown]

        def longer(best: float, other: float) -> str:
            return f"longer ({best:.0f} s against {other:.0f})"

        def cleaner(best: float, other: float) -> str:
            return f"less clipping ({abs(best):.1%} against {abs(other):.1%})"

        # Heavy clipping comes before the bandwidth, since its distortion widens that.
        self._criteria = [
            _Criterion(lengths, lambda best: 0.9 * best, longer),
            _Criterion(cleanness, lambda best: best - 0.01, cleaner),
            _Criterion(
                bandwidths,
                lambda best: 0.95 * best,
                lambda best, other: f"wider bandwidth ({best / 1000:.1f} kHz against {other / 1000:.1f})",
            ),
            _Criterion(cleanness, lambda best: best - 0.001, cleaner),
            _Criterion(lengths, lambda best: 0.98 * best - 1, longer),
            _Criterion(is_lossless.astype(float), lambda best: best, lambda best, other: "lossless"),
            _Criterion(
                np.where(is_lossless, np.nan, bit_rates),
                lambda best: 0.95 * best,
                lambda best, other: f"higher bit rate ({best / 1000:.0f} kbit/s against {other / 1000:.0f})",
            ),
        ]

    def choose(self, group: list[int]) -> tuple[int, str]:
        """The best file of a group, and why it is."""
        left = np.array(group)
        decisions = []
        for criterion in self._criteria:
            values = criterion.values[left]
            is_worse = values < criterion.lowest(np.fmax.reduce(values))
            if is_worse.any():
                decisions.append((criterion, values[is_worse].max()))
                left = left[~is_worse]
        keep = int(left[0])
        # The later test of one measure has the closer rival.
        reasons = {each.reason: each.reason(np.fmax.reduce(each.values[left]), rival) for each, rival in decisions}
        return keep, "; ".join([*reasons.values(), *(["the first of equals"] if len(left) > 1 else [])])
