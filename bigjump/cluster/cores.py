"""How many cores this process may use. Dask knows too, but importing it takes longer than a small run."""

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Those that it may run on, or fewer if a container's or a login node's quota says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min([cores, *_quotas()])), 1)


def _quotas() -> list[float]:
    """The CPU seconds a second that each of Linux's control groups above this process allows."""
    files = [[_CGROUPS / "cpu/cpu.cfs_quota_us", _CGROUPS / "cpu/cpu.cfs_period_us"], [_CGROUPS / "cpu.max"]]
    with suppress(OSError, IndexError):
        group = Path(Path("/proc/self/cgroup").read_text().split("0::/")[1].splitlines()[0])
        files += [[_CGROUPS / folder / "cpu.max"] for folder in (group, *group.parents)]
    quotas = []
    for parts in files:
        with suppress(OSError, ValueError):  # no limit is "max" in version 2, and -1 in version 1
            allowed, period = map(int, " ".join(part.read_text() for part in parts).split())
            quotas.append(allowed / period)
    return [quota for quota in quotas if quota > 0]
