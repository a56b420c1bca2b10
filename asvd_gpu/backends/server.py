"""A device process: it gathers the workers' requests into batches, and writes the answers back.

The parent calls `start` once, and then `serve` again and again, which lets it tell a hung device from a busy one.
"""

import collections
import contextlib
import pickle
import selectors
import socket
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import AsvdError
from ..system import sockets
from ..system.shared_memory import map_memory, unpack
from . import wire

_GATHER_SECONDS = 0.02
_SERVE_SECONDS = 1.0
_server: "Server"


def start(uses_cugraph: bool) -> bytes:
    """Starts the server if the GPU passes the self-check, and returns its address."""
    from .cuda.batches import compute
    from .cuda.selfcheck import self_check

    global _server
    if fault := self_check(uses_cugraph):
        raise AsvdError(fault)
    _server = Server(compute)
    return _server.address


def serve() -> None:
    _server.serve(_SERVE_SECONDS)


class _Slot(NamedTuple):
    """One request, with the place in the worker's memory where its answer goes."""

    connection: socket.socket
    offset: int
    buffer: memoryview
    message: Any


class Server:
    """Collects the workers' requests and answers them in batches.

    `compute` turns a list of messages into the list of their answers.
    """

    def __init__(self, compute: Callable[[list], list]) -> None:
        self._compute = compute
        self._listener = sockets.listen()
        self._listener.setblocking(False)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._memories: dict[socket.socket, memoryview] = {}
        self.address: bytes = self._listener.getsockname()

    def serve(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if self._selector.select(left):
                time.sleep(_GATHER_SECONDS)
                if slots := self._gather():
                    _answer(slots, self._compute([slot.message for slot in slots]))

    def _gather(self) -> list[_Slot]:
        slots: list[_Slot] = []
        for key, _ in self._selector.select(0):
            if key.fileobj is self._listener:
                self._accept()
            else:
                slots += self._read(key.data)
        return slots

    def _accept(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                connection = self._listener.accept()[0]
                try:
                    sockets.require_own_user(connection)
                except PermissionError:
                    connection.close()
                else:
                    connection.setblocking(False)
                    self._selector.register(connection, selectors.EVENT_READ, connection)

    def _read(self, connection: socket.socket) -> list[_Slot]:
        """Return the requests that a worker has sent, and close the connection if the worker has ended."""
        slots = []
        try:
            if connection not in self._memories and (descriptors := sockets.received_descriptors(connection)):
                self._memories[connection] = map_memory(descriptors[0])
            while connection in self._memories and (record := connection.recv(wire.REQUEST.size)):
                memory = self._memories[connection]
                offset, size, capacity = wire.REQUEST.unpack(record)
                slots.append(
                    _Slot(
                        connection, offset, memory[offset : offset + capacity], unpack(memory[offset:][:size], memory)
                    )
                )
        except BlockingIOError:
            return slots
        except OSError:
            pass
        self._selector.unregister(connection)  # The worker has ended.
        self._memories.pop(connection, None)
        connection.close()
        return []


def _answer(slots: list[_Slot], answers: list) -> None:
    records: dict[socket.socket, list[bytes]] = collections.defaultdict(list)
    for slot, answer in zip(slots, answers, strict=True):
        pickled = pickle.dumps(answer, 5)
        slot.buffer[: len(pickled)] = pickled
        records[slot.connection].append(wire.ANSWER.pack(slot.offset, len(pickled), time.monotonic()))
    for connection, own in records.items():
        sockets.send(connection, b"".join(own))
