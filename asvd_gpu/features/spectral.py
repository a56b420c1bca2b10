"""The baseline that Serrà et al. hold recurrence histograms against."""

from ..dsp.curve_descriptors import MEAN
from ..dsp.spectrogram import is_silent
from .base import Clip, FeatureSet, Values
from .shared.bag_of_frames import bag_columns, bag_values
from .shared.one_clip import result_of
from .shared.spectral import RATE, spectral_series


def _compute(clip: Clip) -> Values:
    series = result_of(spectral_series, clip)
    return bag_values("", [series[:, ~is_silent(series[MEAN])]])


SPECTRAL = FeatureSet(
    name="spectral",
    version=2,
    summary="The recurrence set's 82 descriptors, of the magnitude spectrum",
    source="Serrà et al. 2011",
    columns=tuple(bag_columns("", "Spectrum")),
    compute=_compute,
    rates=(RATE,),
    front_ends=(spectral_series,),
)
