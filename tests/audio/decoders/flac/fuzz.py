"""Reads mutated FLAC streams with every array access checked, and holds what our decoder accepts against libFLAC.

    python -m tests.audio.decoders.flac.fuzz FIRST_SEED COUNT

Set NUMBA_BOUNDSCHECK=1, and NUMBA_CACHE_DIR to a folder of its own: the cache does not tell checked code from other.
"""

import collections
import contextlib
import functools
import io
import sys

import numba
import numpy as np
import soundfile

from asvd_gpu.audio.decoders.flac.decoder import FlacDecoder
from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.audio.recording import FileRecording
from asvd_gpu.errors import AudioError
from tests import sounds
from tests.audio.decoders.flac import writer


def mutated(random, head, frames):
    """Most changes get a right checksum, so that they reach the code behind that."""
    parts, kind = [head, *frames], random.integers(6)
    for _ in range(random.choice([1, 1, 3])):
        number = 0 if kind == 0 else random.integers(1, len(parts))
        data = np.frombuffer(parts[number], np.uint8).copy()
        place = random.integers(min(len(data), [26, 12, 40, 9999, 9999, 9999][kind]))
        if random.integers(3):
            data[place] ^= 1 << random.integers(8)
        else:
            data[place : place + random.integers(1, 100)] = random.choice([0, 255, random.integers(256)])
        parts[number] = writer.sealed(data[:-2].tobytes()) if 1 <= kind <= 4 else data.tobytes()
    if random.random() < 0.15:  # Its header stays, so the length is still confirmed.
        parts[-1] = parts[-1][: random.integers(12, 13 + len(parts[-1]))]
    return b"".join(parts)


def is_ours(recording):
    return isinstance(recording._decoder, FlacDecoder) and not recording._decoder._library


def _compare(samples, content):
    """With libFLAC, unless it refuses a fault that changes no sample. FFmpeg loses frames of such odd streams."""
    with contextlib.suppress(soundfile.LibsndfileError):
        assert np.array_equal(samples, soundfile.read(io.BytesIO(content), dtype=samples.dtype.name, always_2d=True)[0])


def main(first_seed, count):
    assert numba.config.BOUNDSCHECK
    original = functools.cache(lambda seed: writer.stream(seed, 1500, rate=1000)[:2])
    outcomes = collections.Counter()
    for seed in range(int(first_seed), int(first_seed) + int(count)):
        random = np.random.default_rng(seed)
        source = sounds.Memory(mutated(random, *original(seed % 97)))
        try:
            with contextlib.closing(FileRecording(source)) as recording:
                Mixer(recording).read(
                    start := int(random.integers(recording.length)), min(recording.length - start, 9999)
                )
                pieces = list(recording.read(0, recording.length))
                outcomes["ours" if is_ours(recording) else "library"] += 1
                if is_ours(recording):
                    _compare(np.concatenate(pieces), source.content)
        except AudioError:
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    print(outcomes["ours"], outcomes["library"], outcomes["refused"])


if __name__ == "__main__":
    main(*sys.argv[1:])
