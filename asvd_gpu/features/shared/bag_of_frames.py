"""Serrà's 82 columns of one representation: the mean and variance over frames of 41 values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...dsp.chroma import PITCH_CLASSES
from ...dsp.curve_descriptors import MEAN, NAMES
from ...errors import Undefined
from ..base import Column, summarise

_MEANINGS = {
    "brightness": ("0 to 1", "share above 3,000 Hz"),
    "rolloff": ("Hz", "80% roll-off"),
    "centroid": ("Hz", "centroid"),
    "spread": ("Hz", "spread"),
    "flatness": ("0 to 1", "flatness"),
    **{f"chroma_{number}": ("0 to 1", f"chroma of {name}") for number, name in enumerate(PITCH_CLASSES)},
    **{name: ("", f"MFCC {name[5:]}") for name in NAMES if name.startswith("mfcc")},
    **{name: ("", f"{name[6:]} of the bins' values") for name in NAMES if name.startswith("value")},
}


def bag_columns(prefix: str, subject: str) -> Iterator[Column]:
    for name in NAMES:
        unit, meaning = _MEANINGS[name]
        yield Column(f"{prefix}{name}_mean", unit, f"{subject}, {meaning}: mean")
        yield Column(f"{prefix}{name}_var", "Hz²" if unit == "Hz" else "", f"{subject}, {meaning}: variance")


def bag_values(prefix: str, described: list[np.ndarray]) -> dict[str, Any]:
    """The summaries over the frames with content, of the blocks that `describe_curves` gave."""
    series = np.concatenate([np.empty((len(NAMES), 0), np.float32), *described], axis=1)
    if not series[MEAN].all():
        series = series[:, series[MEAN] > 0]
    if series.shape[1] < 2:
        raise Undefined("the clip is too short or too empty: a variance needs two frames with content")
    return summarise({prefix + name: frames for name, frames in zip(NAMES, series)}, "var")
