"""Piles, walls and rafts: slender members, far stiffer than the ground around them.

They bend at little cost, which no point smoother sees, and each interpolated correction kinks
them. So each smoothing ends by solving for their displacements and total pressures together.
That block does not change with the step, and is factorised once.
"""

import itertools
import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.staggered.coefficients import Coefficients
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import operator
from consol.problem.grid import Grid
from consol.problem.ground import Ground

_CONTRAST = 200
# Of the members' cells times their thickness in cells, which is what their factors grow with.
_BUDGET = {1: 0, 2: 600_000, 3: 80_000}


def _stiff_materials(ground: Ground) -> list[int]:
    """Without bedrock, which cannot bend, and creeping materials, whose block changes with the step."""
    moduli = {number: ground.descriptions[number].shear_modulus for number in ground.visible}
    least, box = _CONTRAST * min(moduli.values()), ground.grid.box
    materials = {number: ground.materials[number] for number, mu in moduli.items() if mu > least}
    return [
        number
        for number, material in materials.items()
        if not material.secondary_viscosity
        and not (material.box[:-1] == box[:-1] and material.box[-1][0] == box[-1][0] and number > 0)
    ]


def member_cells(ground: Ground, grid: Grid) -> Array:
    """The indices of the members' cells on any level's grid, a row for each axis; the cheapest go first."""
    chosen, budget = [np.empty((grid.dimension, 0), int)], _BUDGET[grid.dimension]
    if stiff := _stiff_materials(ground):
        pairs = zip(ground.grid.lines, grid.centres, strict=True)
        numbers = ground.material_numbers(tuple(np.searchsorted(lines, x) - 1 for lines, x in pairs))
        bodies = [cells for number in stiff if (cells := np.array(np.nonzero(numbers == number))).size]
        for cells in sorted(bodies, key=_cost):
            if (budget := budget - _cost(cells)) >= 0:
                chosen.append(cells)
    return np.hstack(chosen)


def _cost(cells: Array) -> int:
    return int(cells.shape[1] * min(len(np.unique(row)) for row in cells))


class Members:
    """The factors of the members' block on one level. Under MPI, each process has them whole."""

    def __init__(self, level: Coefficients, cells: Array) -> None:
        self._layout = layout = level.layout
        d = layout.dimension
        self._extent = (d + 1, *(axis.size + 1 for axis in layout.axes))
        shifts = [
            (d, np.zeros(d, int)),
            *((a, k * np.eye(d, dtype=int)[a]) for a in range(d) for k in (0, 1)),
        ]
        keys = [self._key(field, cells + 1 + shift[:, None]) for field, shift in shifts]
        self._select(np.unique(np.concatenate(keys)))
        matrix = self._probe(level)
        free = np.flatnonzero(matrix.diagonal())
        self._select(self._keys[free])
        self._scale = np.abs(matrix.diagonal()[free]) ** -0.5
        scaled = sp.diags_array(self._scale) @ matrix[free][:, free] @ sp.diags_array(self._scale)
        # The block is quasi-definite, so it needs no pivoting, which would fill it in.
        self._factors = splu(
            sp.csc_array(scaled), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def _key(self, field: Array | int, indices: Array) -> Array:
        return np.asarray(np.ravel_multi_index((field, *indices), self._extent))

    def _select(self, keys: Array) -> None:
        """Takes these unknowns, and finds those that this process stores and owns."""
        layout, first = self._layout, self._layout.axes[0]
        self._keys, (self._fields, *indices) = keys, np.unravel_index(keys, self._extent)
        self._indices, x = np.array(indices), indices[0]
        self._stored = np.flatnonzero((x >= first.stored.start) & (x < first.stored.stop))
        self._owned = np.flatnonzero((x >= first.owned.start) & (x < first.owned.stop))
        y = indices[1] if layout.dimension > 2 else 0
        place = (x - first.stored.start, self._fields, y, indices[-1])
        self._entries = np.ravel_multi_index(place, layout.shape, mode="clip")

    def _probe(self, level: Coefficients) -> sp.csr_array:
        """The block, from products with combs: no row reaches two unknowns of a field that lie three apart."""
        layout, count = self._layout, len(self._keys)
        stencil, comb, image = level.stencil._replace(has_remainder=False), layout.vector(), layout.vector()
        triplets = []
        for field, *offset in itertools.product(range(layout.dimension + 1), *[range(3)] * layout.dimension):
            gaps = (np.array(offset)[:, None] - self._indices + 1) % 3 - 1
            teeth = (self._fields == field) & ~gaps.any(axis=0)
            comb.reshape(-1)[self._entries[self._stored]] = teeth[self._stored]
            operator.residual(stencil, comb, None, image, parts_for(math.prod(layout.shape)))
            rows = self._owned[image.reshape(-1)[self._entries[self._owned]] != 0]
            columns = np.searchsorted(self._keys, self._key(field, (self._indices + gaps)[:, rows]))
            triplets.append((image.reshape(-1)[self._entries[rows]], rows, columns))
        everyone = itertools.chain.from_iterable(layout.team.gather(triplets))
        values, rows, columns = map(np.concatenate, zip(*everyone, strict=True))
        return sp.csr_array((values, (rows, columns)), shape=(count, count))

    def correct(self, x: Array, residual: Array) -> None:
        """Collective. Leaves the ghost planes up to date."""
        forces = np.zeros(len(self._keys))
        forces[self._owned] = residual.reshape(-1)[self._entries[self._owned]]
        change = self._scale * self._factors.solve(self._scale * self._layout.team.sum(forces))
        x.reshape(-1)[self._entries[self._stored]] += change[self._stored]
