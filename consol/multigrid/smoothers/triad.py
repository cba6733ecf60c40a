"""Collective Gauss-Seidel (Oosterlee and Gaspar 2008, section 2.2.1).

A triad is the pressure at a point and one displacement along each axis. For the unknowns I of each triad in
turn, `x_I = x_I + damping L_II^-1 (b - L x)_I`.
"""

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.blocks import line_sweeps, triads
from consol.multigrid.smoothers.interface import Axes, Damping, LineOrder, Order, Relax, Smoother
from consol.multigrid.smoothers.unknowns import UnknownBlocks


class Triad(Smoother):
    """Solves, point by point, for one unknown of each field. Undamped, it fails at tiny steps."""

    damping: Damping = 0.7
    order: Order = "lexicographic"

    def __call__(self, level: SparseLevel) -> Relax:
        return triads(UnknownBlocks(level)).sweep(level.matrix, self.order, self.damping)


class TriadLine(Smoother):
    """Solves for whole lines of triads, along each axis in turn."""

    damping: Damping = 0.7
    order: LineOrder = "lexicographic"
    axes: Axes | None = None

    def __call__(self, level: SparseLevel) -> Relax:
        return line_sweeps(level, triads(UnknownBlocks(level)), self.axes, self.order, self.damping)
