"""Which frames a stretch of the signal needs, and where their sound goes. The CPU and the GPU follow this plan."""

from typing import NamedTuple

import numpy as np

from ...dsp.fused.polyphase import PolyphaseFilter
from . import synthesis
from .frames import Header
from .hybrid import SLOTS
from .side_info import Irregular
from .stream import Stream
from .synthesis import SUBBANDS

# Main data may start 511 bytes before its frame, and the smallest frame holds 58.
_LEAD_IN_FRAMES = 9


class Stretch(NamedTuple):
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


def plan_stretch(stream: Stream, origin: int, rate: int, first: int, last: int) -> Stretch:
    """Samples `first` up to `last` of a signal at `rate` that starts `origin` samples into the frames."""
    bank = synthesis.bank(stream.header.rate, rate, origin % SUBBANDS)
    period, skipped = divmod(first, bank.outputs)
    slot, reach = origin // SUBBANDS + period * bank.inputs, bank.inputs_for(-(-last // bank.outputs) - period)
    # A granule's sound lies in its own slots and in those of the next.
    lowest, highest = (slot + reach.start) // SLOTS - 1, (slot + reach.stop) // SLOTS
    wanted = range(lowest // 2, highest // 2 + 1)
    stream.frames.reach(wanted.stop)
    held = range(max(wanted.start, 0), min(wanted.stop, stream.frames.count))
    needs_cut_frame = held.stop < wanted.stop and stream.ends_in_cut_frame
    if not held or needs_cut_frame:
        raise Irregular
    lead_in = min(held.start, _LEAD_IN_FRAMES)
    data, edges = stream.frames.read(held.start - lead_in, held.stop)
    if len(edges) != lead_in + len(held) + 1:  # The file has changed since its frames were counted.
        raise Irregular
    return Stretch(
        stream.header,
        rate,
        origin % SUBBANDS,
        data,
        edges,
        lead_in,
        slots=2 * SLOTS * (len(wanted) + 1),
        granule_slot=2 * SLOTS * (held.start - wanted.start),
        period_slot=slot - 2 * SLOTS * wanted.start,
        skipped=skipped,
        length=last - first,
    )
