"""Threads that share the parts of a kernel's job without ever taking the GIL.

A thread that waits for the GIL sleeps. Its core then wakes late and with cold caches, above all in
a virtual machine, and a time step has about ten short jobs. So the caller stows each thread's
arguments in a seat, and the others, who stay awake between jobs, call the kernel by its address.

Each two threads have a share of the job, and work from its ends until they meet. So a thread gets
much the same cells in each job, which are still in its cache, however their cost is spread. Then it
helps with the other shares. The caller does so too, and waits only for parts that are begun.
"""

import ctypes
import os
import struct
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

from vleflow._jit.clock import CLOCK, read_clock
from vleflow._jit.decorators import Record, device, entry_point, kernel
from vleflow._jit.intrinsics import atomic_add, atomic_swap, call_address, stow_arguments

# How long an idle thread stays awake, in ns: longer than the serial parts of a regridding, and no
# burden on an idle program. With more threads than cores, it is the second.
_AWAKE, _AWAKE_IF_CROWDED = 20_000_000, 10_000
# A job is cut into at most so many grains for each thread. A thread takes this part of those that
# its share has left.
_GRAINS, _PARTS_LEFT = 64, 6
_LINE = 8  # numbers in a cache line

_SEAT = np.dtype(
    [
        ("clock", "i8", _LINE),  # s and ns
        ("relay", "i8"),
        ("arguments", "u1", 4096),
    ]
)
_UNCLAIMED, _FRONT, _BACK = range(3)  # of a share, in grains
_UNFINISHED, _PARTS, _FAULTS, _KERNEL, _ITEMS, _ALL_GRAINS, _PATIENCE = range(7)  # of the job
_FORMATS = {numba.int64: "q", numba.float64: "d"}

if sys.platform == "win32":
    _YIELD = ctypes.windll.kernel32.SwitchToThread
else:
    _YIELD = ctypes.CDLL(None).sched_yield
_GIVE_WAY = ctypes.cast(_YIELD, ctypes.c_void_p).value or 0

_Version = tuple[int, Callable[[Any], list[Any]]]  # a kernel's address, and a reader of its results
_known: dict[tuple[Any, int], _Version] = {}  # by kernel and relay


