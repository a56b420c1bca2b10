"""Finds the GPUs that pass the self-check, and keeps one process busy on each.

One process a GPU is how RAPIDS is meant to run, and it leaves the parent without a CUDA context.
"""

import importlib.util
import logging
import os
import queue
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from ..errors import AsvdError
from ..system.process import Child, Died

log = logging.getLogger(__name__)

BACKENDS = ("auto", "cpu", "cuda")
INSTALL_ADVICE = (
    'CUDA needs Linux, an NVIDIA GPU and, from the project\'s folder, pip install ".[cuda13]" (driver 580+) '
    'or ".[cuda12]" (driver 535+)'
)


class Device(NamedTuple):
    number: int
    name: str
    memory: int

    def start_process(self) -> Child:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        own = visible.split(",")[self.number].strip() if visible else str(self.number)
        return Child({"CUDA_VISIBLE_DEVICES": own})


class NoCuda(AsvdError):
    """The message says in one line what is missing."""


def find_devices(needs_cugraph: bool = True) -> list[Device]:
    packages = {"cupy": "CuPy"} | ({"cudf": "cuDF", "cugraph": "cuGraph"} if needs_cugraph else {})
    if missing := [name for module, name in packages.items() if not importlib.util.find_spec(module)]:
        raise NoCuda(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} not installed")
    child = Child()
    try:
        return child.call(_list_devices)
    except Died as death:
        raise NoCuda(f"CuPy crashed while looking for devices ({death})") from None
    finally:
        child.kill()


def open_pool(backend: str, numbers: Sequence[int] | None, needs_cugraph: bool) -> "DevicePool | None":
    """The GPUs to use, or None for the CPU. With "auto", the reason for None is logged."""
    if backend == "cpu":
        return None
    try:
        devices = find_devices(needs_cugraph)
        if absent := sorted(set(numbers or ()) - {device.number for device in devices}):
            raise AsvdError(f"there is no CUDA device {absent[0]}; the devices are 0 to {len(devices) - 1}")
        return DevicePool([device for device in devices if not numbers or device.number in numbers], needs_cugraph)
    except NoCuda as reason:
        if backend == "cuda":
            raise AsvdError(f"cannot use CUDA: {reason}. {INSTALL_ADVICE}; `asvd doctor` tells more") from None
        log.info(f"Using the CPU: {reason}.")
        return None


class _Call(NamedTuple):
    operation: str
    requests: list
    options: Any
    answer: Future


class DevicePool:
    def __init__(self, devices: list[Device], needs_cugraph: bool) -> None:
        from .selfcheck import self_check

        self._children = {device: device.start_process() for device in devices}
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._closed = False

        def fault(device: Device) -> str | None:
            try:
                return self._children[device].call(self_check, needs_cugraph)
            except (AsvdError, Died) as error:
                return _one_line(error)

        with ThreadPoolExecutor(len(devices)) as threads:
            faults = dict(zip(devices, threads.map(fault, devices)))
        self.devices = [device for device in devices if not faults[device]]
        for device in devices:
            if faults[device]:
                self._children.pop(device).kill()
                message = f"device {device.number} ({device.name}) failed the self-check: {faults[device]}"
                if self.devices:
                    log.info(f"Leaving out a GPU: {message}.")
        if not self.devices:
            raise NoCuda(message)
        for device in self.devices:
            threading.Thread(target=self._feed, args=(device,), daemon=True).start()

    def send(self, operation: str, requests: list, options: Any) -> list:
        """From any thread: wait for the results of a function of `backends.cuda`."""
        call = _Call(operation, requests, options, Future())
        self._calls.put(call)
        while not self._closed:
            try:
                return call.answer.result(0.5)
            except TimeoutError:
                continue
        return [None] * len(requests)

    def close(self) -> None:
        self._closed = True
        for child in list(self._children.values()):
            self._calls.put(None)
            child.kill()

    def _feed(self, device: Device) -> None:
        """Calls that arrived while the GPUs were busy are merged into one batch."""
        while not self._closed:
            waiting = [self._calls.get()]
            try:
                while waiting[-1] and len(waiting) < 64:
                    waiting.append(self._calls.get_nowait())
            except queue.Empty:
                pass
            groups: dict[tuple, list[_Call]] = {}
            for call in filter(None, waiting):
                groups.setdefault((call.operation, call.options), []).append(call)
            for (operation, options), calls in groups.items():
                requests = [request for call in calls for request in call.requests]
                results = iter(self._compute(device, operation, requests, options))
                for call in calls:
                    call.answer.set_result([next(results) for _ in call.requests])

    def _compute(self, device: Device, operation: str, requests: list, options: Any) -> list:
        try:
            return self._children[device].call(_on_device, operation, requests, options)
        except (AsvdError, Died) as error:
            self._children[device].kill()  # After most CUDA errors the context is unusable.
            if not self._closed:
                log.info(f"Device {device.number} failed ({_one_line(error)}); the CPU computes that batch.")
                self._children[device] = device.start_process()
            return [None] * len(requests)


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).removeprefix("a worker failed: ").split())[:300].rstrip(".")


def _on_device(operation: str, requests: list, options: Any) -> list:
    from .cuda import batches

    return getattr(batches, operation)(requests, options)


def _list_devices() -> list[Device]:
    try:
        import cupy
    except Exception as error:
        raise NoCuda(f"CuPy cannot be imported ({_one_line(error)})") from None
    try:
        runtime = cupy.cuda.runtime
        found = [runtime.getDeviceProperties(number) for number in range(runtime.getDeviceCount())]
    except Exception as error:
        raise NoCuda(f"no CUDA device or driver was found ({_one_line(error)})") from None
    if not found:
        raise NoCuda("no CUDA device was found")
    return [Device(number, device["name"].decode(), device["totalGlobalMem"]) for number, device in enumerate(found)]
