"""Decides where each request is computed."""

import numpy as np

from .client import DeviceClient, PendingRequest
from .requests import DeviceRequest, Method, Request, Result

_ANSWER_OVERHEAD = 4096


class Backend:
    """Sends one chunk's requests to a GPU while that has room, and computes the others on the CPU.

    Without a `client`, nothing is sent.
    """

    def __init__(self, method: Method, client: DeviceClient | None = None) -> None:
        self._method = method
        self._client = client
        self._sent: list[PendingRequest] = []

    @property
    def is_finished(self) -> bool:
        """Whether every request that was sent has been answered or taken back."""
        return all(pending.is_done for pending in self._sent)

    def has_room(self) -> bool:
        """Whether a GPU can take a request now."""
        return self._client is not None and self._client.has_room()

    def allocate(self, count: int) -> np.ndarray | None:
        """So many bytes that a GPU can read without a copy, if there is room."""
        return self._client.allocate(count) if self._client else None

    def submit(self, request: Request) -> PendingRequest | None:
        """Sends the request if that is useful and possible. Once it is done, `result` gives its result."""
        return self.send(request) if request.is_worth_sending(self._method) and self.has_room() else None

    def send(self, request: DeviceRequest) -> PendingRequest | None:
        """Sends a request, for which `has_room` must have been true. None if it cannot be sent after all."""
        assert self._client
        pending = self._client.send((request, self._method), _ANSWER_OVERHEAD + request.answer_bytes())
        if pending:
            self._sent.append(pending)
        return pending

    def result(self, request: Request, pending: PendingRequest | None) -> Result:
        """The result of a submitted request: the GPU's answer if there is one, and otherwise the CPU's."""
        answer = pending and pending.take_answer()
        return request.compute(self._method.options) if answer is None else request.complete(answer)

    def settle_one(self) -> bool:
        """Waits for one request, or takes it back. Returns False if none was left."""
        if not (self._client and self._sent):
            return False
        self._client.settle(self._sent.pop())  # The newest is the furthest from being answered.
        return True
