"""Runs the MP3 kernels: from frames to subband samples, and from those to signals."""

import collections
import functools

import cupy
import numpy as np

from ...audio.decoders.mp3 import huffman, hybrid, scale_factors, stereo, synthesis
from ...audio.decoders.mp3.bands import LINES, MAX_BANDS, bands_at, lines_needed
from ...audio.decoders.mp3.codebooks import codebooks
from ...audio.decoders.mp3.frames import MPEG1_RATES
from ...audio.decoders.mp3.side_info import GRANULE, SLACK_BYTES
from ...audio.decoders.mp3.stretch import Stretch
from ...dsp.arrays import Array, offsets
from .launch import structs, thread_per_item, warp_per_job

_PERIODS_A_WARP = 4 * 32  # As in the kernel `synthesise`.


class Decoded:
    """The lowest `subbands` of some stretches, whose frames start at `first_bytes` of the device's `data`.

    `subband_samples` has the shape (subbands, slots), in which each stretch's room begins at its `first_slots`.
    """

    def __init__(self, data: Array, first_bytes: list[int], stretches: list[Stretch], subbands: int) -> None:
        self.stretches = stretches
        frames, channels = np.array([(len(each.edges) - 1, each.header.channels) for each in stretches]).T
        granule_counts = 2 * (frames - [each.lead_in for each in stretches])
        *first_slots, slot_total = offsets([each.slots for each in stretches]).tolist()
        self.first_slots = np.array(first_slots)
        sizes = frames + 1, 2 * frames * channels, [len(each.data) + SLACK_BYTES for each in stretches]
        firsts = np.array([offsets(each) for each in sizes])
        edge_total, granule_total, main_bytes = firsts[:, -1].tolist()
        granule_slots = self.first_slots + [each.granule_slot for each in stretches]
        fields = zip(*(_fields(each, subbands) for each in stretches))
        table = structs(first_bytes, *firsts[:, :-1], granule_slots, frames, *fields)

        edges = cupy.asarray(np.concatenate([each.edges for each in stretches]).astype(np.int32))
        granules = cupy.zeros((granule_total, GRANULE.itemsize), dtype=np.uint8)
        self.is_irregular = cupy.zeros(len(stretches), dtype=np.int32)
        common = table, _tables()
        bodies = cupy.empty(edge_total, dtype=np.int32)
        warp_per_job("mp3.read_side_info", len(stretches), *common, data, edges, bodies, granules, self.is_irregular)
        main_data = cupy.zeros(main_bytes, dtype=np.uint8)
        thread_per_item("mp3.join_main_data", 32 * frames, table, data, edges, bodies, main_data)

        factors = cupy.zeros(granule_total * MAX_BANDS, dtype=np.uint8)
        lines = cupy.empty(granule_total * LINES, dtype=np.float32)
        spectra = granules, factors, lines
        thread_per_item("mp3.decode_lines", granule_counts * channels, *common, _pairs(), main_data, *spectra)
        thread_per_item("mp3.mix_channels", granule_counts, *common, *spectra)
        thread_per_item("mp3.flag_irregular", granule_counts, table, granules, self.is_irregular)
        self.subband_samples = cupy.zeros((subbands, slot_total), dtype=np.float32)
        arguments = *common, granules, lines, slot_total, self.subband_samples
        thread_per_item("mp3.transform_lines", (granule_counts + 1) * subbands, *arguments)

    def synthesise(self, stretches: list[Stretch], samples: Array, firsts: np.ndarray) -> None:
        """Writes signals to their `firsts` in `samples`. The `stretches` are of the decoded frames, at any rate."""
        by_bank = collections.defaultdict(list)
        for number, stretch in enumerate(stretches):
            by_bank[stretch.header.rate, stretch.rate, stretch.phase].append(number)
        for key, chosen in by_bank.items():
            bank = synthesis.bank(*key)
            tile_starts, tap_subbands, tap_slots, weights = _bank(*key)
            taps = tile_starts, tap_subbands * self.subband_samples.shape[1] + tap_slots, weights
            own = [stretches[number] for number in chosen]
            slots, skipped, lengths = np.array([(each.period_slot, each.skipped, each.length) for each in own]).T
            jobs = structs(self.first_slots[chosen] + slots, skipped, lengths, firsts[chosen])
            warps = -(-(skipped + lengths) // (bank.outputs * _PERIODS_A_WARP)) * len(bank.tile_ends)
            arguments = jobs, bank.inputs, bank.outputs, *taps, self.subband_samples, samples
            thread_per_item("mp3.synthesise", 32 * warps, *arguments)


def _fields(stretch: Stretch, subbands: int) -> tuple[int, ...]:
    """The kernels' `Stretch` from `lead_in` on."""
    header = stretch.header
    needed = lines_needed(header.rate, subbands)
    return stretch.lead_in, header.channels, header.rate_index, header.rate, subbands, *needed


@functools.cache
def _tables() -> Array:
    books = codebooks()
    bands = [table for rate in MPEG1_RATES for table in bands_at(rate)]
    factors = scale_factors.SLEN, scale_factors.GROUPS, stereo.PRETAB
    integers = *bands, *factors, books.starts, books.index_bits, books.quad_lengths
    floats = books.quads, huffman.signed_powers(), stereo.GAINS, hybrid.transform_matrices(), hybrid.CS, hybrid.CA
    words = [each.astype(np.int32) for each in integers] + [each.view(np.int32) for each in floats]
    return cupy.asarray(np.concatenate([each.ravel() for each in words])[None])


@functools.cache
def _pairs() -> Array:
    return cupy.asarray(codebooks().pairs)


@functools.lru_cache(128)
def _bank(source_rate: int, rate: int, phase: int) -> tuple:
    bank = synthesis.bank(source_rate, rate, phase)
    taps = (
        cupy.asarray(each.astype(np.int32)) for each in (np.r_[0, bank.tile_ends], bank.tap_channels, bank.tap_offsets)
    )
    return *taps, cupy.asarray(bank.weights)
