"""The baseline that Serrà et al. hold recurrence histograms against."""

from .base import Clip, FeatureSet, Values
from .shared.bag_of_frames import bag_columns, bag_values
from .shared.spectral import RATE, spectral_series


def _compute(clip: Clip) -> Values:
    return bag_values("", [spectral_series(clip)])


SPECTRAL = FeatureSet(
    name="spectral",
    version=2,
    summary="The recurrence set's 82 descriptors, of the magnitude spectrum",
    source="Serrà et al. 2011",
    columns=tuple(bag_columns("", "Spectrum")),
    compute=_compute,
    rates=(RATE,),
)
