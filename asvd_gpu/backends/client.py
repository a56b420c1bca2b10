"""A worker's way to the device processes: it sends requests, goes on working, and collects the answers later."""

import functools
import logging
import pickle
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import cause
from ..system import sockets
from ..system.shared_memory import SharedMemory
from . import wire

log = logging.getLogger(__name__)

# Past the budget nothing new is begun; the rest of the shared memory is for what has been.
_MEMORY_BYTES = 1 << 30
_BUDGET_BYTES = 128 << 20
_FIRST_WINDOW = 8
_MIN_WINDOW = 2
_TIMELY_SECONDS = 0.4  # A chunk's length: a later answer may find its request taken back.


class DeviceAccess(NamedTuple):
    """Which device processes a worker may use.

    If it `waits` for them, it gives up after `patience` seconds of silence.
    """

    addresses: Sequence[bytes] = ()
    waits: bool = False
    patience: float = 0


@dataclass(eq=False)
class PendingRequest:
    """A request that was sent to a GPU."""

    kept: list[Any]
    """The slot, and all else that the device may read until it answers, even if the request has been taken back."""
    sent_at: float
    is_done: bool = False
    """Whether it was answered or taken back."""
    answer: Any = None

    def finish(self, answer: Any) -> None:
        if not self.is_done:
            self.is_done = True
            self.answer = answer

    def take_answer(self) -> Any:
        """The answer, which is then forgotten. None means that the request is the CPU's after all."""
        answer = self.answer
        self.answer = None
        return answer


class DeviceClient:
    """A worker's connections to the device processes.

    Unless it waits for them, it keeps only as many requests under way as are answered in time; that number is its
    window.
    """

    def __init__(self) -> None:
        self._access = DeviceAccess()
        self._tried: set[bytes] = set()
        self._pending: dict[socket.socket, dict[int, PendingRequest]] = {}
        self._window = _FIRST_WINDOW

    @functools.cached_property
    def _memory(self) -> SharedMemory:
        return SharedMemory(_MEMORY_BYTES)

    def accept(self, access: DeviceAccess) -> None:
        """Connects to the devices that are new, and follows this policy from now on."""
        self._access = access
        for address in set(access.addresses) - self._tried:
            self._tried.add(address)
            try:
                self._pending[sockets.connect(address, self._memory.descriptor)] = {}
            except ConnectionError:  # The parent sees for itself that a device has died.
                pass
            except OSError as error:
                log.info(f"A worker cannot share memory with the GPU's process ({cause(error)}), and uses the CPU.")

    def has_room(self) -> bool:
        """Whether to send a request now. It takes in the answers, and waits for room if `accept` said so."""
        if self._count:
            self._receive(0)
        while self._access.waits and self._count and self._is_full(wire.MAX_PENDING):
            self._receive(self._access.patience)
        return bool(self._pending) and (self._access.waits or not self._is_full(self._window))

    def allocate(self, count: int) -> np.ndarray | None:
        """Bytes for a request's array, which then need not be copied."""
        return self._memory.allocate(count)

    def send(self, message: Any, answer_bytes: int) -> PendingRequest | None:
        """Sends a message to the least busy device. Returns None if it cannot be sent."""
        try:
            packed, kept = self._memory.pack(message)
        except MemoryError:
            return None
        if not self._pending or (slot := self._memory.allocate(max(len(packed), answer_bytes))) is None:
            return None
        slot[: len(packed)], offset = memoryview(packed), self._memory.offset_of(slot.data)
        assert offset is not None
        connection = min(self._pending, key=lambda each: len(self._pending[each]))
        sockets.send(connection, wire.REQUEST.pack(offset, len(packed), len(slot)))
        self._pending[connection][offset] = PendingRequest([slot, *kept], time.monotonic())
        return self._pending[connection][offset]

    def settle(self, pending: PendingRequest) -> None:
        """Makes a request done, by waiting for its answer or else by taking it back."""
        if not pending.is_done:
            self._receive(0)
        while not pending.is_done and self._access.waits:
            self._receive(self._access.patience)
        pending.finish(None)

    def close(self) -> None:
        for connection in list(self._pending):
            self._drop(connection)

    @property
    def _count(self) -> int:
        return sum(map(len, self._pending.values()))

    def _is_full(self, limit: int) -> bool:
        return self._count >= limit or self._memory.used > _BUDGET_BYTES

    def _receive(self, seconds: float) -> None:
        """Takes in the answers that have come, waiting up to `seconds` for one."""
        ready = sockets.readable(self._pending, seconds)
        for connection in list(self._pending):
            if connection in ready:
                self._read(connection)
            elif seconds and not ready and self._pending[connection]:  # Stuck in the driver, where no kill ends it.
                self._drop(connection)

    def _read(self, connection: socket.socket) -> None:
        while True:
            try:
                records = sockets.receive_now(connection)
            except BlockingIOError:
                return
            except OSError:
                records = b""
            if not records:
                self._drop(connection)
                return
            for offset, size, answered_at in wire.ANSWER.iter_unpack(records):
                pending = self._pending[connection].pop(offset)
                change = 1 if answered_at - pending.sent_at < _TIMELY_SECONDS else -1
                self._window = min(max(self._window + change, _MIN_WINDOW), wire.MAX_PENDING)
                pending.finish(pickle.loads(pending.kept[0][:size]))
                pending.kept.clear()

    def _drop(self, connection: socket.socket) -> None:
        connection.close()
        for pending in self._pending.pop(connection).values():
            pending.finish(None)
            pending.kept.clear()
