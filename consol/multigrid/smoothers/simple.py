"""SIMPLE pressure correction (Patankar and Spalding 1972; Braess and Sarazin 1997, section 6).

After Gauss-Seidel on the displacements, the mass balance has a residual r. With `D = diag(A)`, a step solves

    (B D^-1 B' + C) q = -r,    u = u - D^-1 B' q,    p = p + damping q
"""

import numpy as np

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.interface import SYSTEMS, Count, Damping, Relax, Smoother, Tolerance
from consol.multigrid.smoothers.pressure_correction import PressureCorrection
from consol.multigrid.smoothers.sweeps import point_sweep
from consol.multigrid.smoothers.unknowns import UnknownBlocks


class Simple(Smoother):
    """Gauss-Seidel on the displacements, then a correction of the pressure that restores the mass balance."""

    layouts = (*SYSTEMS, "triangles")
    needs = "displacements and a pressure"

    damping: Damping = 0.7
    """The damping of the pressure's correction. That of the displacements is not damped."""
    displacement_sweeps: Count = 1
    tolerance: Tolerance = 0.1
    max_iterations: Count = 10

    def __call__(self, level: SparseLevel) -> Relax:
        unknowns = UnknownBlocks(level)
        unknowns.require_both()
        order = unknowns.displacement_order("red-black")
        displacements = point_sweep(level.matrix, np.tile(order, self.displacement_sweeps))
        correction = PressureCorrection(
            unknowns, unknowns.diagonal[unknowns.u], self.tolerance, self.max_iterations
        )
        rows, no_force = level.matrix[unknowns.pressures], np.zeros(len(order))

        def relax(x: Array, b: Array) -> None:
            displacements(x, b)
            v, q = correction.solve(no_force, b[unknowns.pressures] - rows @ x)
            x[unknowns.u] += v
            x[unknowns.pressures] += self.damping * q

        return relax
