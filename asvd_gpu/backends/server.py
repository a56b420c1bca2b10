"""A device process: it gathers the workers' requests into batches, and writes the answers back.

The parent calls `start` once, and then `serve` again and again, which lets it tell a hung device from a busy one.
"""

import collections
import contextlib
import pickle
import selectors
import socket
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from ..errors import AsvdError
from ..system import sockets
from ..system.shared_memory import map_memory, unpack
from . import wire

# A batch costs the host some milliseconds whatever its size. So an idle device waits for more, but only so long.
_GATHER_SECONDS = 0.05
_FULL_BATCH = 32
_SERVE_SECONDS = 1.0
_server: "Server"


def start(uses_cugraph: bool, self_check: Callable[[], str | None]) -> bytes:
    """Starts the server if the GPU passes the self-check, which returns any fault. Returns the server's address."""
    from .cuda.batches import compute
    from .cuda.device import set_up
    from .cuda.jobs import Job

    global _server
    set_up(uses_cugraph)
    if fault := self_check():
        raise AsvdError(fault)
    _server = Server(lambda message: Job(*message).upload_ahead(), compute)
    return _server.address


def serve() -> None:
    _server.serve(_SERVE_SECONDS)


class Batchable(Protocol):
    """A request as the device holds it."""

    @property
    def kind(self) -> Hashable:
        """What the requests of one batch have in common."""


class _Slot(NamedTuple):
    """One request, with the place in the worker's memory where its answer goes."""

    connection: socket.socket
    offset: int
    buffer: memoryview
    job: Batchable
    arrived_at: float


class Server:
    """Collects the workers' requests and answers them in batches.

    `receive` turns each message into a job as it arrives, also while a batch is computed. `compute` turns a list of
    jobs of one kind into the list of their answers.
    """

    def __init__(self, receive: Callable[[Any], Batchable], compute: Callable[[list], list]) -> None:
        self._receive = receive
        self._compute = compute
        self._listener = sockets.listen()
        self._listener.setblocking(False)
        self._alarm, self._alarm_sender = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._helper = ThreadPoolExecutor(1)
        self._memories: dict[socket.socket, memoryview] = {}
        self._waiting: dict[Hashable, list[_Slot]] = {}  # By kind, from the one that has waited longest.
        self.address: bytes = self._listener.getsockname()

    def serve(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (now := time.monotonic()) < deadline:
            due_at = min((slots[0].arrived_at + _GATHER_SECONDS for slots in self._waiting.values()), default=deadline)
            ready = [kind for kind, slots in self._waiting.items() if due_at <= now or len(slots) >= _FULL_BATCH]
            if ready:
                self._run_batch(self._waiting.pop(ready[0]))
            else:
                self._take_requests(min(due_at, deadline) - now)

    def _run_batch(self, slots: list[_Slot]) -> None:
        """Computes and answers a batch. Meanwhile the helper thread has the sockets, and receives the next one."""
        receiving = self._helper.submit(self._take_requests_until_alarm)
        try:
            answers = self._compute([slot.job for slot in slots])
        finally:
            self._alarm_sender.send(b"\0")
            receiving.result()
        _answer(slots, answers)

    def _take_requests_until_alarm(self) -> None:
        while self._take_requests(None):
            pass
        self._alarm.recv(1)

    def _take_requests(self, seconds: float | None) -> bool:
        """Receives what has come, waiting up to `seconds` for anything. Returns False once the alarm has rung."""
        sources = [key.fileobj for key, _ in self._selector.select(seconds)]
        for source in sources:
            assert isinstance(source, socket.socket)
            if source is self._listener:
                self._accept()
            elif source is not self._alarm:
                self._read(source)
        return self._alarm not in sources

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
                    self._selector.register(connection, selectors.EVENT_READ)

    def _read(self, connection: socket.socket) -> None:
        """Receives the requests that a worker has sent, and closes the connection if the worker has ended."""
        try:
            if connection not in self._memories and (descriptors := sockets.received_descriptors(connection)):
                self._memories[connection] = map_memory(descriptors[0])
            while connection in self._memories and (record := connection.recv(wire.REQUEST.size)):
                memory = self._memories[connection]
                offset, size, capacity = wire.REQUEST.unpack(record)
                job = self._receive(unpack(memory[offset:][:size], memory))
                slot = _Slot(connection, offset, memory[offset : offset + capacity], job, time.monotonic())
                self._waiting.setdefault(job.kind, []).append(slot)
        except BlockingIOError:
            return
        except OSError:
            pass
        self._selector.unregister(connection)
        self._memories.pop(connection, None)
        connection.close()


def _answer(slots: list[_Slot], answers: list) -> None:
    records: dict[socket.socket, list[bytes]] = collections.defaultdict(list)
    for slot, answer in zip(slots, answers, strict=True):
        pickled = pickle.dumps(answer, 5)
        if len(pickled) > len(slot.buffer):
            pickled = pickle.dumps(None)
        slot.buffer[: len(pickled)] = pickled
        records[slot.connection].append(wire.ANSWER.pack(slot.offset, len(pickled), time.monotonic()))
    for connection, own in records.items():
        sockets.send(connection, b"".join(own))
