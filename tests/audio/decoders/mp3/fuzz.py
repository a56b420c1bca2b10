"""Reads mutated MP3s with every array access checked.

    python -m tests.audio.decoders.mp3.fuzz FIRST_SEED COUNT [FILE...]

Set NUMBA_BOUNDSCHECK=1, and NUMBA_CACHE_DIR to a folder of its own: the cache does not tell checked code from other.
"""

import collections
import contextlib
import sys
from pathlib import Path

import numba
import numpy as np

from asvd_gpu.audio.decoders.mp3.frames import parse_header
from asvd_gpu.audio.excerpt import Excerpt
from asvd_gpu.audio.recording import FileRecording
from asvd_gpu.errors import AudioError
from tests import sounds
from tests.audio.decoders.mp3 import writer


def frame_starts(content):
    starts = [content.index(b"\xff")]
    while (frame := parse_header(content[starts[-1] : starts[-1] + 4])) and frame[1]:
        starts.append(starts[-1] + frame[1])
    return starts[:-1] or [0]


def mutated(random, content):
    """Most changes go where they keep the frames in step, since a break ends the reader's work at once."""
    data, starts = np.frombuffer(content, np.uint8).copy(), frame_starts(content)
    kind = random.integers(6)
    for _ in range(random.choice([1, 3, 30])):
        first, last = [(4, 36), (4, 36), (36, 400), (1, 4), (0, 200), (4, 36)][kind]
        place = min((starts[0] if kind == 4 else random.choice(starts)) + random.integers(first, last), len(data) - 1)
        if random.integers(3):
            data[place] ^= 1 << random.integers(8)
        else:
            data[place : place + random.integers(1, 200 if kind == 2 else 4)] = random.choice(
                [0, 255, random.integers(256)]
            )
    return data[: random.integers(len(data)) if kind == 5 else None].tobytes()


def plain_streams():
    return [writer.stream(seed, mode, (44100, 48000, 32000)[seed % 3], 50) for seed, mode in enumerate(writer.MODES)]


def main(first_seed, count, *paths):
    assert numba.config.BOUNDSCHECK
    plain = plain_streams()
    originals = [
        *plain,
        *(writer.with_info_frame(each, 50) for each in plain),
        *(Path(path).read_bytes() for path in paths),
    ]
    outcomes = collections.Counter()
    for seed in range(int(first_seed), int(first_seed) + int(count)):
        random = np.random.default_rng(seed)
        source = sounds.Memory(mutated(random, originals[random.integers(len(originals))]))
        try:
            with contextlib.closing(FileRecording(source)) as recording:
                start = int(random.integers(max(recording.length - recording.rate, 1)) * random.integers(2))
                excerpt = Excerpt(recording, start, recording.length - start, 1)
                signals = [np.concatenate([[0], *excerpt.blocks(rate)]) for rate in (11025, 22050)]
                assert all(np.isfinite(signal).all() for signal in signals)
                outcomes["low band" if excerpt._low_band else "library"] += 1
        except AudioError:
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    print(outcomes["low band"], outcomes["library"], outcomes["refused"])


if __name__ == "__main__":
    main(*sys.argv[1:])
