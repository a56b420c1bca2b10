"""Keeps one process on each GPU, as RAPIDS is meant to run: starts it, watches it, and gives it up."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ..errors import AsvdError
from ..system.process import ChildDied, ChildProcess
from . import server
from .client import DeviceAccess
from .devices import INSTALL_ADVICE, START_SECONDS, Device, DeviceProcess, NoCuda, find_devices, one_line

log = logging.getLogger(__name__)

_MAX_FAILURES = 3
_MIN_TIMEOUT = 60.0


class GpuPolicy(NamedTuple):
    """When a run starts its GPUs, and what it needs of them."""

    start: Literal["at once", "with the work", "if it pays"]
    """Only with the last may a run go on although no GPU can be used."""
    waits: bool
    """Whether workers wait for a device that is behind, instead of computing for themselves."""
    needs_cugraph: bool
    self_check: Callable[[], str | None]
    """Runs in each device's process, and returns what is wrong with its answers, if anything."""
    numbers: Sequence[int] | None = None
    timeout: float = 0


class DevicePool:
    """The device processes of one machine. A `WorkerPool` asks it which of them each chunk may use."""

    def __init__(self, use: GpuPolicy) -> None:
        self._use = use
        self._timeout = max(use.timeout, _MIN_TIMEOUT)
        self._changed = threading.Condition()
        self._addresses: dict[Device, bytes] = {}
        self._starting: set[Device | None] = set()  # None stands for the search.
        self._children: set[ChildProcess] = set()
        self._faults: list[str] = []
        self._error: AsvdError | None = None
        self._was_asked = self._has_begun = self._has_served = self._is_closed = False
        if use.start == "at once":
            try:
                self.access(is_long_run=False)
                with self._changed:
                    self._changed.wait_for(lambda: not self._starting)
            except BaseException:
                self.close()
                raise

    def access(self, is_long_run: bool) -> DeviceAccess:
        """What a worker may use for its next chunk. Any thread may call it."""
        with self._changed:
            self._was_asked = True
            is_required = self._use.start != "if it pays"
            if not self._has_begun and (is_required or is_long_run):
                self._has_begun = True
                self._starting = {None}
                threading.Thread(target=self._find, daemon=True).start()
            if self._use.waits or (is_required and not self._has_served):
                self._changed.wait_for(lambda: self._addresses or not self._starting or self._is_closed)
            if is_required and self._error:
                raise self._error
            return DeviceAccess(list(self._addresses.values()), self._use.waits, 3 * self._timeout)

    def close(self) -> None:
        with self._changed:
            if self._was_asked and not self._has_begun:
                self._say("No GPU was started for so little work; --device 0 starts one at once.")
            self._is_closed = True
            for child in self._children:
                child.stop()
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._children, 5)

    def _find(self) -> None:
        devices = []
        try:
            devices = self._chosen(find_devices(self._use.needs_cugraph))
        except NoCuda as reason:
            self._faults.append(str(reason))
        except AsvdError as error:
            self._error = error
        with self._changed:
            self._starting.update(devices)
            self._end_start(None)
        for device in devices:
            threading.Thread(target=self._keep_up, args=(device,), daemon=True).start()

    def _chosen(self, devices: list[Device]) -> list[Device]:
        numbers = self._use.numbers
        if absent := sorted(set(numbers or ()) - {device.number for device in devices}):
            raise AsvdError(f"there is no CUDA device {absent[0]}; the devices are 0 to {len(devices) - 1}")
        return [device for device in devices if not numbers or device.number in numbers]

    def _keep_up(self, device: Device) -> None:
        """Runs a device's process, and starts a new one after a failure.

        After most CUDA errors the context is unusable.
        """
        for tries_left in reversed(range(_MAX_FAILURES)):
            with self._changed:
                if self._is_closed:
                    break
                self._children.add(child := DeviceProcess(device))
            try:
                if not self._start(device, child):
                    break
                cause = self._serve(child)
                with self._changed:
                    del self._addresses[device]
                    self._starting.add(device)
                rest = "that batch" if tries_left else f"its share from now on, after {_MAX_FAILURES} failures"
                note = self._log_note(child)
                self._say(f"Device {device.number} failed ({cause}); the CPU computes {rest}{note}.", child.log())
            finally:
                child.kill()
                with self._changed:
                    self._children.discard(child)
                    self._changed.notify_all()
        self._end_start(device)

    def _start(self, device: Device, child: DeviceProcess) -> bool:
        try:
            with child.stopped_after(START_SECONDS):
                address = child.call(server.start, self._use.needs_cugraph, self._use.self_check)
        except (AsvdError, ChildDied) as error:
            fault = one_line(error) + self._log_note(child)
            self._faults.append(f"device {device.number} ({device.name}) failed the self-check: {fault}")
            return False
        with self._changed:
            if not self._has_served and self._use.start == "if it pays":
                self._say(f"Using the GPU ({device.name}) for the rest of this run.")
            self._addresses[device] = address
            self._has_served = True
            self._end_start(device)
        return True

    def _serve(self, child: ChildProcess) -> str:
        """Lets a device serve until it fails, and returns the cause."""
        try:
            while True:
                with child.stopped_after(self._timeout):
                    child.call(server.serve)
        except (AsvdError, ChildDied) as error:
            return f"no answer for {self._timeout:g} s" if child.has_hung else one_line(error)

    def _end_start(self, device: Device | None) -> None:
        """Notes that a device is no longer starting. Faults are reported once it is known whether any GPU is left."""
        with self._changed:
            self._starting.discard(device)
            while self._faults and (self._has_served or not self._starting):
                fault = self._faults.pop()
                if self._has_served:
                    self._say(f"Leaving out a GPU: {fault}.")
                elif self._use.start == "if it pays":
                    self._say(f"Using the CPU: {fault}.")
                else:
                    why = " (this table's engine is cuGraph)" if self._use.start == "with the work" else ""
                    self._error = AsvdError(
                        f"cannot use CUDA{why}: {fault}. {INSTALL_ADVICE}; `asvd doctor` tells more"
                    )
            self._changed.notify_all()

    def _log_note(self, child: DeviceProcess) -> str:
        """Saves a failed process's log, and returns words that say where it is."""
        path = None if self._is_closed else child.save_log()
        return f" (its log: {path})" if path else ""

    def _say(self, message: str, device_log: str = "") -> None:
        if not self._is_closed:
            log.info(message, extra={"device_log": device_log})
