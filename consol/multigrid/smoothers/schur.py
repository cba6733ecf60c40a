"""The default smoother on assembled matrices: the plain reference for its matrix-free kernels.

It is an inexact Uzawa step (compare Luo, Rodrigo, Gaspar and Oosterlee 2017), between two red-black sweeps on
the displacements. The two pressures are corrected by

    [ S + c      -alpha c     ] [d xi]
    [ -alpha c   alpha² c + K ] [d p ] = minus their residuals

in the terms of `discretization.staggered.system`. The diagonal `S` stands for the Schur complement `B A^-1
B'`. So xi can be eliminated cell by cell, and two red-black sweeps relax what is left for p.
"""

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.errors import CaseError
from consol.multigrid.smoothers.interface import Relax, Smoother
from consol.multigrid.smoothers.sweeps import from_zero, in_turn, point_sweep
from consol.multigrid.smoothers.unknowns import UnknownBlocks, visiting_order


def total_pressure_diagonal(unknowns: UnknownBlocks) -> Array:
    """Return the diagonal `S + c` that stands for the Schur complement of the total pressure.

    In uniform ground, Fourier analysis gives `S = volume / (2 mu)`. The local term takes over at free faces
    and jumps.
    """
    values, d = unknowns.values, unknowns.dimension
    elastic = np.maximum(
        values.volume / (2 * values.shear_modulus), (d + 1) / (2 * d) * unknowns.local_schur()
    )
    return np.asarray(elastic - unknowns.diagonal[unknowns.total])


def pore_pressure_system(unknowns: UnknownBlocks, diagonal: Array) -> tuple[Sparse, Array]:
    """Return the flow matrix once a total pressure with this diagonal is eliminated, and `alpha c`."""
    matrix = unknowns.level.matrix
    link = matrix.diagonal(unknowns.points)[unknowns.total]
    return -matrix[unknowns.pore, unknowns.pore] - sp.diags_array(link**2 / diagonal), link


class Schur(Smoother):
    """Relaxes the displacements red-black, then both pressures by a Schur step, then the displacements."""

    layouts = ("staggered",)
    needs = "the total pressure as an unknown"

    def __call__(self, level: SparseLevel) -> Relax:
        unknowns = UnknownBlocks(level)
        if not unknowns.mixed:
            raise CaseError(
                f"'schur' needs {self.needs} beside the pore pressure; 'uzawa' is its nearest kin"
            )
        displacements = point_sweep(level.matrix, unknowns.displacement_order("red-black"))
        diagonal = total_pressure_diagonal(unknowns)
        flow, link = pore_pressure_system(unknowns, diagonal)
        sweeps = point_sweep(flow, np.tile(visiting_order(unknowns.point_index, "red-black"), 2))
        rows = level.matrix[unknowns.pressures]

        def pressures(x: Array, b: Array) -> None:
            total, pore = np.split(rows @ x - b[unknowns.pressures], 2)
            change = from_zero(sweeps, pore + link * total / diagonal)
            x[unknowns.pore] += change
            x[unknowns.total] += (total + link * change) / diagonal

        return in_turn(displacements, pressures, displacements)
