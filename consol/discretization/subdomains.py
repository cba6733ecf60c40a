"""Floating subdomains: regions in which water moves far more freely than it leaves, such as gravel in clay.

The flow inside such a region dominates each of its equations, so that a constant error in its pressure leaves
next to no residual in any one of them. In the sum of the equations that flow cancels, and the region's own
water balance remains. With `z` one at the region's pore pressures and zero elsewhere,

    imbalance = z' r,    capacity = -z' L z,    error of the pressure ≈ imbalance / capacity

The residual's norm counts the imbalances, and `multigrid.deflation` removes them.

Subdomains are found in groups. The first group is the connected regions of the most mobile ground. Each later
one also takes in ground that is about a hundred times less mobile.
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
    """Return the number of each point's subdomain, the same on all ranks, or -1 if no link of it is strong.

    Subdomains that touch, as the rows of anisotropic ground do, count as one.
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


def subdomain_groups(
    count: int,
    links: Array,
    mobility: Array,
    drained: bool,
    comm: Communicator = ALONE,
    seams: tuple[Array, Array] = (np.empty(0, int), np.empty(0, int)),
) -> Iterator[Array]:
    """Yield, for each group, the number of each point's subdomain or -1.

    `links` has the shape (2, link) and holds the two points of each link, whose mobility is in `mobility`.
    `seams` are the points that this rank shares with the one before and with the one after. Drained ground as
    a whole does not float, and is left out.
    """
    most = comm.max(float(mobility.max(initial=0)))
    drains_whole = drained and not comm.max(float(np.any(mobility == 0)))
    links, mobility = links[:, mobility > 0], mobility[mobility > 0]
    while most > 0:
        strong = is_strong_link(mobility, most)
        most = comm.max(float(mobility[~strong].max(initial=0)))
        if most > 0 or not drains_whole:
            yield _numbered(count, links, strong, comm, seams)


def regrouped(group: Array, passed: Array, comm: Communicator) -> Iterator[Array]:
    """Yield the groups that replace one whose subdomains are joined by drains.

    `passed` has a row for each pipe, with the subdomain of each cell along it or -1. The subdomains of one
    group must not act on each other, so those that share a pipe are dealt out to different groups. A last
    group has them as one subdomain: drains can tie two lenses so tightly that only the sum of their water
    shows their pressure.
    """
    sharing = {frozenset(row) - {-1} for row in np.unique(passed, axis=0).tolist()}
    links = sorted({pair for row in set().union(*comm.gather(sharing)) for pair in permutations(row, 2)})
    if not links:
        yield group
        return
    count = int(comm.max(group.max())) + 1
    colours = np.zeros(count, int)
    for subdomain, pairs in groupby(links, lambda pair: pair[0]):
        taken = {colours[other] for _, other in pairs if other < subdomain}
        colours[subdomain] = min(set(range(len(taken) + 1)) - taken)
    for colour in range(colours.max() + 1):
        numbers = np.where(colours == colour, np.cumsum(colours == colour) - 1, -1)
        yield np.where(group >= 0, numbers[group], -1)
    yield np.where(group >= 0, _components(count, np.transpose(links))[group], -1)


def _runs(entries: Array, numbers: Array, first: int) -> Array:
    """Return the runs of consecutive entries in each subdomain, numbered from `first`, for `kernels.runs`."""
    entries, numbers = entries[numbers >= 0], numbers[numbers >= 0]
    starts = np.flatnonzero((np.diff(entries, prepend=-2) != 1) | (np.diff(numbers, prepend=-1) != 0))
    stops = entries[starts] + np.diff(starts, append=len(entries))
    return np.column_stack([entries[starts], stops, first + numbers[starts]]).astype(np.uint64)


@dataclass(frozen=True, eq=False)
class SubdomainGroup:
    """Subdomains that do not touch, so that all can be shifted at once."""

    runs: Array
    """Where this rank's pore pressures in the subdomains lie in a flat state."""
    subdomains: slice
    """Their numbers among the subdomains of all groups."""

    def shift(self, vector: Array, amounts: Array) -> None:
        """Add a constant to the pore pressures of each subdomain. `amounts` covers those of all groups."""
        runs.shift(vector.reshape(-1), self.runs, amounts)


class FloatingSubdomains:
    """The floating subdomains of all groups. One may lie inside a subdomain of a later group.

    Parameters
    ----------
    entries : array of int
        Where this rank's pore pressures lie in a flat state.
    numbers : iterable of arrays of int
        For each group, the subdomain of each entry, or -1.
    comm : Communicator, optional
        The ranks that share the grid.
    unit : float, optional
        The state's unit of pressure, in Pa.
    """

    def __init__(
        self, entries: Array, numbers: Iterable[Array], comm: Communicator = ALONE, unit: float = 1.0
    ) -> None:
        self._comm, self._unit, self.count = comm, unit, 0
        self.groups: list[SubdomainGroup] = []
        for group in numbers:
            first, self.count = self.count, self.count + int(comm.max(group.max())) + 1
            self.groups.append(SubdomainGroup(_runs(entries, group, first), slice(first, self.count)))
        self._runs = np.concatenate([np.empty((0, 3), np.uint64), *(group.runs for group in self.groups)])
        self._weights = self.capacities = np.ones(self.count)
        """The water that each subdomain stores or loses in the step, if its pressure alone rises by one."""
        self.flow_ratios = [0.0] * len(self.groups)
        """For each group, the largest ratio of the flow terms inside a subdomain to its capacity."""

    def _add_up(self, vector: Array, chosen: Array, inverse_squares: bool = False) -> Array:
        sums = np.zeros(self.count)
        runs.add_up(vector.reshape(-1), chosen, inverse_squares, sums)
        return self._comm.sum(sums)

    def total(self, group: SubdomainGroup, vector: Array) -> Array:
        """Return the sum of the vector over each subdomain of the group, and zero for all others."""
        return self._add_up(vector, group.runs)

    def weigh(self, uptake: Callable[[Array], Array], weights: Array) -> None:
        """Compute the capacities for the present step.

        `uptake` maps a rise of some pressures to minus the water that each point then takes up. `weights` are
        the operator's.
        """
        if not self.groups:
            return
        self.capacities = np.zeros(self.count)
        for group in self.groups:
            raised = aligned_zeros(weights.shape, weights.dtype)
            group.shift(raised, np.ones(self.count))
            self.capacities -= self.total(group, uptake(raised))
        self._weights = self.capacities**-0.5
        flow_ratios = self._add_up(weights, self._runs, inverse_squares=True) / self.capacities
        self.flow_ratios = [float(flow_ratios[group.subdomains].max()) for group in self.groups]

    def imbalances(self, residual: Array) -> Array:
        """Return each subdomain's water imbalance, weighted like a residual to the root of an energy."""
        return self._weights * self._add_up(residual, self._runs) if self.groups else self._weights

    def largest_shift(self, imbalances: Array) -> float:
        """Return the largest change of a subdomain's pressure that its imbalance calls for, in Pa."""
        return self._unit * float(np.maximum.reduce(np.abs(imbalances * self._weights), initial=0))


NO_SUBDOMAINS = FloatingSubdomains(np.empty(0, int), [])
