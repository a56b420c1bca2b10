"""Frames to the subband samples of the channels' mean."""

import numpy as np

from . import huffman, hybrid, overruns, scale_factors, stereo
from .bands import LINES, bands_at, lines_needed
from .hybrid import SLOTS
from .polarity import may_cancel
from .side_info import UnsupportedFrames, read_side_info
from .stretch import Stretch
from .synthesis import SUBBANDS

_REACH_SLOTS = 256  # A stretch starts at most so many slots before its first sample.


def subband_samples(stretch: Stretch, subbands: int) -> np.ndarray:
    """The subband samples of the channels' mean, in the shape (subbands, slots)."""
    samples = np.zeros((subbands, stretch.slots), np.float32)
    _add_granules(*_granules_of(stretch), stretch.header.rate, samples, stretch.granule_slot)
    return samples


class RecentSubbands:
    """The subband samples of a stream's latest stretches, so that stretches that overlap decode each frame once."""

    def __init__(self) -> None:
        self._samples = np.zeros((0, 0), np.float32)
        self._origin = 0
        """Which of the stream's slots is the first in `_samples`."""
        self._decoded = range(0)
        """The slots of the granules that have been added."""
        self._needed_from = 0

    def samples(self, stretch: Stretch, subbands: int) -> tuple[np.ndarray, int]:
        """An array with at least so many of the stretch's `subband_samples`, and the slot at which they start in it."""
        granules, main_data = _granules_of(stretch)
        first = stretch.first_slot + stretch.granule_slot
        end = first + SLOTS * len(granules)
        if first not in self._decoded or subbands > len(self._samples):
            self._samples = np.zeros((max(subbands, len(self._samples)), 0), np.float32)
            self._origin = stretch.first_slot
            self._decoded = range(first, first)
        if stretch.first_slot + stretch.slots > self._origin + self._samples.shape[1]:
            origin = max(min(self._needed_from, stretch.first_slot), self._origin)
            kept = self._samples[:, origin - self._origin :]
            samples = np.empty((len(kept), stretch.first_slot + stretch.slots - origin), np.float32)
            samples[:, : kept.shape[1]] = kept
            samples[:, kept.shape[1] :] = 0
            self._samples = samples
            self._origin = origin
            self._decoded = range(max(self._decoded.start, origin), self._decoded.stop)
        if end > self._decoded.stop:
            new = granules[(self._decoded.stop - first) // SLOTS :]
            _add_granules(new, main_data, stretch.header.rate, self._samples, self._decoded.stop - self._origin)
            self._decoded = range(self._decoded.start, end)
        return self._samples, stretch.first_slot - self._origin

    def forget_before(self, sample: int) -> None:
        """Lets go of what no stretch from this sample on needs."""
        self._needed_from = sample // SUBBANDS - _REACH_SLOTS


def _granules_of(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """The stretch's granules after its lead-in, and their main data."""
    bands = bands_at(stretch.header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, stretch.header.channels, bands)
    granules = granules[2 * stretch.lead_in :]
    if stretch.length >= stretch.rate // 2 and may_cancel(granules, main_data, bands):
        raise UnsupportedFrames
    return granules, main_data


def _add_granules(granules: np.ndarray, main_data: np.ndarray, rate: int, samples: np.ndarray, slot: int) -> None:
    """Adds the sound of whole frames' granules to `samples`, from this slot on. If it raises, nothing was added."""
    bands = bands_at(rate)
    needed = lines_needed(rate, len(samples))
    # Where intensity stereo begins is only seen from the top of the spectrum.
    decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, decoded)
    overruns.flag_overruns(granules, main_data, decoded)
    stereo.mix(granules, factors, lines, bands, needed)
    if granules["is_irregular"].any():
        raise UnsupportedFrames
    hybrid.add_subbands(granules, lines, bands, samples, slot)
