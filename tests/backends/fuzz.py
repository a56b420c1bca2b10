"""Holds the MP3 kernels against the CPU on mutated streams: python -m tests.backends.fuzz FIRST_SEED COUNT [FILE...]

Each seed gives a batch of three. The files are also read as they are.
On the emulator, any access out of bounds ends it with an error.
"""

import collections
import contextlib
import sys
from pathlib import Path

import numpy as np

from asvd_gpu.audio.decoders.mp3 import low_band
from asvd_gpu.audio.decoders.mp3.side_info import UnsupportedFrames
from asvd_gpu.backends.clips import Mp3Clip
from asvd_gpu.errors import AudioError
from tests.audio.decoders.mp3.fuzz import mutated, plain_streams
from tests.backends.clips import decoded, of_bytes
from tests.backends.series import answers


def compare(requests, outcomes):
    from asvd_gpu.backends import cuda
    from asvd_gpu.backends.cuda import batches, jobs  # noqa: F401

    stretches = [each for request in requests for each in (*request.pieces[0].stretches, *request.ends)]
    for stretch in stretches:
        (signal,), (is_irregular,) = decoded(cuda, [stretch])
        try:
            expected = low_band._decode(stretch)
        except UnsupportedFrames:
            assert is_irregular
            outcomes["irregular"] += 1
        else:
            assert not is_irregular and np.allclose(signal, expected, rtol=0, atol=1e-30)
            outcomes["plain"] += 1
    answers(cuda, requests)


def main(first_seed, count, *paths):
    files = [Path(path).read_bytes() for path in paths]
    originals, outcomes = plain_streams() + files, collections.Counter()
    for seed in range(int(first_seed) - len(files), int(first_seed) + int(count)):
        by_rate = collections.defaultdict(list)
        random = np.random.default_rng(abs(seed))
        for _ in range(3):
            original = originals[random.integers(len(originals))]
            content = files[seed - int(first_seed)] if seed < int(first_seed) else mutated(random, original)
            with contextlib.suppress(AudioError):
                if isinstance(request := of_bytes(content, random.integers(2) * random.random() / 5, 2)[1], Mp3Clip):
                    by_rate[request.source_rate].append(request)
        for requests in by_rate.values():
            try:
                compare(requests, outcomes)
            except Exception as error:
                error.add_note(f"seed {seed}")
                raise
    return outcomes


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
