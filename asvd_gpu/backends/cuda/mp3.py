"""Envelopes from the frames of MP3s."""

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
from ...dsp.envelope import RATE
from ..clips import Mp3Clip
from .envelopes import Envelopes
from .launch import DeviceArray, starts, structs, thread_per_item, upload, warp_per_job


def mp3_envelopes(requests: list[Mp3Clip]) -> Envelopes:
    batch = Envelopes(requests)
    count = len(requests)
    # First all low bands, so that they lie as the clips do; then all heads, and all tails.
    decoded = Decoded([request.stretches[part] for part in range(3) for request in requests])
    batch.is_irregular |= decoded.is_irregular.reshape(3, count).any(axis=0)
    _resample_ends(batch, decoded)
    batch.measure(decoded.signal)
    return batch


class Decoded:
    """Stretches of MP3s that are decoded on the device. Their samples lie end to end in `signal`."""

    def __init__(self, plans: list[Stretch]) -> None:
        frames, channels = np.array([(len(plan.edges) - 1, plan.header.channels) for plan in plans]).T
        subbands = np.array([plan.bank.channels for plan in plans])
        self.lengths = np.array([plan.length for plan in plans])
        self.granule_counts = 2 * (frames - [plan.lead_in for plan in plans])
        data, first_bytes = upload([plan.data for plan in plans])
        edges = cupy.asarray(np.concatenate([plan.edges for plan in plans]).astype(np.int32))
        sizes = (
            frames + 1,
            2 * frames * channels,
            [len(plan.data) + SLACK_BYTES for plan in plans],
            subbands * [plan.slots for plan in plans],
            self.lengths,
        )
        firsts = np.array([starts(each) for each in sizes])
        self.stretches = structs(first_bytes, *firsts[:, :-1], frames, *zip(*map(_fields, plans)))
        _, granule_total, main_bytes, slot_total, sample_total = firsts[:, -1].tolist()

        self.granules = cupy.zeros((granule_total, GRANULE.itemsize), dtype=np.uint8)
        self.is_irregular = cupy.zeros(len(plans), dtype=np.int32)
        common = (self.stretches, _tables())
        offsets = cupy.empty(len(edges), dtype=np.int32)
        warp_per_job("mp3.read_side_info", len(plans), *common, data, edges, offsets, self.granules, self.is_irregular)
        main_data = cupy.zeros(main_bytes, dtype=np.uint8)
        thread_per_item("mp3.join_main_data", 32 * frames, self.stretches, data, edges, offsets, main_data)

        factors = cupy.zeros(granule_total * MAX_BANDS, dtype=np.uint8)
        lines = cupy.empty(granule_total * LINES, dtype=np.float32)
        spectra = self.granules, factors, lines
        thread_per_item("mp3.decode_lines", self.granule_counts * channels, *common, _pairs(), main_data, *spectra)
        thread_per_item("mp3.mix_channels", self.granule_counts, *common, *spectra)
        thread_per_item("mp3.flag_irregular", self.granule_counts, self.stretches, self.granules, self.is_irregular)
        samples = cupy.zeros(slot_total, dtype=np.float32)
        thread_per_item(
            "mp3.transform_lines", (self.granule_counts + 1) * subbands, *common, self.granules, lines, samples
        )
        self.signal = cupy.empty(sample_total, dtype=np.float32)
        self._synthesise(plans, samples)

    def _synthesise(self, plans: list[Stretch], samples: DeviceArray) -> None:
        by_bank = collections.defaultdict(list)
        for number, plan in enumerate(plans):
            by_bank[plan.header.rate, plan.rate, plan.phase].append(number)
        for key, chosen in by_bank.items():
            arguments = self.stretches, cupy.asarray(np.array(chosen, np.int32)), *_bank(*key), samples, self.signal
            thread_per_item("mp3.synthesise", self.lengths[chosen], *arguments)


def _fields(plan: Stretch) -> tuple[int, ...]:
    """The kernels' `Stretch` from `lead_in` on."""
    header = plan.header
    subbands = plan.bank.channels
    stream = (
        plan.lead_in,
        header.channels,
        header.rate_index,
        header.rate,
        subbands,
        *lines_needed(header.rate, subbands),
    )
    layout = plan.slots, plan.granule_slot, plan.period_slot, plan.skipped, plan.length
    return *stream, *layout


def _resample_ends(batch: Envelopes, decoded: Decoded) -> None:
    """Overwrites each low band's first and last samples."""
    count = len(batch.lengths)
    sources = starts(decoded.lengths)[count:-1]
    held = decoded.lengths[count:]
    made = np.full(2 * count, synthesis.SOXR_REACH * RATE // batch.source_rate)
    zeros = np.zeros(count, int)
    held_from = np.r_[zeros, batch.source_lengths - held[count:]]
    firsts = np.r_[zeros, batch.lengths - made[0]]
    jobs = structs(sources, held_from, held, np.tile(batch.first_samples, 2) + firsts, firsts, made)
    batch.resample(jobs, made, decoded.signal, decoded.signal)


@functools.cache
def _tables() -> DeviceArray:
    books = codebooks()
    bands = [table for rate in MPEG1_RATES for table in bands_at(rate)]
    factors = scale_factors.SLEN, scale_factors.GROUPS, stereo.PRETAB
    integers = *bands, *factors, books.starts, books.index_bits, books.quad_lengths
    floats = books.quads, huffman.signed_powers(), stereo.GAINS, hybrid.transform_matrices(), hybrid.CS, hybrid.CA
    words = [each.astype(np.int32) for each in integers] + [each.view(np.int32) for each in floats]
    return cupy.asarray(np.concatenate([each.ravel() for each in words])[None])


@functools.cache
def _pairs() -> DeviceArray:
    return cupy.asarray(codebooks().pairs)


@functools.cache
def _bank(source_rate: int, rate: int, phase: int) -> tuple:
    bank = synthesis.bank(source_rate, rate, phase)
    taps = (
        cupy.asarray(each.astype(np.int32)) for each in (np.r_[0, bank.tile_ends], bank.tap_channels, bank.tap_offsets)
    )
    return bank.inputs, bank.outputs, *taps, cupy.asarray(bank.weights)
