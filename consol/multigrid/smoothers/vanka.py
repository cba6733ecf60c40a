"""Box relaxation (Vanka 1986; Oosterlee and Gaspar 2008, sections 2.2.1 and 4.3)."""

from typing import Literal

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.blocks import Blocks, boxes, cell_boxes, line_sweeps
from consol.multigrid.smoothers.interface import Axes, Damping, LineOrder, Order, Relax, Smoother
from consol.multigrid.smoothers.unknowns import Unknowns


class _Boxes(Smoother):
    damping: Damping = 0.8
    boxes: Literal["pressure", "cell"] = "pressure"
    """What a box lies around. On the vertex grids, cells cope with a large lambda."""

    def blocks(self, level: SparseLevel) -> Blocks:
        return (cell_boxes if self.boxes == "cell" else boxes)(Unknowns(level))


class Vanka(_Boxes):
    """Solves, point by point, for the pressures and all displacements in the divergence."""

    order: Order = "lexicographic"

    def __call__(self, level: SparseLevel) -> Relax:
        return self.blocks(level).sweep(level.matrix, self.order, self.damping)


class VankaLine(_Boxes):
    """Solves for whole lines of boxes, along each axis in turn."""

    order: LineOrder = "lexicographic"
    axes: Axes | None = None

    def __call__(self, level: SparseLevel) -> Relax:
        return line_sweeps(level, self.blocks(level), self.axes, self.order, self.damping)
