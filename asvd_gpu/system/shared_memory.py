"""Memory that other processes can map. It has no name, so /dev/shm does not limit it and no kill leaves it behind."""

import bisect
import ctypes
import mmap
import os
import pickle
import sys
import weakref
from typing import Any

import numpy as np

_ALIGNMENT = 64
_MIN_SHARED = 1 << 16  # A smaller array is cheaper to pickle.


class SharedMemory:
    """A worker's memory that a device process can map.

    Only the pages that are written take room, and the lowest free offset is always used.
    """

    def __init__(self, size: int) -> None:
        self.descriptor = _nameless_file()
        os.ftruncate(self.descriptor, size)
        self._bytes = memoryview(mmap.mmap(self.descriptor, size))
        self._address = _address(self._bytes)
        self._free = [(0, size)]
        self._returned: list[tuple[int, int]] = []  # The garbage collector may add to it at any moment.

    @property
    def used(self) -> int:
        self._take_back()
        return len(self._bytes) - sum(end - start for start, end in self._free)

    def allocate(self, count: int) -> np.ndarray | None:
        """Bytes that are the caller's until the array and all views of it are gone; None if there is no room."""
        self._take_back()
        size = count + -count % _ALIGNMENT
        for number, (start, end) in enumerate(self._free):
            if size < end - start:
                self._free[number] = start + size, end
                array = np.frombuffer(self._bytes, np.uint8, count, start)
                weakref.finalize(array, self._returned.append, (start, start + size))
                return array
        return None

    def offset_of(self, data: memoryview) -> int | None:
        offset = -1 if data.readonly else _address(data) - self._address
        return offset if 0 <= offset < len(self._bytes) else None

    def pack(self, message: Any) -> tuple[bytes, list[memoryview]]:
        """A message's bytes for `unpack`, and what must be kept while they are in use.

        Large arrays from elsewhere are copied in.
        """
        kept = []

        def is_pickled(buffer: pickle.PickleBuffer) -> bool:
            data = buffer.raw()
            if data.nbytes < _MIN_SHARED:
                return True
            if self.offset_of(data) is None:
                if (copy := self.allocate(data.nbytes)) is None:
                    raise MemoryError
                copy[:] = data
                data = copy.data
            kept.append(data)
            return False

        pickled = pickle.dumps(message, 5, buffer_callback=is_pickled)
        return pickle.dumps((pickled, [(self.offset_of(data), data.nbytes) for data in kept]), 5), kept

    def _take_back(self) -> None:
        while self._returned:
            start, end = self._returned.pop()
            number = bisect.bisect(self._free, (start, end))
            if number < len(self._free) and self._free[number][0] == end:
                end = self._free.pop(number)[1]
            if number and self._free[number - 1][1] == start:
                number -= 1
                start = self._free.pop(number)[0]
            self._free.insert(number, (start, end))


def map_memory(descriptor: int) -> memoryview:
    """Maps another process's shared memory, and closes the descriptor."""
    try:
        return memoryview(mmap.mmap(descriptor, 0))
    finally:
        os.close(descriptor)


def unpack(packed: bytes | memoryview, memory: memoryview) -> Any:
    """The message, whose large arrays are views of the shared memory."""
    pickled, spans = pickle.loads(packed)
    return pickle.loads(pickled, buffers=[memory[offset : offset + size] for offset, size in spans])


def _nameless_file() -> int:
    if sys.platform != "linux":
        raise NotImplementedError
    return os.memfd_create("asvd")


def _address(data: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(data))
