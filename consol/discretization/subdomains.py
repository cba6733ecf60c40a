"""Bodies of ground in which water moves far more freely than it leaves, such as a lens of gravel in clay.

The flow inside such a body dominates each of its equations, so that a wrong level of its pressure
leaves next to no residual in any one of them. In their sum that flow cancels, and what remains
is the body's own water.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise, permutations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from consol.arrays import Array, aligned_zeros
from consol.communicator import ALONE, Communicator
from consol.kernels import runs
from consol.problem.ground.contrasts import is_strong_link


def _components(count: int, links: Array) -> Array:
    graph = sp.coo_array((np.ones(links.shape[1], bool), tuple(links)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _numbered(
    count: int, links: Array, strong: Array, comm: Communicator, seams: tuple[Array, Array]
) -> Array:
    """For each point, the number that its body has on every process; -1 if none of its links is strong.

    Bodies that touch, as the rows of anisotropic ground do, are one.
    """
    linked, numbers = np.zeros(count, bool), np.full(count, -1)
    linked[links[:, strong]] = True
    linked[seams[0]] |= [False, *comm.gather(linked[seams[1]])][comm.rank]
    links = links[:, linked[links].all(axis=0)]
    numbers[linked] = _components(int(linked.sum()), (np.cumsum(linked) - 1)[links])
    parts = comm.gather((numbers.max() + 1, *(numbers[seam] for seam in seams)))
    starts = np.cumsum([0, *(part[0] for part in parts)])
    same = [np.empty((2, 0), int)]
    for rank, ((_, _, last), (_, first, _)) in enumerate(pairwise(parts)):
        both = (last >= 0) & (first >= 0)
        same.append(np.array([starts[rank] + last[both], starts[rank + 1] + first[both]]))
    numbers[linked] = _components(starts[-1], np.hstack(same))[starts[comm.rank] + numbers[linked]]
    return numbers


def tiers(
    count: int,
    links: Array,
    mobility: Array,
    drained: bool,
    comm: Communicator = ALONE,
    seams: tuple[Array, Array] = (np.empty(0, int), np.empty(0, int)),
) -> Iterator[Array]:
    """The body of each point, or -1, as ever less mobile links join the points.

    `links` has a column of two points for each link. `seams` are the points that this process
    shares with the one before and with the one after. Drained ground as a whole is no body.
    """
    most = comm.max(float(mobility.max(initial=0)))
    drains_whole = drained and not comm.max(float(np.any(mobility == 0)))
    links, mobility = links[:, mobility > 0], mobility[mobility > 0]
    while most > 0:
        strong = is_strong_link(mobility, most)
        most = comm.max(float(mobility[~strong].max(initial=0)))
        if most > 0 or not drains_whole:
            yield _numbered(count, links, strong, comm, seams)


def regrouped(tier: Array, passed: Array, comm: Communicator) -> Iterator[Array]:
    """Yield the tiers that replace one whose bodies are joined by drains.

    `passed` has a row for each pipe, with the body of each cell along it or -1. The bodies of one tier must
    not act on each other, so those that share a pipe are dealt out to different tiers. A last tier has them
    as one body: drains can tie two lenses so tightly that only the sum of their water shows their level.
    """
    groups = {frozenset(row) - {-1} for row in np.unique(passed, axis=0).tolist()}
    links = sorted({pair for group in set().union(*comm.gather(groups)) for pair in permutations(group, 2)})
    if not links:
        yield tier
        return
    count = int(comm.max(tier.max())) + 1
    colours = np.zeros(count, int)
    for body, pairs in groupby(links, lambda pair: pair[0]):
        taken = {colours[other] for _, other in pairs if other < body}
        colours[body] = min(set(range(len(taken) + 1)) - taken)
    for colour in range(colours.max() + 1):
        numbers = np.where(colours == colour, np.cumsum(colours == colour) - 1, -1)
        yield np.where(tier >= 0, numbers[tier], -1)
    yield np.where(tier >= 0, _components(count, np.transpose(links))[tier], -1)


def _runs(entries: Array, numbers: Array, first: int) -> Array:
    """Of neighbouring entries in one body, as `kernels.runs` takes them; bodies count from `first`."""
    entries, numbers = entries[numbers >= 0], numbers[numbers >= 0]
    starts = np.flatnonzero((np.diff(entries, prepend=-2) != 1) | (np.diff(numbers, prepend=-1) != 0))
    stops = entries[starts] + np.diff(starts, append=len(entries))
    return np.column_stack([entries[starts], stops, first + numbers[starts]]).astype(np.uint64)


@dataclass(frozen=True, eq=False)
class Tier:
    """Bodies that do not touch."""

    runs: Array
    """Where this process's pore pressures in them lie in a flat state."""
    subdomains: slice
    """Among those of all tiers."""

    def shift(self, vector: Array, amounts: Array) -> None:
        """Adds to the pore pressures; there is an amount for each body of all tiers."""
        runs.shift(vector.reshape(-1), self.runs, amounts)


class FloatingSubdomains:
    """The bodies of all tiers. A body may lie inside one of a later tier."""

    def __init__(
        self, entries: Array, numbers: Iterable[Array], comm: Communicator = ALONE, unit: float = 1.0
    ) -> None:
        """`numbers` holds, for each tier, the body of each of the entries; `unit` is that of a pressure."""
        self._comm, self._unit, self.count = comm, unit, 0
        self.tiers: list[Tier] = []
        for tier in numbers:
            first, self.count = self.count, self.count + int(comm.max(tier.max())) + 1
            self.tiers.append(Tier(_runs(entries, tier, first), slice(first, self.count)))
        self._runs = np.concatenate([np.empty((0, 3), np.uint64), *(tier.runs for tier in self.tiers)])
        self._weights = self.capacities = np.ones(self.count)
        """The water that each body stores or loses in the step, if its pressure alone rises by one."""
        self.looseness = [0.0] * len(self.tiers)
        """For each tier, the most by which the flow within a body outweighs that capacity."""

    def _add_up(self, vector: Array, chosen: Array, inverse_squares: bool = False) -> Array:
        sums = np.zeros(self.count)
        runs.add_up(vector.reshape(-1), chosen, inverse_squares, sums)
        return self._comm.sum(sums)

    def total(self, tier: Tier, vector: Array) -> Array:
        """For each body of the tier, the sum of its entries; zero for the other bodies."""
        return self._add_up(vector, tier.runs)

    def weigh(self, uptake: Callable[[Array], Array], weights: Array) -> None:
        """`uptake` gives, for a rise of some pressures by one, minus the water that each point takes."""
        if not self.tiers:
            return
        self.capacities = np.zeros(self.count)
        for tier in self.tiers:
            raised = aligned_zeros(weights.shape, weights.dtype)
            tier.shift(raised, np.ones(self.count))
            self.capacities -= self.total(tier, uptake(raised))
        self._weights = self.capacities**-0.5
        looseness = self._add_up(weights, self._runs, inverse_squares=True) / self.capacities
        self.looseness = [float(looseness[tier.subdomains].max()) for tier in self.tiers]

    def imbalances(self, residual: Array) -> Array:
        """The water that each body lacks, weighted like a residual to the root of an energy."""
        return self._weights * self._add_up(residual, self._runs) if self.tiers else self._weights

    def largest_shift(self, imbalances: Array) -> float:
        """In SI, the most by which the pressure of a body must change to balance it."""
        return self._unit * float(np.maximum.reduce(np.abs(imbalances * self._weights), initial=0))


NO_SUBDOMAINS = FloatingSubdomains(np.empty(0, int), [])
