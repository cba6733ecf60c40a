"""Box relaxation (Vanka 1986; Oosterlee and Gaspar 2008, sections 2.2.1 and 4.3).

A box is the pressure at a point and every displacement in its divergence. For the unknowns I of each box in
turn, `x_I = x_I + damping L_II^-1 (b - L x)_I`. Neighbouring boxes overlap.
"""

from typing import Literal

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.blocks import Blocks, boxes, cell_boxes, displacement_planes, line_sweeps
from consol.multigrid.smoothers.interface import Axes, Damping, LineOrder, Order, Relax, Smoother
from consol.multigrid.smoothers.sweeps import in_turn
from consol.multigrid.smoothers.unknowns import UnknownBlocks

# Up to this lambda over mu, lines alone cost less.
_LOCKED = 300.0


class _Boxes(Smoother):
    """The options that Vanka's smoothers by point and by line share."""

    damping: Damping = 0.8
    boxes: Literal["pressure", "cell"] = "pressure"
    """Whether a box lies around a pressure or a cell. On the vertex grids, cells cope with a large lambda."""

    def blocks(self, level: SparseLevel) -> Blocks:
        return (cell_boxes if self.boxes == "cell" else boxes)(UnknownBlocks(level))


class Vanka(_Boxes):
    """Solves, point by point, for the pressures and all displacements in the divergence."""

    order: Order = "lexicographic"

    def __call__(self, level: SparseLevel) -> Relax:
        return self.blocks(level).sweep(level.matrix, self.order, self.damping)


class VankaLine(_Boxes):
    """Solves for whole lines of boxes, along each axis in turn."""

    order: LineOrder = "lexicographic"
    axes: Axes | None = None
    planes: bool = False
    """Whether a locked collocated grid in 3D also has its displacements solved for by planes."""

    def __call__(self, level: SparseLevel) -> Relax:
        lines = line_sweeps(level, self.blocks(level), self.axes, self.order, self.damping)
        if not (self.planes and _locks_in_3d(level)):
            return lines
        planes = (displacement_planes(level, normal) for normal in range(3))
        return in_turn(lines, *(plane.sweep(level.matrix, self.order) for plane in planes))


def _locks_in_3d(level: SparseLevel) -> bool:
    """Return whether the level is a collocated grid in 3D that is nearly incompressible.

    A plane that stretches along one axis and shrinks along the other then costs little energy, and no line
    smoother removes that error.
    """
    if level.layout != "collocated" or len(level.lines) < 3 or level.values is None:
        return False
    return bool((level.values.lame_lambda > _LOCKED * level.values.shear_modulus).any())
