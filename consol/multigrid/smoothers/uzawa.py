"""The Uzawa smoother (Luo, Rodrigo, Gaspar and Oosterlee 2017, sections 3.2, 5 and appendix A).

After symmetric Gauss-Seidel on `A u = f - B' p`, the pressure takes a Richardson step:

    p = p + omega (B u - C p - g),    omega = 2 / (beta_max + beta_min)

The betas bound the Fourier symbol of the Schur complement `C + B A^-1 B'` over the high frequencies. Numbers
in brackets are the paper's equations.
"""

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.multigrid.smoothers.interface import SYSTEMS, Count, Damping, Relax, Smoother
from consol.multigrid.smoothers.schur import total_pressure_diagonal
from consol.multigrid.smoothers.sweeps import point_sweep, reciprocal, there_and_back
from consol.multigrid.smoothers.unknowns import UnknownBlocks


def _flow_bounds(unknowns: UnknownBlocks, diagonal: Array) -> tuple[Array, Array]:
    """Return the least and the largest symbol of a flow matrix over the high frequencies (A3, A4).

    The largest is twice the diagonal, which holds beside jumps and boundaries too.
    """
    values = unknowns.values
    widths = np.array(values.widths)
    along = np.array(values.flow) / widths**2
    down = unknowns.level.restriction
    if down is not None and down.shape[0] > 1.5 * down.shape[1] / 2**unknowns.dimension:
        # This level merges flat cells across their short side only: no other frequency is high.
        along[widths > 1.5 * widths.min(axis=0)] = np.inf
    diagonal = diagonal.clip(0)
    return np.minimum(2 * values.volume * np.min(along, axis=0), diagonal), 2 * diagonal


def schur_bounds(unknowns: UnknownBlocks) -> tuple[Array, Array]:
    """Return `beta_min` and `beta_max` of a two-field system at each point, times its volume."""
    values = unknowns.values
    modulus = values.lame_lambda + 2 * values.shear_modulus
    stored, squeezed = values.volume * values.storage, values.volume * values.biot_coefficient**2
    low, high = _flow_bounds(unknowns, -unknowns.diagonal[unknowns.pore] - stored)
    curvature = np.array([1 / width**2 for width in values.widths])
    # The second term only counts where a free face or a soft neighbour yields more than the symbol.
    least, most = (
        np.maximum(
            squeezed / (modulus + values.inertia / laplace), unknowns.local_schur() / unknowns.dimension
        )
        for laplace in (2 * curvature.min(axis=0), 4 * curvature.sum(axis=0))
    )
    if unknowns.level.layout == "collocated":
        # Central differences do not see the highest frequency; the stabilisation does (48).
        return low + least + stored, np.maximum(high, most) + stored
    return low + least + stored, high + most + stored


def _mixed_omega(unknowns: UnknownBlocks) -> Sparse:
    """Return omega for a system with a total pressure, where it is a 2 by 2 matrix in each cell."""
    values = unknowns.values
    total = total_pressure_diagonal(unknowns)
    link = unknowns.level.matrix.diagonal(unknowns.points)[unknowns.total]
    local = values.biot_coefficient * link + values.volume * values.storage
    low, high = _flow_bounds(unknowns, -unknowns.diagonal[unknowns.pore] - local)
    pore = local + (low + high) / 2
    inverse = reciprocal(total * pore - link**2)
    bands = [np.concatenate([pore * inverse, total * inverse]), link * inverse, link * inverse]
    return sp.diags_array(bands, offsets=[0, unknowns.points, -unknowns.points], format="csr")


class Uzawa(Smoother):
    """Symmetric Gauss-Seidel on the displacements, then a Richardson step on the pressure.

    Its parameter is `omega = 2 / (beta_max + beta_min)` (28), at each point of each level.
    """

    layouts = SYSTEMS
    needs = "displacements and a pressure"

    damping: Damping = 1.0
    displacement_sweeps: Count = 1

    def __call__(self, level: SparseLevel) -> Relax:
        unknowns = UnknownBlocks(level)
        if unknowns.mixed:
            omega = self.damping * _mixed_omega(unknowns)
        else:
            omega = sp.diags_array(2 * self.damping * reciprocal(np.add(*schur_bounds(unknowns))))
        order = there_and_back(unknowns.displacement_order("lexicographic"))
        displacements = point_sweep(level.matrix, np.tile(order, self.displacement_sweeps))
        rows = level.matrix[unknowns.pressures]

        def relax(x: Array, b: Array) -> None:
            displacements(x, b)
            x[unknowns.pressures] += omega @ (rows @ x - b[unknowns.pressures])

        return relax
