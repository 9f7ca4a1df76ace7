"""Sharing a compiled kernel's job among threads.

This replaces numba's `parallel=True`, which would compile each kernel a second time and
bring in a threading runtime that does not survive a fork.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from vleflow._errors import InputError, VleflowWarning
from vleflow._jit.allowance import allowed_cores

if TYPE_CHECKING:
    from vleflow._jit.team import Team

Result = TypeVar("Result")

# More than any shared-memory machine has cores, and few enough for the system to start.
MAX_THREADS = 1024

_count, _chosen, _rehearsing = 1, False, False
_team: "Team | None" = None


def set_threads(n: int) -> None:
    """Use `n` threads for array flashes and runs. Results do not depend on it.

    Until it is called, flashes take one, and a run as many cores as its grid gains from.
    """
    global _chosen
    if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= MAX_THREADS:
        raise InputError(f"threads: must be a whole number from 1 to {MAX_THREADS}, not {n!r}")
    if n > 1 and n > (cores := allowed_cores()):
        warnings.warn(
            f"threads: {n} were asked for, and this process may use {cores} "
            f"core{'s' * (cores > 1)}; threads that share a core slow each other down",
            VleflowWarning,
            stacklevel=2,
        )
    _chosen = True
    _use(int(n))


@contextmanager
def automatic_threads() -> Iterator[Callable[[int], None]]:
    """Yield a function that takes up to so many cores, unless the user has set the number."""
    cores = allowed_cores()
    try:
        yield lambda useful: None if _chosen else _use(max(min(useful, cores), 1))
    finally:
        if not _chosen:
            _use(1)


def _use(count: int) -> None:
    global _count
    if count != _count:
        _forget_team()
    _count = count


def thread_count() -> int:
    """Return the number of threads in use."""
    return _count


def is_shared(items: int, least: int) -> bool:
    """Say whether a job of `in_parts` involves other threads."""
    return _count > 1 and (items >= 2 * least or _rehearsing)


def in_parts(
    kernel: Callable[..., Result], arguments: Callable[[int], tuple], items: int, least: int,
    stowers: dict[Any, Any] | None = None,
) -> list[Result]:  # fmt: skip
    """Call `kernel(*arguments(thread), first, last)` on parts of range(items); list the results.

    A thread that is free takes another part. None is cut to fewer than `least` items. The kernel
    returns nothing, or a few numbers. Neither the parts nor their order are fixed, so they must
    make no difference. `stowers` is for `Shortcuts`.
    """
    global _team
    team, count = _team, _count
    if is_shared(items, least):
        if team is None or team.size != count:
            from vleflow._jit.team import Team

            team = _team = Team(count)
        if team.free.acquire(blocking=False):  # another of the program's threads may have it
            try:
                if items >= 2 * least:
                    stowed = [arguments(thread) for thread in range(count)]
                    return team.run(kernel, stowed, items, least, stowers)
                team.seat(0, kernel, arguments(0))
            finally:
                team.free.release()
    return [kernel(*arguments(0), 0, items)]


@contextmanager
def rehearsal() -> Iterator[None]:
    """Have a job that is too small to share compile what sharing needs, within the context."""
    global _rehearsing
    _rehearsing = True
    try:
        yield
    finally:
        _rehearsing = False


def _forget_team() -> None:
    global _team
    _team = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_team)
