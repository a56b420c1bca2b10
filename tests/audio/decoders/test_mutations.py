"""Whatever happens to a file, and most of all to its first and last bytes, it is read or refused in plain words."""

import contextlib
import os

import numpy as np
import pytest

from asvd_gpu.audio.mixing import Mixer
from asvd_gpu.errors import AudioError
from tests.audio.samples import NAMES, content, opened

ROUNDS = int(os.environ.get("ASVD_TEST_MUTATIONS", 40))


@pytest.mark.parametrize("name", NAMES)
def test_a_mutated_file_is_read_or_refused(name):
    read = 0
    for seed in range(ROUNDS):
        random, data = np.random.default_rng(seed), bytearray(content(name, 1))
        for place in random.integers(-40, random.choice([50, 200, 3000, len(data)]), size=random.integers(1, 4)):
            data[place] = random.choice([0, 255, random.integers(256)])
        data = data[: random.choice([len(data), len(data), random.integers(len(data)), random.integers(100)])]
        with contextlib.suppress(AudioError), contextlib.closing(opened(data)) as recording:
            read += len(Mixer(recording).read(0, min(recording.length, 10**5))) > 0
    assert read
