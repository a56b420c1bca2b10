"""Loudness, peaks and technical faults, from all channels at the file's own rate."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..dsp import loudness
from ..errors import Undefined
from .base import ABSENT, Clip, Column, FeatureSet, Values

if TYPE_CHECKING:  # It loads Numba.
    from ..dsp.meter import Meter

_REPLAY_GAIN_LUFS = -18
_MAX_BALANCE_DB = 100


def _compute(clip: Clip) -> Values:
    meter = clip.excerpt.meter()
    ceilings = [ceiling for pair in meter.ceilings for ceiling in pair]
    has_sound = meter.variances.any()
    no_sound = Undefined("there is no sound")
    return {
        **_loudness(meter, clip.seconds),
        "true_peak": 20 * math.log10(meter.true_peak) if meter.true_peak > 0 else no_sound,
        "clipping": sum(each.clipped_count for each in ceilings) / (meter.frame_count * len(meter.ceilings)),
        "silence": meter.quiet_box_count / meter.box_count,
        "dc": np.abs(meter.means).max(),
        "bandwidth": meter.bandwidth.hertz() or Undefined("there is too little sound for a spectrum"),
        **_stereo(meter),
    } | ({} if has_sound else dict.fromkeys(("lufs", "loudness_range", "replay_gain", "bandwidth"), no_sound))


def _loudness(meter: Meter, seconds: float) -> Values:
    names = "lufs", "loudness_range", "replay_gain"
    if meter.rate < loudness.MIN_RATE:
        return dict.fromkeys(names, Undefined(f"loudness needs a sample rate of {loudness.MIN_RATE:,} Hz"))
    if seconds < loudness.MOMENTARY_SECONDS:
        return dict.fromkeys(names, Undefined(f"the clip is too short: loudness needs {loudness.MOMENTARY_SECONDS} s"))
    too_quiet = Undefined(f"the loudness stays under {loudness.ABSOLUTE_GATE} LUFS")
    if (lufs := loudness.integrated_loudness(meter.weighted_powers)) is None:
        return dict.fromkeys(names, too_quiet)
    spread: object = loudness.loudness_range(meter.weighted_powers)
    if seconds < loudness.SHORT_TERM_SECONDS:
        spread = Undefined(f"the clip is too short: a loudness range needs {loudness.SHORT_TERM_SECONDS} s")
    return dict(zip(names, (lufs, too_quiet if spread is None else spread, _REPLAY_GAIN_LUFS - lufs)))


def _stereo(meter: Meter) -> Values:
    if len(meter.variances) == 1:
        return {"correlation": ABSENT, "balance": ABSENT}
    left, right = meter.variances[:2]
    if not (left or right):
        return dict.fromkeys(("correlation", "balance"), Undefined("the left and the right channel are silent"))
    balance = np.clip(10 * np.log10(right / left), -_MAX_BALANCE_DB, _MAX_BALANCE_DB)
    if not (left and right):
        return {"correlation": Undefined(f"the {'right' if left else 'left'} channel is silent"), "balance": balance}
    return {"correlation": np.clip(meter.front_covariance / math.sqrt(left * right), -1, 1), "balance": balance}


QUALITY = FeatureSet(
    name="quality",
    version=1,
    summary="Loudness, peaks and technical faults, from all channels at the file's own rate",
    source="ITU-R BS.1770; EBU R 128",
    columns=(
        Column("lufs", "LUFS", "Integrated loudness"),
        Column("loudness_range", "LU", "Loudness range"),
        Column("true_peak", "dBTP", "The highest level, also between samples"),
        Column("replay_gain", "dB", f"The gain that brings the loudness to {_REPLAY_GAIN_LUFS} LUFS"),
        Column("clipping", "0 to 1", "Share of the samples that are clipped"),
        Column("silence", "0 to 1", "Share of the time in which every channel is under -60 dBFS"),
        Column("dc", "0 to 1", "The largest offset of a channel's mean from 0"),
        Column("bandwidth", "Hz", "The highest frequency that is really there"),
        Column("correlation", "-1 to 1", "Correlation of the left and the right channel; null for mono"),
        Column("balance", "dB", "How much louder the right channel is than the left; null for mono"),
    ),
    compute=_compute,
    rates=(),
    reads_meter=True,
    pools_whole_file=True,
)
