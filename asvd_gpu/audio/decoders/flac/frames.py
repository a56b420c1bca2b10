"""Decodes consecutive FLAC frames to their channels, or straight to the mean of those."""

from typing import NamedTuple

import numpy as np
from numpy import int32

from ....system.jit import inline_kernel, kernel
from ....system.simd import LANES
from .headers import LEFT_SIDE, MID_SIDE, PADDING_BYTES, SIDE_RIGHT, StreamInfo, crc16, read_frame_header
from .prediction import Batch, predict
from .subframes import FAILED, WASTED_BITS, read_subframe


class Output(NamedTuple):
    """Where the samples from `start` to `end` go."""

    start: int
    end: int
    mono: np.ndarray
    """For the float32 mean of the channels. It is empty if that is not wanted."""
    frames: np.ndarray
    """For the bytes of every `step`-th frame from the sample `first_kept` on, as the library gives them."""
    first_kept: int
    step: int


@kernel
def decode_frames(
    data: np.ndarray, sample: int, info: StreamInfo, batch: Batch, output: Output
) -> tuple[int, int, int]:
    """Decodes the frames that `data` starts with, whose first sample is `sample`, as far as they are whole and right.

    Returns the sample up to which they were decoded; and the byte and the sample at which a read from there must start.
    """
    # Of the frames in a batch, which has as many as their subframes fill the lanes.
    starts = np.zeros(LANES + 1, np.int64)
    sizes = np.zeros(LANES, np.int64)
    channel_codes = np.zeros(LANES, np.int64)
    while True:
        count = length = 0
        next_sample = sample
        while count < LANES // info.channels and next_sample < output.end:
            first, size, channel_code, position = read_frame_header(data, starts[count], info)
            if not size or first != next_sample:
                break
            end = _read_subframes(data, position, size, channel_code, info, batch, count * info.channels)
            if end == FAILED or crc16(data, starts[count], end):
                break
            sizes[count] = size
            channel_codes[count] = channel_code
            starts[count + 1] = end
            length = max(length, size)
            next_sample += size
            count += 1

        predict(batch, count * info.channels, length)
        for frame in range(count):
            lanes = range(frame * info.channels, (frame + 1) * info.channels)
            is_valid = True
            for lane in lanes:
                wasted = batch.predictors[lane, WASTED_BITS]
                is_valid &= _restore_wasted_bits(batch.rows[lane, : sizes[frame]], wasted, info.bits)
            left, right = batch.rows[lanes.start, : sizes[frame]], batch.rows[lanes.stop - 1, : sizes[frame]]
            if not (is_valid and _restore_channels(left, right, channel_codes[frame], info.bits)):
                return sample, starts[frame], sample
            _write(left, right, sample, info, output)
            if sample + sizes[frame] > output.end:
                return output.end, starts[frame], sample
            sample += sizes[frame]
        starts[0] = starts[count]
        if count < LANES // info.channels:
            return sample, starts[0], sample


@inline_kernel
def _read_subframes(
    data: np.ndarray, start: int, size: int, channel_code: int, info: StreamInfo, batch: Batch, lane: int
) -> int:
    """Reads a frame's subframes from the byte `start` into the lanes from `lane`. Returns the frame's end."""
    limit = 8 * (len(data) - PADDING_BYTES)
    position = 8 * start
    for channel in range(info.channels):
        if position > limit:
            return FAILED
        is_side = channel_code >= LEFT_SIDE and channel == (channel_code != SIDE_RIGHT)
        row, predictor = batch.rows[lane + channel, :size], batch.predictors[lane + channel]
        position = read_subframe(data, position, limit, info.bits + is_side, row, predictor)
        if position == FAILED:
            return FAILED
    return (position + 7 >> 3) + 2 if position + 16 <= limit else FAILED


@inline_kernel
def _restore_wasted_bits(row: np.ndarray, count: int, bits: int) -> bool:
    """Appends so many zeros to each number. False if one would then be too large even for a side channel."""
    if not count:
        return True
    fits = _fits(row, bits + 1 - count)
    for index in range(len(row)):
        row[index] <<= count
    return fits


@inline_kernel
def _restore_channels(first: np.ndarray, second: np.ndarray, channel_code: int, bits: int) -> bool:
    """Turns two subframes into left and right, in place; for mono they are the same. False if a sample is too large.

    No encoder writes such samples, and decoders differ in what they make of them.
    """
    if channel_code == LEFT_SIDE:
        for index in range(len(first)):
            second[index] = first[index] - second[index]
    elif channel_code == SIDE_RIGHT:
        for index in range(len(first)):
            first[index] += second[index]
    elif channel_code == MID_SIDE:
        for index in range(len(first)):
            side = second[index]
            right = int32(first[index] - (side >> 1))
            first[index] = right + side
            second[index] = right
    return _fits(first, bits) and _fits(second, bits)


@inline_kernel
def _fits(row: np.ndarray, bits: int) -> bool:
    """Whether all numbers fit into so many bits with their sign."""
    half = int32(1 << bits - 1)
    seen = int32(0)
    for index in range(len(row)):
        seen = int32(seen | int32(row[index] + half))
    return not seen >> bits


@kernel
def _write(left: np.ndarray, right: np.ndarray, sample: int, info: StreamInfo, output: Output) -> None:
    """Writes what the output wants of a frame that starts at this sample."""
    start = max(output.start, sample)
    end = min(output.end, sample + len(left))
    if len(output.mono) and start < end:
        mono = output.mono[start - output.start : end - output.start]
        own_left, own_right = left[start - sample :], right[start - sample :]
        gain = np.float32(0.5**info.bits)
        for index in range(len(mono)):
            mono[index] = np.float32(int32(own_left[index] + own_right[index])) * gain
    number = max(-((output.first_kept - start) // output.step), 0)
    first = output.first_kept + number * output.step
    if first < end:
        kept = left[first - sample : end - sample], right[first - sample : end - sample]
        offset = number * info.channels
        if info.bits == 16:
            _interleave(kept, output.step, info, output.frames.view(np.int16)[offset:])
        else:
            _interleave(kept, output.step, info, output.frames.view(np.int32)[offset:])


@inline_kernel
def _interleave(rows: tuple[np.ndarray, np.ndarray], step: int, info: StreamInfo, samples: np.ndarray) -> None:
    """Writes every `step`-th frame of the left and the right row, with its samples shifted to the top of their type."""
    left, right = rows
    channels = info.channels
    shift = 8 * samples.itemsize - info.bits
    if step == 1 and channels == 2:  # The only case whose speed matters.
        for index in range(len(left)):
            samples[2 * index] = left[index] << shift
            samples[2 * index + 1] = right[index] << shift
    else:
        for number, index in enumerate(range(0, len(left), step)):
            samples[channels * number] = left[index] << shift
            samples[channels * number + channels - 1] = right[index] << shift
