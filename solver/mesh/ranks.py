"""The processes of one run: a single one, or the ranks that mpiexec started."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from vleflow._errors import InputError, VleflowError

Value = TypeVar("Value")

# Where the launchers of MPICH and Intel MPI, Open MPI, MVAPICH and Slurm put the number of ranks.
SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
# How long a rank that failed waits for the others to fail too, before it ends them by force.
GRACE_SECONDS = 5.0
NAP_SECONDS = 0.01


def launched_ranks() -> int:
    """The number of processes that were started together with this one."""
    sizes = (os.environ.get(name, "") for name in SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), 1)


def launched_rank() -> int:
    """This process's rank, once `world` has joined the others, and 0 without them."""
    mpi = sys.modules.get("mpi4py.MPI")
    return 0 if mpi is None or launched_ranks() == 1 else int(mpi.COMM_WORLD.rank)


class Ranks:
    """What the ranks do together. Every rank must make the same calls, in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.first = self.rank == 0

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value, on every rank."""
        return [value] if self.comm is None else self.comm.allgather(value)

    def largest(self, number: int) -> int:
        """The largest of the ranks' numbers. It is cheap enough for every time step."""
        if self.comm is None:
            return number
        import numpy as np
        from mpi4py import MPI

        buffer = np.array([number], np.int64)
        self.comm.Allreduce(MPI.IN_PLACE, buffer, MPI.MAX)
        return int(buffer[0])

    @contextmanager
    def together(self) -> Iterator[None]:
        """Wait for all ranks at the end of the block. An error in one is raised in all."""
        failure = None
        try:
            yield
        except (VleflowError, OSError) as error:
            failure = error
        if self.largest(failure is not None):
            raise next(error for error in (failure, *self.gather(failure)) if error is not None)

    def first_ahead(self, task: Callable[[], object]) -> None:
        """Do a long `task` on the first rank while the others sleep, and leave it their cores."""
        if self.comm is None:
            task()
            return
        with self.together():
            try:
                if self.first:
                    task()
            finally:
                arrival = self.comm.Ibarrier()
                while not arrival.Test():
                    time.sleep(NAP_SECONDS)

    def on_first(self, task: Callable[[], Value]) -> Value:
        """Do `task` on the first rank alone, and give its result or its error to all."""
        if self.comm is None:
            return task()
        with self.together():
            result = task() if self.first else None
        return self.comm.bcast(result)


@contextmanager
def world(join: bool = True) -> Iterator[Ranks]:
    """All ranks of this launch. An error that leaves the block on only some ends them all."""
    launched = launched_ranks()
    if launched == 1 or not join:
        yield Ranks()
        return
    comm = _communicator(launched)
    failures = comm.Dup()  # apart, so that it never meets a call in which the others are waiting
    try:
        yield Ranks(comm)
    except BaseException as error:
        arrival, deadline = failures.Ibarrier(), time.monotonic() + GRACE_SECONDS
        while not arrival.Test():
            if time.monotonic() > deadline:
                cause = str(error) if isinstance(error, VleflowError) else repr(error)
                print(f"error on rank {comm.rank}: {cause}", file=sys.stderr, flush=True)
                time.sleep(0.2)  # mpiexec drops what it has not yet passed on
                comm.Abort(1)
            time.sleep(NAP_SECONDS)
        raise
    finally:
        failures.Free()


def _communicator(launched: int) -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"started as one of {launched} MPI ranks, but mpi4py cannot be loaded "
            f"({str(error).splitlines()[0]}); install vleflow with its `mpi` extra, "
            "or start it without mpiexec"
        ) from None
    if MPI.COMM_WORLD.size != launched:
        raise InputError(
            f"started as one of {launched} MPI ranks, but mpi4py sees {MPI.COMM_WORLD.size}: "
            "the launcher and mpi4py belong to different MPI libraries"
        )
    return MPI.COMM_WORLD
