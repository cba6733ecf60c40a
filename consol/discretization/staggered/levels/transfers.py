"""The prolongation and restriction between two levels.

Each transfer of a field is a tensor product, `P = P_x ⊗ P_y ⊗ P_z`. This module builds the 1D factors, on
indices that count the ghosts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, aligned_zeros
from consol.discretization.staggered.levels.layout import LevelLayout, PaddedAxis
from consol.kernels.lanes import WIDTH
from consol.kernels.staggered.transfer import TAPS, Taps
from consol.problem.boundary import BoundaryConditions
from consol.problem.grid.tensor import Face


@dataclass(frozen=True)
class Factor:
    """A sparse matrix: `target` takes `weight` times `source`. Repeated entries add up."""

    target: Array
    source: Array
    weight: Array

    def transposed(self) -> Factor:
        return Factor(self.source, self.target, self.weight)

    def within(self, targets: range, sources: range) -> Factor:
        inside = (self.target >= targets.start) & (self.target < targets.stop) & (self.weight != 0)
        inside &= (self.source >= sources.start) & (self.source < sources.stop)
        return Factor(self.target[inside], self.source[inside], self.weight[inside])

    def matrix(self, targets: int, sources: int) -> Any:
        return sp.csr_array((self.weight, (self.target, self.source)), shape=(targets, sources))


def _parents(fine: PaddedAxis, coarse: PaddedAxis, cells: Array) -> Array:
    return np.searchsorted(coarse.lines, fine.faces[cells], side="right")


def _constant(fine: PaddedAxis, coarse: PaddedAxis) -> Factor:
    cells = np.array(fine.real(False))
    return Factor(cells, _parents(fine, coarse, cells), np.ones(len(cells)))


def _between_faces(fine: PaddedAxis, coarse: PaddedAxis) -> Factor:
    """Return the linear interpolation from the coarse faces to the fine ones."""
    faces = np.array(fine.real(True))
    low = np.minimum(_parents(fine, coarse, faces), coarse.cells)
    share = (fine.faces[faces] - coarse.faces[low]) / coarse.widths[low]
    return Factor(np.r_[faces, faces], np.r_[low, low + 1], np.r_[1 - share, share])


def _between_centres(fine: PaddedAxis, coarse: PaddedAxis, held: list[bool], walls: Array) -> Factor:
    """Return the linear interpolation from the coarse cell centres to the fine ones.

    It tends to zero at a held end. It is constant towards a free end, and towards one of the `walls`: the
    lines at which the ground changes sharply.
    """
    cells = np.array(fine.real(False))
    own = _parents(fine, coarse, cells)
    offset = fine.centres[cells] - coarse.centres[own]
    upwards = offset > 0
    other = own + np.where(upwards, 1, -1)
    share = offset / (coarse.centres[other] - coarse.centres[own])
    free_ends = [coarse.lines[-end] for end in (0, 1) if not held[end]]
    share[np.isin(coarse.faces[own + upwards], np.r_[walls, free_ends])] = 0
    factor = Factor(np.r_[cells, cells], np.r_[own, other], np.r_[1 - share, share])
    return factor.within(fine.real(False), coarse.real(False))


Factors = list[list[Factor]]
"""The factors of a transfer, indexed by field and then by axis."""


def transfer_factors(
    fine: LevelLayout, coarse: LevelLayout, boundary: BoundaryConditions, walls: list[Array]
) -> tuple[Factors, Factors]:
    """Return the factors of the prolongation and of the restriction.

    u and p are prolonged linearly, p not across a wall, and xi as a constant. The restriction is the
    transpose of an interpolation that is linear along each displacement's own axis, and else constant.
    """
    d = fine.dimension
    up: Factors = [[] for _ in range(d + 2)]
    down: Factors = [[] for _ in range(d + 2)]
    for a, pair in enumerate(zip(fine.axes, coarse.axes, strict=True)):
        owners = [boundary.owners(coarse.grid, Face(a, end)) for end in (0, 1)]
        fixed = np.array([condition.tangent_held for condition in boundary.conditions])
        drained = np.array([condition.drained for condition in boundary.conditions])
        constant, along = _constant(*pair), _between_faces(*pair)
        across = _between_centres(*pair, [fixed[owner].mean() > 0.5 for owner in owners], np.empty(0))
        pressure = _between_centres(*pair, [drained[owner].mean() > 0.5 for owner in owners], walls[a])
        for field in range(d + 2):
            up[field].append(
                along if field == a else across if field < d else constant if field == d else pressure
            )
            down[field].append((along if field == a else constant).transposed())
    return up, down


def taps(factors: Factors, source: LevelLayout, target: LevelLayout, dtype: Any) -> Taps:
    """Return the factors in the form that the kernel `transfer.interpolate` takes."""
    d = source.dimension
    length = -(-max(target.shape) // WIDTH) * WIDTH
    first = np.zeros((4, d + 2, length), np.int32)
    weights = aligned_zeros((3, d + 2, TAPS, length), dtype)
    first[0], weights[:2, :, 0] = 1, 1
    # Shares of a level that every process has whole are added up, so each counts only its own.
    gathering = source.comm.size > target.comm.size
    for field, a in np.ndindex(d + 2, d):
        into, out_of, slot = target.axes[a], source.axes[a], 2 if a == d - 1 else a
        factor = factors[field][a].within(into.owned, out_of.owned if gathering else out_of.stored)
        rows, columns = factor.target - into.stored.start, factor.source - out_of.stored.start
        lowest = np.full(length, len(out_of.stored))
        np.minimum.at(lowest, rows, columns)
        # Rows without entries follow their neighbours, to keep the reads of all lanes together.
        lowest = np.minimum(np.minimum.accumulate(lowest[::-1])[::-1], columns.max(initial=0))
        first[slot, field], weights[slot, field] = lowest, 0
        np.add.at(weights[slot, field], (columns - lowest[rows], rows), factor.weight)
    first[3] = first[2] - np.repeat(first[2, :, ::WIDTH], WIDTH, axis=1)
    return Taps(first, weights, int(np.count_nonzero(weights[2].any(axis=(0, 2)))))


def averaging(fine: PaddedAxis, coarse: PaddedAxis, on_faces: bool) -> Factor:
    """Return the mean from fine to coarse: by volume for cells, or by length for the spans of faces."""
    bounds = [np.r_[axis.lines[0], axis.centres] if on_faces else axis.faces for axis in (fine, coarse)]
    cuts = np.union1d(*bounds)
    source, target = (np.searchsorted(bound, cuts[:-1], side="right") - 1 for bound in bounds)
    shares = np.diff(cuts) / np.diff(bounds[1])[target]
    return Factor(
        target,
        source,
        shares if on_faces else shares * fine.girths(False)[source] / coarse.girths(False)[target],
    )


def same_faces(fine: PaddedAxis, coarse: PaddedAxis) -> Factor:
    """Return the injection that gives each coarse face the value of the fine face on its line."""
    faces = np.array(coarse.real(True))
    return Factor(faces, np.searchsorted(fine.lines, coarse.lines) + 1, np.ones(len(faces)))
