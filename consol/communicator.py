"""The processes that share one run. A serial run is a communicator of one rank."""

from typing import Any

from consol.arrays import Array


class Communicator:
    """The operations between the ranks (processes) of a run.

    This class is the serial case, with one rank. `consol.mpi.MpiCommunicator` extends it to several, each of
    which owns a slab of the grid along x. Every rank must call the collective methods, in the same order.

    Attributes
    ----------
    rank : int
        The number of this process, counted from 0.
    size : int
        The number of processes.

    Examples
    --------
    >>> comm = Communicator()
    >>> comm.size, comm.leads, comm.gather("item"), comm.max(2.5)
    (1, True, ['item'], 2.5)
    """

    rank = 0
    size = 1

    @property
    def leads(self) -> bool:
        """Whether this is rank 0, which writes the shared files and talks to the user."""
        return self.rank == 0

    def sum(self, values: Array) -> Array:
        """Replace the values by their sum over all ranks, in place, and return them. Collective."""
        return values

    def gather[T](self, item: T) -> list[T]:
        """Return the items of all ranks, in the order of the ranks. Collective."""
        return [item]

    def max(self, value: float) -> float:
        """Return the largest value of any rank. Collective."""
        return max(self.gather(value))

    def exchange(self, planes: Array) -> None:
        """Fill the ghost planes, the first and the last along x, from the neighbouring ranks. Collective."""

    def send(self, item: Any, rank: int) -> None:
        """Send an item to one rank, and wait until it is received."""
        raise ValueError("a communicator of one rank has nobody to send to")

    def receive(self, rank: int) -> Any:
        """Wait for the next item from one rank, and return it."""
        raise ValueError("a communicator of one rank has nobody to receive from")

    def abort(self, status: int) -> None:
        """End all ranks of a parallel run at once, after a failure that the others cannot learn of."""


ALONE = Communicator()
