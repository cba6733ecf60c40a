"""Where the unknowns of the two vertex grids lie, and how their derivatives are taken.

The grids are the staggered and the collocated one of Luo, Rodrigo, Gaspar and Oosterlee (2017). Beside the
paper's unknowns a layout may have inner displacements, called kinks and bubbles. Each couples to its
neighbours alone, so it is eliminated before a solve and adds no unknown.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, outer
from consol.discretization.sparse_level import Sparse
from consol.discretization.vertex.factors import AxisFactors, Block, Term, apply, integral, interpolation
from consol.problem.grid.tensor import Grid
from consol.problem.ground.properties import Properties, compact

Sum = Sequence[Term]


class BlockLayout(ABC):
    """The blocks of a state: displacements and pressure, and then whatever is derived from them.

    A new arrangement of the unknowns defines `name`, `own_factor` and the three abstract methods. The
    matrices, the volumes and the sampling follow from those.

    Parameters
    ----------
    grid : Grid
        The cells, at whose vertices the pressure lies.
    cells : Properties
        The material of each cell, which decides whether inner displacements are needed.

    Attributes
    ----------
    displacements : list of Block
        One block for each component.
    pressure : Block
        The block of the pore pressure.
    size : int
        The length of a state, with all the blocks that have been added so far.
    """

    name: str
    own_factor: str
    """The factor for the value of a displacement along its own axis."""

    def __init__(self, grid: Grid, cells: Properties) -> None:
        self.grid, self.cells, self.dimension = grid, cells, grid.dimension
        self.axes = [AxisFactors(lines) for lines in grid.lines]
        self.size = 0
        self.displacements = [self.add_block(self._positions(c)) for c in range(self.dimension)]
        self.pressure = self.add_block(axis.vertices for axis in self.axes)
        self.primary = self.size
        """The number of displacement and pressure values, which come first."""
        self.kinks: list[Block] = []
        self.bubbles: list[Term] = []
        self._add_inner()

    @abstractmethod
    def _positions(self, component: int) -> list[Array]:
        """Return for each axis where a displacement component lies, as positions of its `AxisFactors`."""

    @abstractmethod
    def _add_inner(self) -> None:
        """Add the blocks of any `kinks` or `bubbles`, which are eliminated before a solve."""

    @abstractmethod
    def derivative(self, component: int, axis: int) -> Sum:
        """Return a derivative of the displacement.

        Parameters
        ----------
        component : int
            The axis of the displacement's component.
        axis : int
            The axis along which it is differentiated.

        Returns
        -------
        sequence of Term
            The terms whose sum it is. Each is a block with one 1D factor for each axis.
        """

    def add_block(self, positions: Iterable[Array]) -> Block:
        block = Block(self.size, tuple(positions))
        self.size = block.span.stop
        return block

    def term(self, block: Block, *named: tuple[int, str]) -> Term:
        """Return a block's term with the factors that are named by axis, and "vertex" along the others.

        If an axis is named twice, the later factor counts.
        """
        factors = dict(named)
        return Term(block, tuple(factors.get(axis, "vertex") for axis in range(self.dimension)))

    def displacement(self, component: int) -> Term:
        return self.term(self.displacements[component], (component, self.own_factor))

    def divergence(self) -> Sum:
        return [term for axis in range(self.dimension) for term in self.derivative(axis, axis)]

    def form(self, tests: Sum, coefficient: Array | float, trials: Sum) -> Sparse:
        """Return the matrix of the integral of a product of two sums, with a coefficient by cell."""
        total = sp.csr_array((self.size, self.size))
        if np.any(coefficient):
            by_cell = np.broadcast_to(coefficient, self.grid.shape)
            for test, trial in product(tests, trials):
                total = total + integral(self.axes, test, by_cell, trial, self.size)
        return total

    def square(self, terms: Sum, coefficient: Array | float) -> Sparse:
        return self.form(terms, coefficient, terms)

    def laplacian(self, block: Block, coefficients: Iterable[Array | float]) -> Sparse:
        """Return the matrix of `-div(c grad)` for a field at the vertices, with a c for each axis."""
        return sum(self.square([self.term(block, (a, "slope"))], c) for a, c in enumerate(coefficients))

    def volumes(self, term: Term) -> Array:
        """Return the volume that belongs to each value of a field."""
        return outer(map(AxisFactors.node_lengths, self.axes, term.factors, strict=True))

    def around_vertices(self, by_cell: Array) -> Array:
        """Return the integral of cell values over the volume of each vertex."""
        return apply((axis.vertex_shares for axis in self.axes), by_cell)

    def cell_mean(self, terms: Sum, state: Array) -> Array:
        return np.asarray(
            sum(
                apply(map(AxisFactors.cell_mean, self.axes, t.factors, strict=True), t.block.of(state))
                for t in terms
            )
        )

    def nodes(self, block: Block) -> tuple[Array, ...]:
        return tuple(axis.coordinates[at] for axis, at in zip(self.axes, block.positions, strict=True))

    def sampling(self, field: int, points: Sequence[Array]) -> list[tuple[Block, list[Sparse]]]:
        """Return the blocks and 1D factors that interpolate a field at a tensor product of points."""
        block = [*self.displacements, self.pressure][field]
        parts = [(block, list(map(interpolation, points, self.nodes(block), strict=True)))]
        if field < len(self.kinks):
            factors, axis = list(map(interpolation, points, self.grid.lines, strict=True)), self.axes[field]
            factors[field] = interpolation(points[field], axis.coordinates)[:, axis.vertices]
            parts.append((self.kinks[field], factors))
        return parts


class StaggeredVertex(BlockLayout):
    """The layout with each displacement at the middle of the edges along it, and on the faces normal to it.

    Normal strains lie at the vertices, and so on the edges of materials. There a displacement may have a
    kink, whose elimination gives the laminate's own moduli and keeps the second order.
    """

    name = "staggered-vertex"
    own_factor = "centre"

    def _positions(self, component: int) -> list[Array]:
        return [x.centres_and_ends if a == component else x.vertices for a, x in enumerate(self.axes)]

    def _add_inner(self) -> None:
        cells = self.cells
        solid = cells.shear_modulus, cells.lame_lambda, cells.secondary_viscosity, cells.biot_coefficient
        if any(np.ptp(compact(values)) for values in solid):
            self.kinks = [self.add_block(self.pressure.positions) for _ in self.axes]

    def derivative(self, component: int, axis: int) -> Sum:
        block = self.displacements[component]
        if axis != component:
            return [self.term(block, (component, "centre"), (axis, "slope"))]
        kink = [self.term(self.kinks[axis], (axis, "kink"))] if self.kinks else []
        return [self.term(block, (axis, "dual slope")), *kink]


class Unstabilized(BlockLayout):
    """The layout with every unknown at the vertices, and central differences."""

    name = "collocated"
    own_factor = "vertex"

    def _positions(self, component: int) -> list[Array]:
        return [axis.vertices for axis in self.axes]

    def _add_inner(self) -> None:
        pass

    def derivative(self, component: int, axis: int) -> Sum:
        return [self.term(self.displacements[component], (axis, "slope"))]


class Collocated(Unstabilized):
    """The collocated layout, stabilised by `h² / (4 (lambda + 2 mu))` times the Laplacian of `p_t`.

    That term is what remains of a bubble on each edge, which the pressures at its ends squeeze like a
    confined column. In this form it follows layers, grading and secondary consolidation.
    """

    def _add_inner(self) -> None:
        for along in range(self.dimension):
            block = self.add_block(x.centres if a == along else x.vertices for a, x in enumerate(self.axes))
            self.bubbles.append(self.term(block, (along, "bubble")))
