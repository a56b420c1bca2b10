"""What this installation has, and whether its GPUs are right and worth using."""

import importlib.metadata
import platform
from typing import Any

from . import __version__
from .backends.devices import INSTALL_ADVICE, START_SECONDS, Device, NoCuda, find_devices, missing_packages, one_line
from .errors import AsvdError, cause
from .system.cores import processor_name, usable_cores
from .system.process import ChildDied

_PACKAGES = ("numpy", "numba", "scipy", "pyarrow", "soundfile", "soxr", "av", "scikit-learn", "distributed")
_CUDA_PACKAGES = {"cupy": "cupy-cuda{}x", "cudf": "cudf-cu{}", "cugraph": "cugraph-cu{}"}
CLIPS = 500
FRAMES = 2580


def examine() -> dict[str, Any]:
    versions = {"asvd-gpu": __version__, "python": platform.python_version()}
    report: dict[str, Any] = {
        "versions": versions
        | {name: _version(name) for name in _PACKAGES}
        | {name: _version(name, wheel.format(13), wheel.format(12)) for name, wheel in _CUDA_PACKAGES.items()},
        "decoders": _decoders(),
        "cores": usable_cores(),
        "processor": processor_name(),
    }
    try:
        devices = find_devices(needs_cugraph=False)
        return report | {"devices": [device._asdict() | {"checks": _check(device)} for device in devices]}
    except NoCuda as reason:
        return report | {"devices": [], "no_cuda_because": str(reason), "advice": INSTALL_ADVICE}


def trial_runs(report: dict[str, Any]) -> list[dict[str, Any]]:
    """The timed runs on the CPU, and on those of the report's devices that have passed their checks."""
    passed = [device for device in report["devices"] if not any(check["fault"] for check in device["checks"].values())]
    numbers = [device["number"] for device in passed]
    try:
        from .trial import time_runs

        return list(time_runs(report["cores"], numbers, not missing_packages(needs_cugraph=True)))
    except Exception as error:  # A decoder that cannot be loaded, or a full disk, must not cost the rest of the report.
        return [{"backend": "cpu", "community_engine": "cpu", "format": "MP3", "fault": cause(error)}]


def _version(*distributions: str) -> str | None:
    for name in distributions:
        try:
            return importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return None


def _decoders() -> dict[str, str]:
    decoders = {}
    for name, module, attribute in (
        ("libsndfile", "soundfile", "__libsndfile_version__"),
        ("FFmpeg", "av", "ffmpeg_version_info"),
    ):
        try:
            decoders[name] = getattr(importlib.import_module(module), attribute)
        except (ImportError, OSError) as error:
            decoders[name] = f"cannot be loaded: {error}"
    return decoders


def _check(device: Device) -> dict[str, dict[str, Any]]:
    child = device.start_process()
    try:
        with child.stopped_after(START_SECONDS):
            return child.call(_full_check, not missing_packages(needs_cugraph=True), CLIPS, FRAMES)
    except (AsvdError, ChildDied) as error:
        return {"self-check": {"fault": "the GPU does not answer" if child.has_hung else one_line(error)}}
    finally:
        child.kill()


def _full_check(*arguments: Any) -> dict[str, dict[str, Any]]:
    """The results of a device's checks. It runs in the device's process, where alone CuPy may be imported."""
    from .backends.cuda.selfcheck import full_check

    return full_check(*arguments)
