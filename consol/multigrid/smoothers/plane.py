"""Plane relaxation with inexact solves (Oosterlee 1997, section 3).

For the unknowns I of each plane in turn, `x_I = x_I + damping L_II^-1 (b - L x)_I`. A few iterations of GMRES
with an incomplete LU factorisation stand for the inverse.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.blocks import boxes, joined
from consol.multigrid.smoothers.inexact import Accuracy, InexactSweep
from consol.multigrid.smoothers.interface import Axes, Count, Damping, LineOrder, Relax, Smoother, Tolerance
from consol.multigrid.smoothers.sweeps import in_turn
from consol.multigrid.smoothers.unknowns import UnknownBlocks, named_axes, visiting_order


class Plane(Smoother):
    """Solves for the boxes of one plane after the other (lines in 2D) by ILU-GMRES."""

    least_dimension = 2

    damping: Damping = 0.8
    order: LineOrder = "lexicographic"
    axes: Axes | None = None
    """The normals of the planes."""
    tolerance: Tolerance = 0.1
    drop_tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.01
    max_iterations: Annotated[Count, Field(le=1000)] = 35

    def __call__(self, level: SparseLevel) -> Relax:
        return in_turn(*self.sweeps(level))

    def sweeps(self, level: SparseLevel) -> list[InexactSweep]:
        """Return one sweep for each normal."""
        dimension, points, sweeps = len(level.lines), boxes(UnknownBlocks(level)), []
        accuracy = Accuracy(self.tolerance, self.drop_tolerance, self.max_iterations)
        # With the weakly coupled axis running fastest, the fill that ILU drops is the least.
        by_width = sorted(
            range(dimension), key=lambda axis: np.float32(np.median(np.diff(level.lines[axis])))
        )
        for normal in named_axes(self.axes, dimension):
            planes = joined(level, points, [axis for axis in by_width if axis != normal])
            order = visiting_order(planes.index, self.order)
            sweeps.append(
                InexactSweep(level.matrix, level.weights, planes.members, order, self.damping, accuracy)
            )
        return sweeps
