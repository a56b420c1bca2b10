"""Danceability: detrended fluctuation analysis of the loudness envelope."""

import numpy as np

from ..dsp.dfa import SCALES, fluctuations, slopes
from ..dsp.resampling.blocks import LOW_RATES
from ..errors import Undefined
from .base import Clip, Column, FeatureSet, Values
from .shared.envelope import full_band_envelopes
from .shared.one_clip import result_of


def fluctuation_curve(clip: Clip) -> tuple[np.ndarray, np.ndarray]:
    """Scales in blocks of 10 ms, and the fluctuation at each."""
    envelope = result_of(full_band_envelopes, clip).astype(np.float64, copy=False)
    scales, sizes = fluctuations(envelope)
    if len(scales) < 2:
        raise Undefined(f"the clip is too short: the two smallest scales take {SCALES[1] / 100} s")
    # At 22,050 Hz boxes have 220 and 221 samples in turn, so a steady sound repeats only every second box.
    if np.abs(envelope[4:-2] - envelope[2:-4]).max() <= 1e-5 * envelope.mean() or not sizes.all():
        raise Undefined("the loudness does not fluctuate")
    return scales, sizes


def _compute(clip: Clip) -> Values:
    scales, sizes = fluctuation_curve(clip)
    if len(scales) < len(SCALES):
        clip.warn(f"the clip is too short for the largest scales; {len(scales)} of {len(SCALES)} were used")
    exponents = slopes(scales, sizes)
    alpha = exponents.mean()
    return {
        "alpha": alpha,
        "danceability": 1 / alpha if alpha > 0 else Undefined("danceability needs an exponent above 0"),
        "alpha_std": exponents.std() if len(exponents) > 1 else Undefined("one slope has no deviation"),
        "slopes": exponents,
    }


DFA = FeatureSet(
    name="dfa",
    version=2,
    summary="Detrended fluctuation analysis of the loudness envelope",
    source="Streich and Herrera 2005",
    columns=(
        Column("alpha", "", "Mean exponent over scales of 0.31 to 8.7 s; low is danceable"),
        Column("danceability", "", "1 / alpha, as in Essentia"),
        Column("alpha_std", "", "Standard deviation of the exponent over the scales"),
        Column("slopes", "list", "The exponents between neighbouring scales, 35 at most", "floats", descriptor=False),
    ),
    compute=_compute,
    rates=LOW_RATES[-1:],
    reads_full_band_envelope=True,
    front_ends=(full_band_envelopes,),
)
