"""Which frames a stretch of the signal needs, and where their sound goes. The CPU and the GPU follow this plan."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....dsp.fused.polyphase import PolyphaseFilter
from . import synthesis
from .frames import Header
from .hybrid import SLOTS
from .side_info import UnsupportedFrames
from .stream import Stream
from .synthesis import SUBBANDS

# Main data may start 511 bytes before its frame, and the smallest frame holds 58.
_LEAD_IN_FRAMES = 9


class Stretch(NamedTuple):
    """Some samples of the signal at one rate, and the frames that they come from."""

    header: Header
    rate: int
    phase: int
    data: np.ndarray
    edges: np.ndarray
    """Of the frames in `data`."""
    lead_in: int
    """So many frames only lend their main data to the next."""
    slots: int
    """The room that each subband's samples need."""
    first_slot: int
    """Which of the stream's slots is the first in that room."""
    granule_slot: int
    """Where in that room the first granule after the lead-in starts."""
    period_slot: int
    """And where the bank's first period does."""
    skipped: int
    """The first period's samples before the stretch."""
    length: int

    @property
    def bank(self) -> PolyphaseFilter:
        return synthesis.bank(self.header.rate, self.rate, self.phase)


def plan_stretches(stream: Stream, origin: int, samples: Mapping[int, range]) -> list[Stretch]:
    """For each rate, a range of samples of a signal that starts `origin` samples into the frames.

    The stretches have the same frames, so one decoding serves them all.
    """
    origin_slot, phase = divmod(origin, SUBBANDS)
    period_slots = {}
    skipped = {}
    slots_read = list[int]()
    for rate, span in samples.items():
        bank = synthesis.bank(stream.header.rate, rate, phase)
        period, skipped[rate] = divmod(span.start, bank.outputs)
        period_slots[rate] = origin_slot + period * bank.inputs
        reach = bank.inputs_for(math.ceil(span.stop / bank.outputs) - period)
        slots_read += period_slots[rate] + reach.start, period_slots[rate] + reach.stop
    # A granule's sound lies in its own slots and in those of the next.
    lowest = min(slots_read) // SLOTS - 1
    highest = max(slots_read) // SLOTS
    wanted = range(lowest // 2, highest // 2 + 1)
    stream.frames.reach(wanted.stop)
    held = range(max(wanted.start, 0), min(wanted.stop, stream.frames.count))
    needs_cut_frame = held.stop < wanted.stop and stream.ends_in_cut_frame
    if not held or needs_cut_frame:
        raise UnsupportedFrames
    lead_in = min(held.start, _LEAD_IN_FRAMES)
    data, edges = stream.frames.read(held.start - lead_in, held.stop)
    if len(edges) != lead_in + len(held) + 1:  # The file has changed since its frames were counted.
        raise UnsupportedFrames
    return [
        Stretch(
            stream.header,
            rate,
            phase,
            data,
            edges,
            lead_in,
            slots=2 * SLOTS * (len(wanted) + 1),
            first_slot=2 * SLOTS * wanted.start,
            granule_slot=2 * SLOTS * (held.start - wanted.start),
            period_slot=period_slots[rate] - 2 * SLOTS * wanted.start,
            skipped=skipped[rate],
            length=len(span),
        )
        for rate, span in samples.items()
    ]
