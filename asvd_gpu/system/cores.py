"""How many processor cores may be used."""

import contextlib
import math
import os
import platform
import re
from pathlib import Path


def usable_cores(groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The cores that affinity and a container's CPU quota leave this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    own = ["/"]
    with contextlib.suppress(OSError):
        own += [line.split(":", 2)[-1] for line in membership.read_text().splitlines()]
    for group in {ancestor for path in map(Path, own) for ancestor in (path, *path.parents)}:
        below = str(group).lstrip("/")
        for files in (
            [groups / below / "cpu.max"],
            [groups / "cpu" / below / name for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")],
        ):
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def processor_name() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"(?m)^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
