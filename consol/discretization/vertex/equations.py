"""The equations for u and p on one grid with the pressure at the vertices.

Each matrix is the integral of a term of the energy, so the system of a step is symmetric:

    [ elastic + viscous / step           -coupling'               ] [u]
    [        -coupling           -storage - step (darcy + drains) ] [p]

`coupling` is `alpha div u`. The layout's inner displacements are eliminated by static condensation. For the
two grids, see Luo, Rodrigo, Gaspar and Oosterlee (2017).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, along, at
from consol.discretization.sparse_level import PointValues, Sparse, SparseLevel
from consol.discretization.vertex.conditions import FREE, divergence_free_ends, holders
from consol.discretization.vertex.factors import CANCELLED
from consol.discretization.vertex.layouts import BlockLayout
from consol.problem.boundary import BoundaryConditions

UNDRAINED_TIE = 1e-8
"""The share of the stabilisation that picks one undrained pressure out of the checkerboards."""
STIFFEST_CREEP = 1e6
"""The most that `lambda* / step` may be over mu, before the shear stiffness is lost in round-off."""


@dataclass(frozen=True, eq=False)
class RateTerms:
    """The matrices of the terms that depend on time.

    In a step under a millionth of the time that creep takes, `lambda* / step` would swamp the shear
    stiffness. Such cells take a step that is `speedup` times as long. In all others that factor is one.
    """

    speedup: Array | float
    viscous: Sparse
    darcy: Sparse
    drains: Sparse

    @cached_property
    def links(self) -> tuple[Sparse, Array]:
        """`darcy` as the differences between neighbours, and the conductance of each."""
        upper, each = sp.coo_array(sp.triu(self.darcy, 1)), sp.eye_array(self.darcy.shape[0], format="csr")
        return each[upper.row] - each[upper.col], -upper.data


@dataclass(frozen=True, eq=False)
class Condensed:
    """A step's system without its flow terms, after static condensation of the inner displacements."""

    matrix: Sparse
    link: Sparse
    """The coupling from the inner displacements to the other equations."""
    inverse: Sparse
    """The inverse of the inner displacements' own block."""

    def right_side(self, whole: Array) -> Array:
        return np.asarray(whole - self.link @ (self.inverse @ whole))

    def without(self, entries: Array) -> Condensed:
        """Eliminate these displacements too. They must act neither on each other nor on the inner ones."""
        gone = np.zeros(self.matrix.shape[0])
        gone[entries] = 1
        rest, inverse = sp.diags_array(1 - gone), sp.csr_array(sp.diags_array(gone))
        inverse.data /= self.matrix.diagonal()[inverse.indices]
        link = rest @ self.matrix @ sp.diags_array(gone)
        matrix = rest @ self.matrix @ rest - link @ inverse @ link.T
        return Condensed(sp.csr_array(matrix), self.link + link, self.inverse + inverse)

    def complete(self, state: Array, whole_side: Array) -> None:
        """Write into the state the inner displacements that go with its other values."""
        inner = np.diff(self.inverse.indptr) > 0
        state[inner] = (self.inverse @ (whole_side - self.link.T @ state))[inner]


@dataclass(frozen=True, eq=False)
class StepSystem:
    """The system of one step. Matrices and weights span the whole state."""

    size: float
    matrix: Sparse
    free: Array
    weights: Array
    content: Sparse
    """The matrix that gives a state's water content around each vertex."""
    condensed: Condensed
    rates: RateTerms
    floats: bool
    """Whether a constant can be added to the pressure."""
    local: Sparse
    """The matrix without the flow between vertices."""

    def times(self, vector: Array) -> Array:
        """Return the matrix times a vector.

        The flow is computed from differences of pressure, or round-off would drain a permeable lens.
        """
        differences, conductances = self.rates.links
        flows = self.size * conductances * (differences @ vector)
        return np.asarray(self.local @ vector - flows @ differences)


