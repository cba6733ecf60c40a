"""The communicator of the ranks that an MPI launcher started."""

import os
from functools import cache
from typing import Any

from consol.arrays import Array
from consol.communicator import ALONE, Communicator
from consol.errors import CaseError
from consol.launcher import launched_size


class MpiCommunicator(Communicator):
    """A communicator on MPI's `COMM_WORLD`. Each rank owns a slab along x, in the order of the ranks."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._world = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        self._below = self.rank - 1 if self.rank else mpi.PROC_NULL
        self._above = self.rank + 1 if self.rank + 1 < self.size else mpi.PROC_NULL

    def sum(self, values: Array) -> Array:
        self._world.Allreduce(self._mpi.IN_PLACE, values)
        return values

    def gather[T](self, item: T) -> list[T]:
        return list(self._world.allgather(item))

    def exchange(self, planes: Array) -> None:
        requests = [
            self._world.Irecv(planes[:1], self._below, tag=1),
            self._world.Irecv(planes[-1:], self._above, tag=1),
            self._world.Isend(planes[1:2], self._below, tag=1),
            self._world.Isend(planes[-2:-1], self._above, tag=1),
        ]
        self._mpi.Request.Waitall(requests)

    def send(self, item: Any, rank: int) -> None:
        self._world.ssend(item, rank, tag=2)

    def receive(self, rank: int) -> Any:
        return self._world.recv(source=rank, tag=2)

    def abort(self, status: int) -> None:
        self._world.Abort(status)


def _yield_if_crowded() -> None:
    """Make MPICH's ranks yield as they wait, if they outnumber the cores. Spinning would starve others."""
    ranks = os.environ.get("MPI_LOCALNRANKS", "")
    if not ranks.isdecimal():
        return
    # The launcher's cores, since it may have bound this process to one of them.
    cores = len(os.sched_getaffinity(os.getppid())) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if int(ranks) > (cores or 1):
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "50")


@cache
def world() -> Communicator:
    """Return the communicator of all launched ranks, or outside a launcher the serial one, without MPI."""
    launched = launched_size()
    if launched <= 1 and "PMIX_RANK" not in os.environ:
        return ALONE
    _yield_if_crowded()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        # Slurm's PMIx plugin gives a lone task a rank too. If there are others after all, they refuse.
        if launched == 1:
            return ALONE
        raise CaseError(
            f"an MPI launcher started this process, but mpi4py cannot be loaded ({error}). "
            "Install consol's extra 'mpi' and an MPI library, or run without the launcher."
        ) from None
    size = MPI.COMM_WORLD.size
    if size < launched:
        raise CaseError(
            f"an MPI launcher started several processes, but mpi4py sees {size}: it uses another MPI "
            f"({MPI.Get_library_version().splitlines()[0].strip()}). Use the launcher of that MPI."
        )
    return MpiCommunicator(MPI) if size > 1 else ALONE
