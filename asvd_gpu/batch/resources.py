"""What a run may use, and which community engine and GPUs follow from that."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ..backends.devices import BACKENDS, NoCuda, find_devices, missing_packages
from ..backends.pool import GpuPolicy
from ..errors import AsvdError, require_choice
from ..features import is_built_in
from ..settings import Settings
from .spec import ExtractionSpec

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Resources:
    """How the work is done. It changes a value only by a GPU's rounding, or by choosing cuGraph."""

    backend: str = "auto"
    device: Sequence[int] | None = None
    jobs: int | None = None
    scheduler: Any = None
    timeout: float = 60.0

    def __post_init__(self) -> None:
        require_choice("back end", self.backend, BACKENDS)
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise AsvdError(f"jobs must be a whole number of 1 or more, not {self.jobs!r}")
        if not (isinstance(self.timeout, Real) and 0 < self.timeout < 1e8):
            raise AsvdError(f"timeout must be a number of seconds above 0, not {self.timeout!r}")
        if self.device and self.backend == "cpu":
            raise AsvdError("device picks GPUs, so it cannot be combined with the cpu back end")


@dataclass(frozen=True)
class SelfCheck:
    """The check of a GPU for a run of these built-in sets. It is called in the device's process."""

    names: tuple[str, ...]
    settings: Settings

    def __call__(self) -> str | None:
        from .rows.selfcheck import self_check  # It imports CuPy.

        return self_check(self.names, self.settings)


def choose_engine(resources: Resources, spec: ExtractionSpec, named: ExtractionSpec, stored_engine: str | None) -> str:
    """The community engine of this run.

    With "auto", the machine's GPUs do not change it, except that a machine without cuGraph leaves a table's unnamed
    sets alone.
    """
    asked = spec.settings.community_engine
    backend = resources.backend
    if asked == "cugraph" and backend == "cpu":
        raise AsvdError("the community engine cugraph needs the cuda back end")
    if asked != "auto":
        return asked
    if backend == "auto" and stored_engine == "cugraph":
        has_it = resources.scheduler is not None or (
            not missing_packages(needs_cugraph=True) if named.finds_communities else _has_device()
        )
        return "cugraph" if has_it else "cpu"
    return "cugraph" if backend == "cuda" else "cpu"


def plan_gpus(resources: Resources, spec: ExtractionSpec, named: ExtractionSpec) -> GpuPolicy | None:
    """How the run uses GPUs, for a spec whose engine is chosen. None means the CPU alone."""
    needs_cugraph = spec.settings.community_engine == "cugraph" and spec.finds_communities
    self_check = SelfCheck(tuple(each.name for each in spec.sets if is_built_in(each)), spec.settings)
    use = GpuPolicy("at once", needs_cugraph, needs_cugraph, self_check, resources.device, resources.timeout)
    if resources.backend == "cuda" or named.settings.community_engine == "cugraph":
        return use._replace(waits=True)
    if resources.device:
        return use
    if needs_cugraph:
        return use._replace(start="with the work")
    if resources.backend == "cpu" or not spec.gains_from_gpu:
        return None
    if resources.scheduler is None and (missing := missing_packages(needs_cugraph=False)):
        log.info(f"Using the CPU: {missing}.")
        return None
    return use._replace(start="if it pays")


def _has_device() -> bool:
    try:
        return bool(find_devices())
    except NoCuda:
        return False
