"""Signals from the frames of MP3s, as `LowBand` makes them."""

from typing import NamedTuple

import cupy
import numpy as np

from ...audio.decoders.mp3.low_band import PiecePlan
from ...audio.decoders.mp3.synthesis import SOXR_REACH, SUBBANDS
from ...audio.decoders.mp3.treble import treble_weights
from ...dsp.arrays import Array, beside, offsets
from ...dsp.envelope import BOXES_A_SECOND
from ...dsp.resampling.blocks import LOW_RATES
from ...dsp.resampling.lengths import resampled_length
from ...dsp.resampling.spectral import resample_batch, source_gap
from ...dsp.signals import Signals, cut_boxes, split_runs
from .jobs import Job
from .mp3 import Decoded
from .operations import DeviceOperations

_SAMPLES_A_FRAME = 1152


class _Piece(NamedTuple):
    """A piece of clip number `clip`, whose frames start at `first_byte` of the batch's data."""

    clip: int
    first_byte: int
    plan: PiecePlan


def load_mp3s(jobs: list[Job], targets: dict[int, Signals], operations: DeviceOperations) -> tuple[Array, list[Array]]:
    """The `clips.Loader` for `Mp3Clip`."""
    requests = [job.request for job in jobs]
    needs_envelope = requests[0].work.needs_full_band_envelope
    data = np.concatenate([job.uploaded[0] for job in jobs])
    first_bytes = [first + job.uploaded[1] for first, job in zip(offsets([len(job.uploaded[0]) for job in jobs]), jobs)]
    pieces = [
        _Piece(clip, first_byte, plan)
        for clip, request in enumerate(requests)
        for first_byte, plan in zip(first_bytes[clip].tolist(), request.pieces)
    ]
    is_irregular = cupy.zeros(len(jobs), dtype=np.int32)
    trebles = []
    for block in _blocks(pieces, operations.samples_at_once):
        stretches = [piece.plan.stretches[-1] for piece in block]
        subbands = SUBBANDS if needs_envelope else stretches[0].bank.channels
        decoded = Decoded(data, [piece.first_byte for piece in block], stretches, subbands)
        np.maximum.at(is_irregular, np.array([piece.clip for piece in block]), decoded.is_irregular)
        for number, (rate, signals) in enumerate(targets.items()):
            firsts = [signals.firsts[piece.clip] + piece.plan.second * rate for piece in block]
            decoded.synthesise([piece.plan.stretches[number] for piece in block], signals.samples, np.array(firsts))
        if needs_envelope:
            trebles.append(_treble_powers(decoded, block))

    ends = [stretch for request in requests for stretch in request.ends]
    decoded = Decoded(data, [first for own in first_bytes for first in own[-2:]], ends, SUBBANDS)
    is_irregular |= decoded.is_irregular.reshape(-1, 2).max(axis=1)
    _replace_ends(decoded, targets, operations)
    if not needs_envelope:
        return is_irregular, []
    signals = targets[LOW_RATES[-1]]
    size = LOW_RATES[-1] / BOXES_A_SECOND
    low = signals.box_deviations(size, operations.samples_at_once)
    return is_irregular, split_runs(np.sqrt(low * low + np.concatenate(trebles)), signals.box_counts(size))


def _blocks(pieces: list[_Piece], samples_at_once: int) -> list[list[_Piece]]:
    """The pieces in groups that are decoded at once."""
    blocks: list[list[_Piece]] = []
    room = 0
    for piece in pieces:
        samples = _SAMPLES_A_FRAME * len(piece.plan.stretches[0].edges)
        if samples > room:
            blocks.append([])
            room = samples_at_once
        blocks[-1].append(piece)
        room -= samples
    return blocks


def _treble_powers(decoded: Decoded, pieces: list[_Piece]) -> Array:
    """`treble.treble_powers` of the pieces' boxes, end to end."""
    weights = treble_weights(LOW_RATES[-1] / decoded.stretches[0].header.rate)
    powers = beside(decoded.subband_samples, weights) @ np.square(decoded.subband_samples)
    edges = [first + piece.plan.box_slots() for first, piece in zip(decoded.first_slots, pieces)]
    sizes = np.concatenate([np.diff(own) for own in edges])
    boxes, is_inside = cut_boxes(powers, np.concatenate([own[:-1] for own in edges]), sizes)
    return (boxes * is_inside).sum(axis=1) / beside(powers, sizes.astype(np.float32))


def _replace_ends(decoded: Decoded, targets: dict[int, Signals], operations: DeviceOperations) -> None:
    """Overwrites each signal's first and last samples with those that the full band of its head and tail gives."""
    source_rate = decoded.stretches[0].header.rate
    lengths = [stretch.length for stretch in decoded.stretches]
    full = Signals.zeros(np.array(lengths), decoded.is_irregular, source_gap(source_rate))
    decoded.synthesise(decoded.stretches, full.samples, full.firsts)
    resampled = {
        rate: Signals.zeros(np.array([resampled_length(each, source_rate, rate) for each in lengths]), full.samples)
        for rate in targets
    }
    resample_batch(full, source_rate, resampled, operations)
    for rate, signals in targets.items():
        steps = np.arange(SOXR_REACH * rate // source_rate)
        ends = resampled[rate]
        sources = np.concatenate([ends.firsts[::2], (ends.firsts + ends.lengths)[1::2] - len(steps)])
        firsts = np.concatenate([signals.firsts, signals.firsts + signals.lengths - len(steps)])
        signals.samples[firsts[:, None] + steps] = ends.samples[sources[:, None] + steps]
