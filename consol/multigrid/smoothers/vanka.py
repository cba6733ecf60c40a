"""Box relaxation (Vanka 1986; Oosterlee and Gaspar 2008, sections 2.2.1 and 4.3)."""

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.blocks import boxes, line_sweeps
from consol.multigrid.smoothers.interface import Axes, Damping, LineOrder, Order, Relax, Smoother
from consol.multigrid.smoothers.unknowns import Unknowns


class Vanka(Smoother):
    """Solves, point by point, for the pressures and all displacements in the divergence."""

    damping: Damping = 0.8
    order: Order = "lexicographic"

    def __call__(self, level: SparseLevel) -> Relax:
        return boxes(Unknowns(level)).sweep(level.matrix, self.order, self.damping)


class VankaLine(Smoother):
    """Solves for whole lines of boxes, along each axis in turn."""

    damping: Damping = 0.8
    order: LineOrder = "lexicographic"
    axes: Axes | None = None

    def __call__(self, level: SparseLevel) -> Relax:
        return line_sweeps(level, boxes(Unknowns(level)), self.axes, self.order, self.damping)
