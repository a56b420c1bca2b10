"""Finds the GPUs, without giving this process a CUDA context."""

import importlib.util
import os
import platform
from typing import NamedTuple

from ..errors import AsvdError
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

    def start_process(self) -> ChildProcess:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        own = visible.split(",")[self.number].strip() if visible else str(self.number)
        return ChildProcess({"CUDA_VISIBLE_DEVICES": own})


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
