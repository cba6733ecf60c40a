"""Stiff inclusions: piles, walls and rafts that are far stiffer than the ground around them.

Their bending costs little energy, so a point smoother hardly reduces such errors, and each interpolated
correction kinks them. So each smoothing ends with an exact solve for the set I of their displacements and
total pressures:

    x_I = x_I + L_II^-1 (b - L x)_I

The block `L_II` does not change with the step, and is factorised once for each stiffness.
"""

import itertools
import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from consol.arrays import Array
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.kernels.compiling import parts_for
from consol.kernels.staggered import operator
from consol.problem.grid.tensor import Grid
from consol.problem.ground.contrasts import is_stiff_inclusion
from consol.problem.ground.ground import Ground

# The limit on the inclusions' cells times their thickness in cells, with which their factors grow.
_BUDGET = {2: 600_000, 3: 80_000}


def _stiff_materials(ground: Ground) -> list[int]:
    """Return the numbers of the stiff materials, without viscous ones, whose block changes with the step."""
    materials = {number: ground.descriptions[number] for number in ground.visible}
    softest = min(material.shear_modulus for material in materials.values())
    return [
        number
        for number, material in materials.items()
        if is_stiff_inclusion(material.shear_modulus, softest, ground.extent(number), ground.grid.box)
        and not material.secondary_viscosity
    ]


def inclusion_cells(ground: Ground, grid: Grid) -> Array:
    """Return the inclusions' cells on any level's grid, as (axis, cell).

    Inclusions are taken from the smallest up, for as long as their factors fit the budget.
    """
    stiff = _stiff_materials(ground) if grid.dimension > 1 else []
    if not stiff:
        return np.empty((grid.dimension, 0), int)
    pairs = zip(ground.grid.lines, grid.centres, strict=True)
    numbers = ground.material_numbers(tuple(np.searchsorted(lines, x) - 1 for lines, x in pairs))
    sizes = np.bincount(numbers.ravel(), minlength=len(ground.materials))
    chosen = np.zeros(grid.shape, bool)
    for number in sorted(stiff, key=lambda number: sizes[number]):
        inclusion = numbers == number
        if inclusion[..., 0].all():  # Bedrock does not bend.
            continue
        if _cost(chosen | inclusion) > _BUDGET[grid.dimension]:
            break
        chosen |= inclusion
    return np.array(np.nonzero(chosen))


def _cost(cells: Array) -> float:
    """Return the number of the cells times their thickness, as a measure of the cost of their factors.

    The thickness is the mean length of the runs of cells, along the axis where they are shortest.
    """
    runs = [int(np.sum(np.diff(cells, axis=a, prepend=False) & cells)) for a in range(cells.ndim)]
    return int(np.sum(cells)) ** 2 / max(1, *runs)


class StiffInclusions:
    """The LU factors of the inclusions' block on one level. Under MPI, each rank has them whole."""

    def __init__(self, level: LevelCoefficients, cells: Array) -> None:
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
        """Return a number for each unknown that is the same on every rank."""
        return np.asarray(np.ravel_multi_index((field, *indices), self._extent))

    def _select(self, keys: Array) -> None:
        """Take these unknowns as the block's, and find those that this rank stores and owns."""
        layout, first = self._layout, self._layout.axes[0]
        self._keys, (self._fields, *indices) = keys, np.unravel_index(keys, self._extent)
        self._indices, x = np.array(indices), indices[0]
        self._stored = np.flatnonzero((x >= first.stored.start) & (x < first.stored.stop))
        self._owned = np.flatnonzero((x >= first.owned.start) & (x < first.owned.stop))
        y = indices[1] if layout.dimension > 2 else 0
        place = (x - first.stored.start, self._fields, y, indices[-1])
        self._entries = np.ravel_multi_index(place, layout.shape, mode="clip")

    def _probe(self, level: LevelCoefficients) -> sp.csr_array:
        """Return the block, from products with probing vectors.

        Each vector is one at every third unknown of a field along each axis. No row involves two of those, so
        the product shows single entries of the matrix.
        """
        layout, count = self._layout, len(self._keys)
        stencil, probing_vector, image = (
            level.stencil._replace(has_remainder=False),
            layout.vector(),
            layout.vector(),
        )
        triplets = []
        for field, *offset in itertools.product(range(layout.dimension + 1), *[range(3)] * layout.dimension):
            gaps = (np.array(offset)[:, None] - self._indices + 1) % 3 - 1
            probed = (self._fields == field) & ~gaps.any(axis=0)
            probing_vector.reshape(-1)[self._entries[self._stored]] = probed[self._stored]
            operator.residual(stencil, probing_vector, None, image, parts_for(math.prod(layout.shape)))
            rows = self._owned[image.reshape(-1)[self._entries[self._owned]] != 0]
            columns = np.searchsorted(self._keys, self._key(field, (self._indices + gaps)[:, rows]))
            triplets.append((image.reshape(-1)[self._entries[rows]], rows, columns))
        everyone = itertools.chain.from_iterable(layout.comm.gather(triplets))
        values, rows, columns = map(np.concatenate, zip(*everyone, strict=True))
        return sp.csr_array((values, (rows, columns)), shape=(count, count))

    def correct(self, x: Array, residual: Array) -> None:
        """Add the block's solution for the residual to x, ghost planes included. Collective."""
        forces = np.zeros(len(self._keys))
        forces[self._owned] = residual.reshape(-1)[self._entries[self._owned]]
        change = self._scale * self._factors.solve(self._scale * self._layout.comm.sum(forces))
        x.reshape(-1)[self._entries[self._stored]] += change[self._stored]
