"""The split of the grid among MPI ranks, and the exchange of ghost cells between them."""

from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.problem.settings import Settings


def split(ranks: int, shape: tuple[int, int], least: int) -> tuple[int, int]:
    """The numbers of ranks along y and x that cut the fewest faces.

    A direction that is split keeps `least` cells on each rank.
    """
    ny, nx = shape
    options = [
        (along_y, ranks // along_y)
        for along_y in range(ranks, 0, -1)  # of equals, cuts along y leave the rows long
        if ranks % along_y == 0
        and along_y <= max(1, ny // least)
        and ranks // along_y <= max(1, nx // least)
    ]
    if not options:
        raise InputError(
            f"grid: {nx} x {ny} cells cannot be split among {ranks} ranks, each of which needs "
            f"{least} cells in a direction that is split; use another number of ranks"
        )
    return min(options, key=lambda parts: (parts[0] - 1) * nx + (parts[1] - 1) * ny)


class Decomposition:
    """This rank's place in the split. Without a communicator it has the whole grid.

    `neighbours` has the rank beyond each of the sides left, right, bottom and top, or None where
    the rank fills those ghost cells itself. Its collective calls are those of `Ranks`.
    """

    def __init__(self, settings: Settings, ghosts: int, comm: Any = None) -> None:
        ranks = Ranks(comm)
        self._comm, size, rank = ranks.comm, ranks.size, ranks.rank
        self.count, self.stack, self.first = ranks.count, ranks.stack, ranks.first_message
        self.highest, self._ghosts = ranks.highest, ghosts
        shape = settings.grid.shape
        parts = split(size, shape, ghosts)
        place = divmod(rank, parts[1])
        self.rows, self.columns = (
            slice(cells * k // n, cells * (k + 1) // n)
            for cells, k, n in zip(shape, place, parts, strict=True)
        )
        self.neighbours: list[int | None] = []
        for name, axis, step in zip(SIDES, (1, 1, 0, 0), (-1, 1, -1, 1), strict=True):
            other, n = list(place), parts[axis]
            periodic = getattr(settings.boundaries, name).kind == "periodic"
            joined = n > 1 and (periodic or 0 <= place[axis] + step < n)
            other[axis] = (place[axis] + step) % n
            self.neighbours.append(other[0] * parts[1] + other[1] if joined else None)

    def exchange(self, array: np.ndarray, along_y: bool) -> None:
        """Fill the ghost cells of (plane, J, I) that other ranks own, along one direction."""
        before, after = self.neighbours[2:] if along_y else self.neighbours[:2]
        if self._comm is None or (before is None and after is None):
            return
        g = self._ghosts
        lines = array if along_y else array.swapaxes(1, 2)
        requests, arrivals = [], []
        for tag, (other, own, ghost) in enumerate(
            (
                (before, lines[:, g : 2 * g], lines[:, :g]),
                (after, lines[:, -2 * g : -g], lines[:, -g:]),
            )
        ):
            if other is not None:
                outgoing, incoming = own.copy(), np.empty(own.shape, own.dtype)
                requests.append(self._comm.Irecv(incoming, other, 1 - tag))
                requests.append(self._comm.Isend(outgoing, other, tag))
                arrivals.append((ghost, incoming, outgoing))
        requests[0].Waitall(requests)
        for ghost, incoming, _ in arrivals:
            ghost[...] = incoming
