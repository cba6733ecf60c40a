"""The processes that share one run. A serial run is a communicator of one rank."""

from typing import Any, TypeVar

from consol.arrays import Array

T = TypeVar("T")


class Communicator:
    """A communicator of one rank. Every member of a larger team must make the same collective calls."""

    rank = 0
    size = 1

    @property
    def leads(self) -> bool:
        """Whether this member writes the shared files and talks to the user."""
        return self.rank == 0

    def sum(self, values: Array) -> Array:
        """Collective: replaces the values by their sum over the team, and returns them."""
        return values

    def gather(self, item: T) -> list[T]:
        """Collective: every member's item, by rank."""
        return [item]

    def max(self, value: float) -> float:
        """Collective: the largest value in the team."""
        return max(self.gather(value))

    def exchange(self, planes: Array) -> None:
        """Collective: fills the first and the last plane from the neighbours that own them."""

    def send(self, item: Any, rank: int) -> None:
        """Sends an item to one member, and waits until it is taken."""
        raise ValueError("a communicator of one rank has nobody to send to")

    def receive(self, rank: int) -> Any:
        """The next item from one member."""
        raise ValueError("a communicator of one rank has nobody to receive from")

    def abort(self, status: int) -> None:
        """Ends every process of a larger team at once, after a failure that the others cannot learn of."""


ALONE = Communicator()
