"""Writes FLAC with every choice made by chance, including those that the usual encoders never make."""

import numpy as np

FIXED = [[], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]]


def crc(data, polynomial, width):
    value = 0
    for byte in data:
        value ^= byte << width - 8
        for _ in range(8):
            value = value << 1 ^ polynomial * (value >> width - 1)
    return value


def sealed(frame):
    """The frame with its checksum."""
    return frame + crc(frame, 0x18005, 16).to_bytes(2)


def bits(value, count):
    return format(int(value) & (1 << count) - 1, f"0{count}b") if count else ""


def as_bytes(text):
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


def residuals(random, values, size, order):
    method = int(random.integers(2))
    orders = [each for each in range(7) if size % (1 << each) == 0 and size >> each > order]
    partition_order = int(random.choice(orders))
    text = bits(method, 2) + bits(partition_order, 4)
    for part in np.split(values, np.arange(1, 1 << partition_order) * (size >> partition_order) - order):
        folded = np.where(part < 0, -2 * part - 1, 2 * part)
        parameter = max(int(folded.mean()).bit_length() + int(random.choice([-5, -1, -1, 0, 4])), 0)
        if parameter >= (15, 31)[method] or random.random() < 0.15:
            width = int(folded.max()).bit_length()
            text += "1" * (4 + method) + bits(width, 5) + "".join(bits(each, width) for each in part)
        else:
            codes = ("0" * (each >> parameter) + "1" + bits(each, parameter) for each in folded.tolist())
            text += bits(parameter, 4 + method) + "".join(codes)
    return text


def subframe(random, samples, depth):
    common = int(np.bitwise_or.reduce(samples))
    wasted = int(random.integers((common & -common).bit_length() or 1))
    samples, depth = samples >> wasted, depth - wasted
    flag = "1" + "0" * (wasted - 1) + "1" if wasted else "0"
    if not np.ptp(samples):
        return bits(0, 7) + flag + bits(samples[0], depth)
    if random.random() < 0.1:
        return bits(1, 7) + flag + "".join(bits(each, depth) for each in samples)
    if is_fixed := random.random() < 0.3:
        weights, shift, described = np.array(FIXED[min(random.integers(5), len(samples) - 1)], int), 0, ""
    else:
        precision = int(random.integers(2, 16))
        weights = random.integers(-(1 << precision - 1), 1 << precision - 1, random.integers(1, min(33, len(samples))))
        shift = min(precision + int(random.integers(2)), 15)
        described = bits(precision - 1, 4) + bits(shift, 5) + "".join(bits(each, precision) for each in weights)
    order = len(weights)
    predicted = np.convolve(samples, np.r_[0, weights])[order : len(samples)] >> shift
    warm_up = "".join(bits(each, depth) for each in samples[:order])
    rest = residuals(random, samples[order:] - predicted, len(samples), order)
    return bits(order + (8 if is_fixed else 31), 7) + flag + warm_up + described + rest


def frame(random, samples, number, is_variable, depth, rate):
    left, right = samples[:, 0], samples[:, -1]
    forms = {1: [left, right], 8: [left, left - right], 9: [left - right, right], 10: [left + right >> 1, left - right]}
    code = int(random.choice(list(forms))) if samples.shape[1] == 2 else 0
    rate_code, rate_bytes = [
        (0, b""),
        (12, bytes([rate // 1000])),
        (13, rate.to_bytes(2)),
        (14, (rate // 10).to_bytes(2)),
    ][random.integers(4)]
    size_bytes = (len(samples) - 1).to_bytes(1 if len(samples) <= 256 else 2)
    depth_code = {16: 4, 24: 6}[depth] * int(random.integers(2))
    head = bytes([255, 248 + is_variable, 16 * (5 + len(size_bytes)) + rate_code, 16 * code + 2 * depth_code])
    head += chr(number).encode(errors="surrogatepass") + size_bytes + rate_bytes
    depths = [depth + (code == 9), depth + (code in (8, 10))]
    body = "".join(subframe(random, *each) for each in zip(forms.get(code, [left]), depths))
    return sealed(head + bytes([crc(head, 0x107, 8)]) + as_bytes(body))


def stream(seed, length=3000, rate=1000):
    """The stream's start, its frames, and its samples as a library gives them."""
    random = np.random.default_rng(seed)
    depth, channels, is_variable = (int(random.choice(each)) for each in ((16, 24), (1, 2, 2), (0, 1)))
    block_size = int(random.choice([16, 33, 192, 256, 640]))
    borders = [0]
    while borders[-1] < length:
        borders.append(
            min(borders[-1] + int(random.integers(16, block_size + 1) if is_variable else block_size), length)
        )
    top = 1 << depth - 1
    blocks = []
    for size in np.diff(borders):
        level = top * 10 ** random.uniform(-5, 0.5) * (random.random(channels) > 0.1)
        block = (
            np.rint(random.normal(random.normal(0, top / 9), level, (size, channels))).clip(-top, top - 1).astype(int)
        )
        blocks.append(block & -(1 << int(random.choice([0, 0, 0, 3, 8]))))
    numbers = borders if is_variable else range(len(blocks))
    frames = [frame(random, *each, is_variable, depth, rate) for each in zip(blocks, numbers)]
    sizes = bits(16 if is_variable else block_size, 16) + bits(block_size, 16) + bits(0, 48)
    info = as_bytes(
        sizes + bits(rate, 20) + bits(channels - 1, 3) + bits(depth - 1, 5) + bits(length, 36) + bits(0, 128)
    )
    samples = np.concatenate(blocks)
    return b"fLaC\x80\0\0\x22" + info, frames, np.int16(samples) if depth == 16 else np.int32(samples << 8)
