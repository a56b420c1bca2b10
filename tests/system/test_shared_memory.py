import os

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu.system.shared_memory import SharedMemory, map_memory, unpack


@given(st.lists(st.integers(1, 3000) | st.integers(-9, 0), max_size=60))
def test_living_arrays_never_overlap_and_all_room_comes_back(steps):
    memory, living = SharedMemory(1 << 14), []
    for number, step in enumerate(steps):
        if step <= 0:
            del living[-step : -step + 1]
        elif (array := memory.allocate(step)) is not None:
            array[:] = number
            living.append((number, array[::2]))  # A view alone must hold the room.
        assert all((view == own).all() for own, view in living)
    living = array = None
    assert memory.used == 0 and memory.allocate(16_000) is not None


def test_large_arrays_cross_without_a_copy_or_with_one():
    memory = SharedMemory(1 << 20)
    inside = memory.allocate(80_000).view(np.int16).reshape(-1, 2, order="F")
    inside[...] = (np.arange(40_000) % 999).reshape(-1, 2)
    sent = {"inside": inside, "outside": np.arange(9000.0), "small": np.arange(3)}
    packed, kept = memory.pack(sent)
    assert len(packed) < 1000 and memory.used == 80_000 + 72_000
    message = unpack(packed, map_memory(os.dup(memory.descriptor)))
    assert all(np.array_equal(message[name], array) for name, array in sent.items())
    inside[5, 1] = -1
    assert message["inside"][5, 1] == -1
    del sent, inside
    assert memory.used == 80_000 + 72_000
    kept.clear()
    assert memory.used == 0