class Team:
    """The calling thread, and `size` - 1 others. Hold `free` while you use them."""

    def __init__(self, size: int) -> None:
        self.size, self.free = size, threading.Lock()
        self._seats, job = np.zeros(size, _SEAT), np.zeros(_LINE, np.int64)
        shares, results = (np.zeros((n, _LINE), np.int64) for n in (-(-size // 2), _GRAINS * size))
        self._board, self._results = (self._seats, shares, results, job, _GIVE_WAY, CLOCK), results
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        job[_PATIENCE] = _AWAKE if size <= cores else _AWAKE_IF_CROWDED
        self._pool = ThreadPoolExecutor(size - 1, thread_name_prefix="vleflow")
        self._asleep = list(range(1, size))
        self._work = entry_point(_work, (*self._board, 0, 0, 0, 1))

    def seat(
        self, thread: int, function: Any, arguments: tuple, stowers: dict[Any, Any] | None = None
    ) -> _Version:
        """Give a thread its arguments. Returns the kernel for them, compiling if need be.

        A caller whose arguments always have the same types lets `stowers` remember them.
        """
        given = (self._seats, thread, arguments)
        if stowers is not None and function not in stowers:
            stowers[function] = entry_point(_stow, given)
        key = function, (_stow if stowers is None else stowers[function])(*given)
        if key not in _known:
            _known[key] = _look_up(function, arguments)
        return _known[key]

    def run(
        self,
        function: Any,
        arguments: Sequence[tuple],
        items: int,
        least: int,
        stowers: dict[Any, Any] | None,
    ) -> list[Any]:
        """See `threads.in_parts`."""
        while self._asleep:
            self._pool.submit(self._help, self._asleep.pop())
        for thread, own in enumerate(arguments):
            address, read = self.seat(thread, function, own, stowers)
        if (parts := self._work(*self._board, 0, address, items, least)) < 0:
            raise RuntimeError(f"{function.__name__} raised an exception on a thread")
        return read(self._results[:parts])

    def _help(self, thread: int) -> None:
        self._work(*self._board, thread, 0, 0, 1)
        self._asleep.append(thread)


def _look_up(function: Any, arguments: tuple) -> _Version:
    signature = (*map(numba.typeof, arguments), numba.int64, numba.int64)
    function.compile(signature)
    compiled = function.overloads[signature]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
    returned = compiled.signature.return_type
    if returned == numba.void:
        return address, lambda _: []
    several = isinstance(returned, numba.types.BaseTuple)
    kinds = returned if several else [returned]
    if (unused := 8 * (_LINE - len(kinds))) < 0:
        raise TypeError(f"{function.__name__} returns too many numbers to be shared")
    read = struct.Struct(f"{''.join(_FORMATS[kind] for kind in kinds)}{unused}x").iter_unpack
    if several:
        return address, lambda parts: list(read(parts))
    return address, lambda parts: [number for (number,) in read(parts)]


@kernel
def _stow(seats: np.ndarray, thread: int, arguments: tuple) -> int:
    """Store a thread's arguments. Returns the relay, which differs for each type of them."""
    seat = seats[thread]
    seat.relay = stow_arguments(seat.arguments, arguments)
    return int(seat.relay)


@device
def _claim(share: np.ndarray, backwards: bool) -> tuple[int, int]:
    """Take grains from one end of a share, ever fewer, so that all threads end together."""
    wanted = 1 + max(share[_UNCLAIMED], 0) // _PARTS_LEFT
    # The rest of the board is read only after a claim, when the job cannot end or another begin.
    count = min(atomic_add(share, _UNCLAIMED, -wanted), wanted)
    if count <= 0:
        return 0, 0
    if backwards:
        return atomic_add(share, _BACK, -count) - count, count
    return atomic_add(share, _FRONT, count), count


@device
def _do(seat: Record, first: int, count: int, results: np.ndarray, job: np.ndarray) -> None:
    items, grains, result = job[_ITEMS], job[_ALL_GRAINS], results[atomic_add(job, _PARTS, 1)]
    ends = (items * first // grains, items * (first + count) // grains)
    call = (job[_KERNEL], seat.arguments.ctypes.data, *ends, result.ctypes.data)
    if not call_address(seat.relay, call):
        atomic_add(job, _FAULTS, 1)
    atomic_add(job, _UNFINISHED, -count)


@device
def _post(shares: np.ndarray, job: np.ndarray, size: int, items: int, least: int) -> None:
    grains = min(items // least, _GRAINS * size)
    job[_ITEMS], job[_ALL_GRAINS], job[_UNFINISHED] = items, grains, grains
    job[_PARTS] = job[_FAULTS] = 0
    for pair, share in enumerate(shares):
        front, back = grains * 2 * pair // size, grains * min(2 * pair + 2, size) // size
        share[_FRONT], share[_BACK] = front, back
        atomic_swap(share, _UNCLAIMED, back - front)


@kernel
def _work(
    seats: np.ndarray, shares: np.ndarray, results: np.ndarray, job: np.ndarray, give_way: int,
    clock: int, thread: int, address: int, items: int, least: int,
) -> int:  # fmt: skip
    """Thread 0 posts a job, and counts its parts, or returns -1 if one raised.

    Others work until they have long been idle.
    """
    seat, patience = seats[thread], job[_PATIENCE]
    busy = read_clock(clock, seat.clock)
    if thread == 0:
        job[_KERNEL] = address
        _post(shares, job, len(seats), items, least)
    while True:
        for turn in range(len(shares)):
            share = shares[(thread // 2 + turn) % len(shares)]
            while share[_UNCLAIMED] > 0:
                first, count = _claim(share, thread % 2 == 1)
                if count:
                    _do(seat, first, count, results, job)
                    busy = read_clock(clock, seat.clock)
        if thread == 0 and atomic_add(job, _UNFINISHED, 0) == 0:
            return -1 if job[_FAULTS] else int(job[_PARTS])
        if thread and abs(read_clock(clock, seat.clock) - busy) > patience:
            return 0
        call_address(give_way, ())  # a thread with work to do may have this core
