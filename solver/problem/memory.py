"""The memory that a run needs, known before anything is allocated."""

import math
import os
from pathlib import Path

from vleflow._errors import InputError
from vleflow.solver.problem.parts import GridSettings
from vleflow.solver.problem.settings import Settings

# The interpreter, the libraries and the compiler.
PROGRAM_BYTES = 300_000_000
# Doubles in a cell at a run's peak, as (fixed, for each species), fitted to runs of 3 and 10
# species. Transport adds to them, and so does the warm start of a direct flash.
_FLOW, _TRANSPORT, _DIRECT_FLASH = (14, 7), (15, 4), (5, 4)
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_needed(settings: Settings, ranks: int = 1) -> float:
    """Bytes for one rank: the program and its share of the cells, without the table."""
    species = len(settings.fluid.names)
    direct = not settings.isat.enabled and not settings.fluid.equation.ideal
    parts = [_FLOW, *[_TRANSPORT] * bool(settings.transport), *[_DIRECT_FLASH] * direct]
    cell = 8 * sum(fixed + each * species for fixed, each in parts)
    return PROGRAM_BYTES + cell * math.prod(settings.grid.shape) / ranks


def memory_present() -> float:
    """Bytes of memory in this machine or container; infinite where the system does not say."""
    try:
        sizes = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        sizes = [math.inf]
    for name in _CONTAINER_LIMITS:
        try:
            sizes.append(float(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(sizes)


def refuse_oversize(settings: Settings, ranks: int = 1) -> None:
    """Raise an InputError if one rank's share of the grid cannot fit in this machine's memory."""
    needed, present = memory_needed(settings, ranks), memory_present()
    if needed > present:
        share = f" on each of {ranks} ranks" if ranks > 1 else ""
        raise InputError(
            f"grid: {cell_count(settings.grid)} need about {size(needed)} of memory{share}, and"
            f" this machine has {size(present)}: use fewer cells, or more machines under MPI"
        )


def cell_count(grid: GridSettings) -> str:
    """Such as `128 x 128 cells`."""
    return " x ".join(f"{axis.cells:,}" for axis in (grid.x, grid.y) if axis) + " cells"


def refuse_too_many_cells(grid: GridSettings, ranks: int = 1) -> None:
    """Refuse to work out values for a grid that no run on so many `ranks` could hold."""
    needed, present = 8 * sum(_FLOW) * math.prod(grid.shape) / ranks, memory_present()
    if needed > present:
        where = f"on each of {ranks} ranks" if ranks > 1 else "on one machine"
        raise InputError(
            f"a value for each cell needs {'its part of ' * (ranks > 1)}the whole grid {where},"
            f" about {size(needed)}, and this machine has {size(present)}: use fewer cells, or"
            " formulas and more machines under MPI"
        )


def size(count: float) -> str:
    """A number of bytes, to three digits."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"
