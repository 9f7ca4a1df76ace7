"""What bounds a process's memory: its machine, its control groups and its `ulimit`."""

import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from vleflow._jit.allowance import control_groups, numbers_in


class Limit(NamedTuple):
    """So many bytes for all processes in one `pool`, or for each process if that is None."""

    size: float
    words: str  # for a message, in front of the size
    pool: str | None = None
    counts_reserved: bool = False  # memory that is never written counts too


def memory_limits() -> Iterator[Limit]:
    """List the limits on memory that the system reports."""
    host = socket.gethostname()
    with suppress(AttributeError, ValueError, OSError):
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        yield Limit(installed, "this machine has", host)
    for group in control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            for size in numbers_in(group / name):
                yield Limit(size, "the job's or container's cgroup allows", f"{host}:{group}")
    with suppress(ImportError):
        import resource

        for kind, flag in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Limit(size, f"`ulimit {flag}` allows", counts_reserved=True)


def reserved_now() -> int:
    """Return the bytes of address space in use, which `ulimit` counts; 0 if that is unknown."""
    pages = numbers_in(Path("/proc/self/statm"))
    return pages[0] * os.sysconf("SC_PAGE_SIZE") if pages else 0
