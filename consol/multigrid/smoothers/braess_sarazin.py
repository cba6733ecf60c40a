"""The smoother of Braess and Sarazin (1997), equations 3.5 and 3.6.

A step corrects all unknowns at once, by a simpler system in which a preconditioner `M` stands for `A`:

    [ alpha M   B' ] [v]
    [    B     -C  ] [q] = the residual,    u = u + v,    p = p + q

The paper writes C for `M`.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.interface import SYSTEMS, Count, Relax, Smoother, Tolerance
from consol.multigrid.smoothers.pressure_correction import PressureCorrection
from consol.multigrid.smoothers.sweeps import from_zero, point_sweep, there_and_back
from consol.multigrid.smoothers.unknowns import UnknownBlocks


class BraessSarazin(Smoother):
    """Corrects with the whole system, in which `alpha M` stands for the displacement block A."""

    layouts = (*SYSTEMS, "triangles")
    needs = "displacements and a pressure"

    preconditioner: Literal["identity", "diagonal", "ssor"] = "diagonal"
    alpha: Annotated[float, Field(gt=0)] | None = None
    """The factor of M, over a bound on the largest eigenvalue of `M^-1 A`. It is 1 for SSOR, and else 0.6."""
    adaptive: bool = False
    tolerance: Tolerance = 0.1
    max_iterations: Count = 10

    def __call__(self, level: SparseLevel) -> Relax:
        unknowns = UnknownBlocks(level)
        unknowns.require_both()
        u, pressures = unknowns.u, unknowns.pressures
        correction = self._correction(unknowns)

        def constant(x: Array, b: Array) -> None:
            residual = b - level.matrix @ x
            v, q = correction.solve(residual[u], residual[pressures])
            x[u] += v
            x[pressures] += q

        def adaptive(x: Array, b: Array) -> None:
            # Alpha only scales v while the constraint holds, and only q while the forces balance
            # (3.4), so each takes the factor that leaves the least residual (section 7, note 2).
            residual, parts = b - level.matrix @ x, np.zeros((len(x), 2))
            parts[u, 0], parts[pressures, 1] = correction.solve(residual[u], residual[pressures])
            images = level.weights[:, None] * (level.matrix @ parts)
            if np.isfinite(images).all():
                x += parts @ np.linalg.lstsq(images, level.weights * residual)[0]

        return adaptive if self.adaptive else constant

    def _correction(self, unknowns: UnknownBlocks) -> PressureCorrection:
        block, diagonal = unknowns.level.matrix[unknowns.u, unknowns.u], unknowns.diagonal[unknowns.u]
        limits = self.tolerance, self.max_iterations
        if self.preconditioner == "ssor":
            alpha = self.alpha or 1.0
            sweep = point_sweep(block, there_and_back(unknowns.displacement_order("lexicographic")))
            return PressureCorrection(
                unknowns, alpha * diagonal, *limits, lambda f: from_zero(sweep, f) / alpha
            )
        if self.preconditioner == "identity":
            diagonal = np.ones_like(diagonal)
        scale = diagonal**-0.5
        gershgorin = (scale * (abs(block) @ scale)).max(initial=0)
        return PressureCorrection(unknowns, (self.alpha or 0.6) * gershgorin * diagonal, *limits)