class VertexEquations:
    """The matrices of one grid. They act on whole states, boundary values included.

    With `divergence_free`, the normal displacement on a drained, tangent-fixed face is eliminated. That drops
    the half cell's term from the next one inside, and leaves `div u = 0` on the face.
    """

    def __init__(
        self, layout: BlockLayout, boundary: BoundaryConditions, divergence_free: bool = False
    ) -> None:
        none = np.zeros(0, int)
        self.ends, self._inside = divergence_free_ends(layout, boundary) if divergence_free else (none, none)
        self.layout, cells = layout, layout.cells
        self.holders = holders(layout, boundary)
        pressure, divergence = [layout.term(layout.pressure)], layout.divergence()
        self.volumes = layout.volumes(pressure[0])
        self.elastic = self._shear() + self._volumetric(cells.lame_lambda, cells.constrained_modulus)
        self.coupling = layout.form(pressure, cells.biot_coefficient, [*divergence, *layout.bubbles])
        self.storage = layout.square(pressure, cells.storage)
        self._creeps = bool(cells.secondary_viscosity.any())
        self._usual = self._rates(1.0)
        self.darcy = self._usual.darcy
        self._moves = self.holders == FREE
        self._moves[layout.pressure.span] = False
        for axis, block in enumerate(layout.kinks):
            block.of(self._moves)[at(axis, np.array([0, -1]))] = False
        self._ties: dict[bool, Sparse] = {}

    def _shear(self) -> Sparse:
        """Return the matrix of `2 mu eps : eps`."""
        layout, mu = self.layout, self.layout.cells.shear_modulus
        axes, slope = range(layout.dimension), layout.derivative
        normal = sum(layout.square(slope(a, a), 2 * mu) for a in axes)
        return sum(
            (layout.square([*slope(a, b), *slope(b, a)], mu) for a, b in combinations(axes, 2)), normal
        )

    def _volumetric(self, modulus: Array, of_bubbles: Array) -> Sparse:
        layout = self.layout
        bubbles = (layout.square([bubble], of_bubbles) for bubble in layout.bubbles)
        return sum(bubbles, layout.square(layout.divergence(), modulus))

    def _rates(self, speedup: Array | float) -> RateTerms:
        layout, cells = self.layout, self.layout.cells
        viscosity = cells.secondary_viscosity / speedup
        darcy = layout.laplacian(layout.pressure, (speedup * mobility for mobility in cells.mobility))
        drains = layout.square([layout.term(layout.pressure)], speedup * cells.drain_conductance)
        return RateTerms(speedup, self._volumetric(viscosity, viscosity), darcy, drains)

    def _speedup(self, step: float) -> Array | float:
        if not self._creeps:
            return 1.0
        cells = self.layout.cells
        return np.maximum(1, cells.secondary_viscosity / (STIFFEST_CREEP * step * cells.shear_modulus))

    def free(self, undrained: bool) -> Array:
        """Return the entries that are unknowns. In an undrained step, drained vertices are among them."""
        free = self.holders[: self.layout.primary] == FREE
        free[self.layout.pressure.span] |= undrained
        free[self.ends] = undrained
        return np.flatnonzero(free)

    def continued(self, undrained: bool) -> Sparse:
        """Return the matrix that extends the unknowns to all displacements and pressures.

        An eliminated displacement on a face takes the value of the next one inside.
        """
        sources = np.arange(self.layout.primary)
        if not undrained:
            sources[self.ends] = self._inside
        return sp.eye_array(self.layout.primary, format="csr")[sources][:, self.free(undrained)]

    def step(self, size: float) -> StepSystem:
        undrained, pressure = size == 0, self.layout.pressure.span
        if undrained not in self._ties:
            self._ties[undrained] = self._tie(undrained)
        speedup = self._speedup(size)
        rates = self._rates(speedup) if np.any(speedup > 1) else self._usual
        condensed = self._condense(rates.viscous / size) if self._creeps else self.inviscid
        if self.ends.size and not undrained:
            condensed = condensed.without(self.ends)
        free, tie, flow = self.free(undrained), self._ties[undrained], size * (rates.darcy + rates.drains)
        weights = np.zeros(self.layout.size)
        weights[: pressure.start] = self._stiffness**-0.5
        weights[pressure] = self._pressure_weights(size, (flow + self.storage).diagonal()[pressure])
        weights[np.setdiff1d(np.arange(self.layout.primary), free, assume_unique=True)] = 0
        leaks = not undrained and (rates.drains.nnz > 0 or np.any(self.holders[pressure] != FREE))
        floats = self._confined and not self.storage.nnz and not leaks
        content = self.coupling + self.storage + tie
        local = condensed.matrix - (size * rates.drains + tie)
        return StepSystem(
            size, local - size * rates.darcy, free, weights, content, condensed, rates, floats, local
        )

    @cached_property
    def _stiffness(self) -> Array:
        return np.asarray(self.inviscid.matrix.diagonal()[: self.layout.pressure.start])

    def _pressure_weights(self, step: float, flow: Array) -> Array:
        """Return the weights that turn a flow residual into the root of the energy of its correction.

        With lambda*, a short step moves little water for much pressure, and so weighs more.
        """
        return np.asarray(np.sqrt(self.skeleton(np.inf) + flow) / (self.skeleton(step) + flow))

    def skeleton(self, step: float) -> Array:
        """Return roughly the volume by which the ground around each vertex swells under a unit pressure."""
        return np.asarray(self.layout.around_vertices(1 / self._modulus(step)).ravel())

    def _modulus(self, step: float) -> Array:
        cells = self.layout.cells
        return cells.constrained_modulus + (
            cells.secondary_viscosity / (step * self._speedup(step)) if self._creeps else 0
        )

    @cached_property
    def _confined(self) -> bool:
        """Whether a constant pressure pushes on nothing that can move."""
        push, scale = (matrix.sum(axis=0)[self._moves] for matrix in (self.coupling, abs(self.coupling)))
        return bool(np.all(np.abs(push) <= 100 * CANCELLED * scale))

    def _tie(self, undrained: bool) -> Sparse:
        """Return a Laplacian that ties to its neighbours each pressure that the equations leave open.

        On the staggered grid these lie where two fixed faces meet. On the collocated grid without
        stabilisation, all pressures of the undrained state are such.
        """
        layout, unknown = self.layout, np.zeros(self.layout.size, bool)
        unknown[self.free(undrained)] = True
        unknown[: layout.pressure.start] = False
        shares = (unknown & (abs(self.coupling) @ self._moves == 0)).astype(float)
        if undrained and layout.name == "collocated" and not layout.bubbles:
            shares[unknown] += UNDRAINED_TIE
        if not shares.any():
            return sp.csr_array(self.elastic.shape)
        widths = (along(w, a, layout.dimension) for a, w in enumerate(layout.grid.widths))
        compliance = layout.cells.biot_coefficient**2 / (4 * self._modulus(np.inf))
        edges = layout.laplacian(layout.pressure, (h**2 * compliance for h in widths)).tocoo()
        edges.data *= np.maximum(shares[edges.row], shares[edges.col]) * (edges.row != edges.col)
        return sp.csr_array(edges - sp.diags_array(edges.sum(axis=1)))

    @cached_property
    def inviscid(self) -> Condensed:
        return self._condense(sp.csr_array(self.elastic.shape))

    def _condense(self, viscous: Sparse) -> Condensed:
        whole = self.elastic + viscous - self.coupling - self.coupling.T - self.storage
        empty = sp.csr_array(whole.shape)
        if self.layout.size == self.layout.primary or not self._inner.size:
            return Condensed(whole, empty, empty)
        outer = sp.diags_array(
            (np.arange(self.layout.size) < self.layout.primary).astype(float), format="csr"
        )
        inverse = _block_inverse(whole, self._inner, self._moves)
        rows = outer @ whole
        link = rows - rows @ outer
        return Condensed(rows @ outer - link @ inverse @ link.T, link, inverse)

    @cached_property
    def _inner(self) -> Array:
        """The inner displacements on which any force acts. Those that are coupled share a row."""
        layout = self.layout
        if not layout.kinks:
            return np.concatenate([np.zeros(0, int), *(bubble.block.entries for bubble in layout.bubbles)])[
                :, None
            ]
        groups = np.stack([block.entries for block in layout.kinks], axis=1)
        pushed = (abs(self.elastic) + abs(self._usual.viscous) + abs(self.coupling))[: layout.primary].sum(
            axis=0
        ) > 0
        return np.asarray(groups[(pushed & self._moves)[groups].any(axis=1)])

    def level(self, step: StepSystem) -> SparseLevel:
        layout, free = self.layout, step.free
        blocks = [*layout.displacements, layout.pressure]
        field = np.repeat(np.arange(len(blocks)), [np.prod(block.shape) for block in blocks])[free]
        matrix = step.matrix[free][:, free]
        matrix.sort_indices()
        return SparseLevel(
            layout=layout.name,
            matrix=matrix,
            lines=layout.grid.lines,
            field=field,
            position=np.concatenate([block.places() for block in blocks])[free],
            weights=step.weights[free],
            entries=free,
            values=self._point_values(step.size, free[field == layout.dimension] - layout.pressure.start),
            null_vector=(field == layout.dimension).astype(float) if step.floats else None,
        )

    def _point_values(self, step: float, points: Array) -> PointValues:
        layout, cells, volume = self.layout, self.layout.cells, self.volumes.ravel()[points]

        def mean(by_cell: Array) -> Array:
            return np.asarray(
                layout.around_vertices(np.broadcast_to(by_cell, layout.grid.shape)).ravel()[points] / volume
            )

        steps = step * self._speedup(step)
        shear_modulus = 1 / mean(1 / cells.shear_modulus)
        return PointValues(
            volume=volume,
            widths=tuple(mean(along(w, a, layout.dimension)) for a, w in enumerate(layout.grid.widths)),
            shear_modulus=shear_modulus,
            lame_lambda=(1 / mean(1 / self._modulus(step)) - 2 * shear_modulus).clip(0),
            flow=tuple(mean(steps * mobility) for mobility in cells.mobility),
            biot_coefficient=mean(cells.biot_coefficient),
            storage=mean(cells.storage + steps * cells.drain_conductance),
        )


def _block_inverse(matrix: Sparse, groups: Array, live: Array) -> Sparse:
    """Invert the matrix's diagonal block for each row of `groups`, without the entries that are not live."""
    count = groups.shape[1]
    rows, columns = np.repeat(groups, count, axis=1).ravel(), np.tile(groups, count).ravel()
    both = live[rows] & live[columns]
    blocks = np.where(both, matrix[rows, columns], rows == columns).reshape(-1, count, count)
    values = (1 / blocks if count == 1 else np.linalg.inv(blocks)).ravel()
    return sp.csr_array((values[both], (rows[both], columns[both])), shape=matrix.shape)
