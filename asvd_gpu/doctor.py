"""What this installation has, and whether its GPUs are right and worth using."""

import importlib.metadata
import itertools
import platform
from collections.abc import Iterator
from typing import Any

from . import __version__
from .backends.devices import (
    INSTALL_ADVICE,
    START_SECONDS,
    Device,
    DeviceProcess,
    NoCuda,
    find_devices,
    missing_packages,
    one_line,
)
from .backends.requests import Method
from .errors import AsvdError, cause
from .features import RECOMMENDED
from .settings import Settings
from .system.cores import processor_name, usable_cores
from .system.process import ChildDied

_PACKAGES = ("numpy", "numba", "scipy", "pyarrow", "soundfile", "soxr", "av", "scikit-learn", "distributed")
_CUDA_PACKAGES = {"cupy": "cupy-cuda{}x", "cudf": "cudf-cu{}", "cugraph": "cugraph-cu{}"}
CLIPS = 500
FRAMES = 2580
MIXED_CLIPS = 64
SECONDS = 30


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
        return report | {"devices": [device._asdict() | _check(device) for device in devices]}
    except NoCuda as reason:
        return report | {"devices": [], "no_cuda_because": str(reason), "advice": INSTALL_ADVICE}


def trial_runs(report: dict[str, Any], features: str) -> list[dict[str, Any]]:
    """The timed runs on the CPU, and with each engine on those of the report's devices that have passed its checks."""
    passed: dict[str, list[int]] = {"cpu": [], "cugraph": []}
    for device, engine in itertools.product(report["devices"], passed):
        faults = [check["fault"] for check in device["checks"].values() if check["community_engine"] == engine]
        if faults and not any(faults):
            passed[engine].append(device["number"])
    try:
        from .trial import time_runs

        return list(time_runs(features, report["cores"], passed))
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


def _check(device: Device) -> dict[str, Any]:
    """A device's checks by their names, and its log. Each engine gets a process, so that it cannot spoil the other."""
    checks = {}
    logs = []
    for engine in ("cpu",) if missing_packages(needs_cugraph=True) else ("cpu", "cugraph"):
        child = DeviceProcess(device)
        try:
            for name, check in _run_checks(child, engine):
                checks[f"{name}, with cuGraph" if engine == "cugraph" else name] = check | {"community_engine": engine}
        finally:
            child.kill()
        logs.append(child.log())
    return {"checks": checks, "log": "".join(logs)}


def _run_checks(child: DeviceProcess, engine: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The checks of real size with one engine. They come after the self-check, which also compiles the kernels."""
    settings = Settings(community_engine=engine)
    steps: dict[str, tuple] = {
        "self-check": (_self_check, settings),
        f"graphs and communities of {CLIPS} clips": (_check_graphs, settings, CLIPS),
        f"recommended sets of {MIXED_CLIPS} mixed clips": (_check_rows, settings, MIXED_CLIPS, SECONDS),
    }
    if engine == "cpu":
        steps[f"recurrences of {FRAMES} frames"] = _check_recurrences, settings, FRAMES
    for name, step in steps.items():
        try:
            with child.stopped_after(START_SECONDS):
                check = child.call(*step)
        except (AsvdError, ChildDied) as error:  # After most CUDA errors the context is unusable.
            yield name, {"fault": "the GPU does not answer" if child.has_hung else one_line(error)}
            return
        if check:
            yield name, check
        if check and name == "self-check":
            return


# These run in the device's process, where alone CuPy may be imported.


def _self_check(settings: Settings) -> dict[str, Any] | None:
    from .backends.cuda.device import set_up
    from .batch.rows.selfcheck import self_check

    set_up(settings.community_engine == "cugraph")
    fault = self_check((*RECOMMENDED, "dfa", "spectral", "rhythm", "recurrence"), settings)
    return {"fault": fault} if fault else None


def _check_graphs(settings: Settings, count: int) -> dict[str, Any]:
    from .backends.cuda.selfcheck import check_graphs

    return check_graphs(Method(settings.community_options, settings.community_engine), count, 3000)._asdict()


def _check_rows(settings: Settings, count: int, seconds: float) -> dict[str, Any]:
    from .batch.rows.selfcheck import check_rows

    return check_rows(RECOMMENDED, settings, count, seconds)._asdict()


def _check_recurrences(settings: Settings, count: int) -> dict[str, Any]:
    from .backends.cuda.selfcheck import check_recurrences

    return check_recurrences(settings.embedding, count)._asdict()
