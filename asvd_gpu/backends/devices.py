"""Finds the GPUs and starts their processes, without giving this process a CUDA context."""

import contextlib
import importlib.util
import os
import platform
import tempfile
import weakref
from typing import NamedTuple

from ..errors import AsvdError
from ..system.debugging import DEBUG_ENVIRONMENT, is_debugging
from ..system.process import ChildDied, ChildProcess

BACKENDS = ("auto", "cpu", "cuda")
START_SECONDS = 600
"""For a device process to import its libraries, and to compile on a first run."""
INSTALL_ADVICE = (
    'CUDA needs Linux, an NVIDIA GPU and, from the project\'s folder, pip install ".[cuda13]" (driver 580+) '
    'or ".[cuda12]" (driver 535+)'
)


class Device(NamedTuple):
    """One GPU, with its memory in bytes."""

    number: int
    name: str
    memory: int


class DeviceProcess(ChildProcess):
    """The process that owns one GPU. All that it prints, with every traceback, is kept as its log.

    In the debug mode, that goes to stderr instead.
    """

    def __init__(self, device: Device) -> None:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        own = visible.split(",")[device.number].strip() if visible else str(device.number)
        self._log = None
        if not is_debugging():
            with contextlib.suppress(OSError):  # A full disk must not cost the GPU.
                self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
                weakref.finalize(self, self._log.close)
        # With TF32, matrix products would keep only three digits.
        super().__init__({"CUDA_VISIBLE_DEVICES": own, "CUPY_TF32": "0", **DEBUG_ENVIRONMENT}, self._log)

    def log(self) -> str:
        """What the process has printed so far."""
        if not self._log:
            return ""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def save_log(self) -> str | None:
        """Writes the log to a file that stays, and returns its path. None if it is empty or cannot be written."""
        with contextlib.suppress(OSError):
            if text := self.log():
                with tempfile.NamedTemporaryFile(prefix="asvd-gpu-", suffix=".log", delete=False) as file:
                    file.write(text.encode())
                return file.name
        return None


class NoCuda(AsvdError):
    """CUDA cannot be used. The message says in one line what is missing."""


def missing_packages(needs_cugraph: bool) -> str | None:
    """A phrase that names the CUDA packages which are not installed; None if all are."""
    packages = {"cupy": "CuPy"} | ({"cudf": "cuDF", "cugraph": "cuGraph"} if needs_cugraph else {})
    missing = [name for module, name in packages.items() if not importlib.util.find_spec(module)]
    return f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} not installed" if missing else None


def find_devices(needs_cugraph: bool = True) -> list[Device]:
    """The GPUs, as a child process sees them. Raises NoCuda if there are none."""
    if platform.system() != "Linux":
        raise NoCuda("this system is not Linux")
    if missing := missing_packages(needs_cugraph):
        raise NoCuda(missing)
    child = ChildProcess()
    try:
        with child.stopped_after(START_SECONDS):
            return child.call(_list_devices)
    except ChildDied as death:
        raise NoCuda(f"CuPy crashed or hung while looking for devices ({death})") from None
    finally:
        child.kill()


def one_line(error: BaseException) -> str:
    return " ".join(str(error).removeprefix("a worker failed: ").split())[:300].rstrip(".")


def _list_devices() -> list[Device]:
    try:
        import cupy
    except Exception as error:
        raise NoCuda(f"CuPy cannot be imported ({one_line(error)})") from None
    try:
        runtime = cupy.cuda.runtime
        found = [runtime.getDeviceProperties(number) for number in range(runtime.getDeviceCount())]
    except Exception as error:
        raise NoCuda(f"no CUDA device or driver was found ({one_line(error)})") from None
    if not found:
        raise NoCuda("no CUDA device was found")
    return [Device(number, device["name"].decode(), device["totalGlobalMem"]) for number, device in enumerate(found)]
