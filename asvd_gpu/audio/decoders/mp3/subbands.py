"""Frames to the subband samples of the channels' mean."""

import numpy as np

from . import huffman, hybrid, overruns, scale_factors, stereo
from .bands import LINES, bands_at, lines_needed
from .polarity import may_cancel
from .side_info import UnsupportedFrames, read_side_info
from .stretch import Stretch


def subband_samples(stretch: Stretch, subbands: int) -> np.ndarray:
    """The subband samples of the channels' mean, in the shape (subbands, slots)."""
    header = stretch.header
    bands = bands_at(stretch.header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, header.channels, bands)
    granules = granules[2 * stretch.lead_in :]
    if stretch.length >= stretch.rate // 2 and may_cancel(granules, main_data, bands):
        raise UnsupportedFrames
    needed = lines_needed(header.rate, subbands)
    # Where intensity stereo begins is only seen from the top of the spectrum.
    decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, decoded)
    overruns.flag_overruns(granules, main_data, decoded)
    stereo.mix(granules, factors, lines, bands, needed)
    if granules["is_irregular"].any():
        raise UnsupportedFrames
    samples = np.zeros((subbands, stretch.slots), np.float32)
    hybrid.add_subbands(granules, lines, bands, samples, stretch.granule_slot)
    return samples
