"""Decides where each request is computed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..graph.visibility import natural_graph
from . import cpu
from .client import DeviceClient, PendingRequest
from .clips import ClipRequest
from .requests import GraphRequest, GraphResult, Method, RecurrenceRequest, Request, Result

_ANSWER_OVERHEAD = 4096


class Backend:
    """Without a link, everything is computed at once on the CPU. With one, only `finish` completes what was sent."""

    def __init__(self, method: Method, client: DeviceClient | None = None) -> None:
        self._method, self._client = method, client
        self._sent: list[PendingRequest] = []

    @property
    def is_finished(self) -> bool:
        return not any(pending.then for pending in self._sent)

    def has_room(self) -> bool:
        return self._client is not None and self._client.has_room()

    def allocate(self, count: int) -> np.ndarray | None:
        return self._client.allocate(count) if self._client else None

    def submit(self, request: Request, then: Callable[[Callable[[], Result]], None]) -> None:
        """`then` is called, now or later, with a function that gives the result or raises what the CPU does."""

        def arrive(answer: Result | None) -> None:
            then(lambda: self._complete(request, answer))

        if self._is_worth_sending(request) and self.has_room():
            self.send(request, arrive)
        else:
            arrive(None)

    def send(self, request: Request | ClipRequest, then: Callable[[Any], None]) -> None:
        """Where `has_room` allows. `then` gets a device's answer, or None."""
        if self._client and (pending := self._client.send((request, self._method), _answer_bytes(request), then)):
            self._sent.append(pending)
        else:
            then(None)

    def finish(self) -> None:
        while self._client and self._sent:
            self._client.settle(self._sent.pop())  # The newest is the furthest from being answered.

    def _is_worth_sending(self, request: Request) -> bool:
        """Edges cost as much to bring back as to build here, so a graph is sent only for its communities."""
        if isinstance(request, RecurrenceRequest):
            return True
        return request.wants_communities and (self._method.engine == "cugraph" or not request.wants_edges)

    def _complete(self, request: Request, answer: Result | None) -> Result:
        if answer is None:
            return cpu.compute(request, self._method.options)
        if isinstance(request, GraphRequest) and isinstance(answer, GraphResult) and request.wants_edges:
            answer.graph = natural_graph(request.heights)
        return answer


def _answer_bytes(request: Request | ClipRequest) -> int:
    if isinstance(request, RecurrenceRequest):
        return _ANSWER_OVERHEAD + 2 * request.frames.size
    label_count = len(request.heights) if isinstance(request, GraphRequest) else request.boxes
    return _ANSWER_OVERHEAD + 4 * label_count
