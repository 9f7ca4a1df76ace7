"""The share of the machine that this process may use: its cores, and its control groups."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

# Linux's control groups, through which containers and batch systems set their limits.
MEMBERSHIP, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed_cores() -> int:
    """Count the cores that this process can keep busy, given its affinity and any CPU quota."""
    bound = hasattr(os, "sched_getaffinity")
    cores = [len(os.sched_getaffinity(0)) if bound else os.cpu_count() or 1]
    for group in control_groups("cpu"):
        quota = numbers_in(group / "cpu.max") or [
            *numbers_in(group / "cpu.cfs_quota_us"),
            *numbers_in(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2:
            cores.append(math.ceil(quota[0] / quota[1]))
    return min(cores)


def control_groups(controller: str) -> Iterator[Path]:
    """List the folders of this process's control group and of those above, in either version."""
    try:
        lines = MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (CGROUPS / controllers / level for level in (own, *own.parents))


def numbers_in(path: Path) -> list[int]:
    """Read the numbers in a control group's file; none if it is missing or says `max` or -1."""
    try:
        words = path.read_text().split()
    except OSError:
        return []
    return [int(word) for word in words] if all(map(str.isdecimal, words)) else []
