"""Whether a launcher such as mpiexec or srun started this process as a rank, and joining in."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vleflow._errors import InputError, VleflowError
from vleflow.solver.mesh.ranks import NAP_SECONDS, Ranks

ALONE = "to run this process on its own, give --no-mpi (mpi=False in Python)"
# How long a rank that failed waits for the others to fail too, before it ends them by force.
GRACE_SECONDS = 5.0
# How long a rank waits for the others to start, before it says that it does.
PATIENCE_SECONDS = 10.0


def launched_ranks() -> int | None:
    """Count the processes that were started together with this one; None if only MPI knows.

    An mpiexec within a Slurm step inherits that step's variables, so its own are asked first.
    """
    if size := _size("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE"):  # Open MPI, MVAPICH
        return size
    if "PMI_PORT" in os.environ:  # MPICH's -pmi-port
        return None
    by_hydra = "MPI_LOCALNRANKS" in os.environ  # the mpiexec of MPICH and Intel MPI
    if not by_hydra and _in_slurm_shell():
        return 1
    return _size("PMI_SIZE", "SLURM_STEP_NUM_TASKS") or (None if "PMIX_RANK" in os.environ else 1)


def launched_rank() -> int:
    """Return this process's rank, once `world` has joined the others, and 0 without them."""
    mpi = sys.modules.get("mpi4py.MPI")
    return 0 if mpi is None or launched_ranks() == 1 else int(mpi.COMM_WORLD.rank)


@contextmanager
def world(join: bool = True) -> Iterator[Ranks]:
    """Join all ranks of this launch. An error that only some raise in the context ends them all."""
    launched = launched_ranks() if join else 1
    comm = None if launched == 1 else _communicator(launched)
    if comm is None or comm.size == 1:
        yield Ranks()
        return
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


def _size(*variables: str) -> int | None:
    sizes = (os.environ.get(name, "") for name in variables)
    return next((int(size) for size in sizes if size.isdecimal()), None)


def _in_slurm_shell() -> bool:
    """Say whether this is the shell of `srun --pty`, whose commands the other tasks do not get."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpid()):
        return False
    # An srun that is typed into that shell passes the variable on, but gives its tasks no terminal.
    with suppress(OSError):
        return str(Path(f"/proc/{task}/fd/0").readlink()).startswith("/dev/pts/")
    return True


def _communicator(launched: int | None) -> Any:
    started = f"started as one of {launched} MPI ranks" if launched else "started as an MPI rank"
    try:
        with _telling_of_delay(f"{started}, and still waiting for the others; {ALONE}"):
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{started}, but mpi4py cannot be loaded ({str(error).splitlines()[0]}); "
            f"install vleflow with its `mpi` extra or, {ALONE}"
        ) from None
    if launched not in (None, MPI.COMM_WORLD.size):
        raise InputError(
            f"{started}, but mpi4py sees {MPI.COMM_WORLD.size}. For one run on all ranks, the "
            f"launcher and mpi4py must belong to the same MPI library; {ALONE}"
        )
    return MPI.COMM_WORLD


@contextmanager
def _telling_of_delay(message: str) -> Iterator[None]:
    """Report a long wait, from another process: no other thread runs while mpi4py starts MPI."""
    program = f"import sys, time; time.sleep({PATIENCE_SECONDS}); sys.exit({message!r})"
    with subprocess.Popen([sys.executable, "-ISc", program], stdin=subprocess.DEVNULL) as teller:
        try:
            yield
        finally:
            teller.kill()
