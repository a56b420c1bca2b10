"""The baseline that Serrà et al. hold recurrence histograms against."""

import numpy as np

from ..dsp.curve_descriptors import describe_curves
from ..dsp.embedding import RATE
from ..dsp.spectrum import frame_window, spectra
from .bag_of_frames import bag_columns, bag_values
from .base import Clip, FeatureSet, Values

_SIZE = 4096


def _compute(clip: Clip) -> Values:
    blocks = spectra(clip.blocks(RATE), frame_window("blackmanharris", _SIZE), _SIZE // 2)
    return bag_values("", [describe_curves(np.abs(block[:, : _SIZE // 2]), RATE / _SIZE) for block in blocks])


SPECTRAL = FeatureSet(
    name="spectral",
    version=1,
    summary="The recurrence set's 82 descriptors, of the magnitude spectrum",
    source="Serrà et al. 2011",
    columns=tuple(bag_columns("", "Spectrum")),
    compute=_compute,
    rates=(RATE,),
)
