"""Threads for compiled kernels, which release the GIL.

A plain pool replaces numba's `parallel=True`, which would compile each kernel a second time and
bring in a threading runtime that does not survive a fork.
"""

import itertools
import os
from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

from vleflow._errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Result = TypeVar("Result")

# More than any shared-memory machine has cores, and few enough for the system to start.
MAX_THREADS = 1024
# Smaller or more parts cost more in calls, and in rows that two of them work out, than they save.
_CELLS_PER_PART, _PARTS_PER_THREAD = 16384, 6

_count = 1
_pool: "ThreadPoolExecutor | None" = None


def set_threads(n: int) -> None:
    """Use `n` threads for array flashes and runs. The default is 1. Results do not depend on it."""
    global _count
    if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= MAX_THREADS:
        raise InputError(f"threads: must be a whole number from 1 to {MAX_THREADS}, not {n!r}")
    if n != _count:
        _forget_pool()
    _count = int(n)


def thread_count() -> int:
    """The number of threads in use."""
    return _count


def on_threads(task: Callable[[int, int], Result]) -> list[Result]:
    """Call `task(thread, threads)` on every thread, and return the results in thread order."""
    global _pool
    if _count == 1:
        return [task(0, 1)]
    if _pool is None:
        from concurrent.futures import ThreadPoolExecutor

        _pool = ThreadPoolExecutor(_count - 1, thread_name_prefix="vleflow")
    others = [_pool.submit(task, thread, _count) for thread in range(1, _count)]
    try:
        first = task(0, _count)
    finally:
        # The other threads must be done with the caller's arrays before it goes on.
        rest = [future.result() for future in others]
    return [first, *rest]


def in_parts(task: Callable[[int, int, int], Result], cells: int) -> list[Result]:
    """Call `task(thread, part, parts)` for every part of a job on so many cells, in any order.

    A thread that is free takes the next part, so none waits long for one that is slow or woke late.
    """
    each = min(max(cells // (_count * _CELLS_PER_PART), 1), _PARTS_PER_THREAD)
    parts = _count * each if _count > 1 else 1
    numbers = itertools.count()

    def work(thread: int, _: int) -> list[Result]:
        return [task(thread, part, parts) for part in itertools.takewhile(parts.__gt__, numbers)]

    return [result for results in on_threads(work) for result in results]


def _forget_pool() -> None:
    global _pool
    _pool = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)
