"""Distributive relaxation (Brandt and Dinar 1979; Gaspar, Gracia, Lisbona and Oosterlee 2008).

A change of variables `x = D y` makes `L D` block triangular, with scalar operators such as Laplace's on its
diagonal. Gauss-Seidel smooths those well. A step is

    x = x + D S (b - L x)

where `S` is one sweep from zero on `L D`. `distributor` builds `D`.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.multigrid.direct import DirectSolver
from consol.multigrid.smoothers.blocks import Blocks, boxes, grouped
from consol.multigrid.smoothers.distributor import Distributor
from consol.multigrid.smoothers.inexact import Accuracy, InexactSweep
from consol.multigrid.smoothers.interface import Axes, Damping, LineOrder, Order, Relax, Smoother
from consol.multigrid.smoothers.schur import pore_pressure_system
from consol.multigrid.smoothers.sweeps import block_sweep, from_zero, in_turn, point_sweep, reciprocal
from consol.multigrid.smoothers.unknowns import UnknownBlocks, named_axes, visiting_order

Inverse = Callable[[Array], Array]

_STRIP_ACCURACY = Accuracy(tolerance=1e-3, drop_tolerance=0.1, max_iterations=30)
# Storage and flow decouple p from u once they take up this many times the water that the skeleton does.
# This compares terms of one cell, and is no contrast between materials.
_DECOUPLED = 1e3


def strip_width(chosen: int | None, layout: str) -> int:
    return (2 if layout == "staggered" else 3) if chosen is None else chosen


class _Distributive(Smoother):
    """Relaxes the scalar equations of the transformed system in turn, and distributes the changes.

    The transformation fails at boundaries and jumps, so a strip along them is relaxed coupled.
    """

    layouts = ("staggered", "staggered-vertex")
    needs = "a discrete div grad that equals the Laplacian, which only staggered grids have"

    strip: Annotated[int, Field(ge=0)] | None = None
    """The width of the strip in cells. The default is 2, or 3 with the pressure on the vertices."""
    strip_damping: Damping = 0.8
    split: bool = False
    """Whether the biharmonic equation of `staggered-vertex` is relaxed as two of Laplace's kind."""

    @abstractmethod
    def sweep(self, matrix: Sparse, field: Array, index: Array, biharmonic: Array | float) -> Relax:
        """Return a sweep on scalar equations. `biharmonic` is that operator's share of the diagonal."""

    def __call__(self, level: SparseLevel) -> Relax:
        unknowns = UnknownBlocks(level)
        if level.distributor is not None:
            return self._without_pressure(level, level.distributor)
        cells = level.layout == "staggered"
        strip = strip_width(self.strip, level.layout)
        last = np.array([2 * len(lines) - 2 for lines in level.lines])
        depth = np.minimum(level.position, last - level.position).min(axis=1)
        # The w equation would be indefinite at a free face, so the outermost cells keep their grad-div.
        active = depth[unknowns.total] > (1 if strip else -1) if cells else ~_decoupled(unknowns)
        distributor = Distributor(unknowns, active)
        second = self._both_pressures if unknowns.mixed else self._one_pressure
        steps = self._displacements(unknowns, distributor), second(unknowns, distributor)
        if not strip:
            return in_turn(*steps)
        if cells:
            points = (depth[unknowns.total] < 2 * strip) | distributor.beside_jump
            chosen = boxes(unknowns).members[np.flatnonzero(points)]
            return in_turn(
                block_sweep(level.matrix, chosen, np.arange(chosen.shape[0]), self.strip_damping), *steps
            )
        inside = depth <= 2 * strip
        inside[unknowns.total] &= active
        return in_turn(*steps, _transformed_strip(level, distributor, np.flatnonzero(inside)))

    def _inverse(
        self, level: SparseLevel, rows: slice, matrix: Sparse, biharmonic: Array | float = 0.0
    ) -> Inverse:
        sweep = self.sweep(sp.csr_array(matrix), level.field[rows], level.position[rows] // 2, biharmonic)
        return lambda residual: from_zero(sweep, residual)

    def _without_pressure(self, level: SparseLevel, distributor: Sparse) -> Relax:
        inverse = self._inverse(level, slice(None), level.matrix @ distributor)

        def relax(x: Array, b: Array) -> None:
            x += distributor @ inverse(b - level.matrix @ x)

        return relax

    def _displacements(self, unknowns: UnknownBlocks, distributor: Distributor) -> Relax:
        inverse = self._inverse(unknowns.level, unknowns.u, distributor.w_matrix)
        rows = unknowns.level.matrix[unknowns.u]

        def relax(x: Array, b: Array) -> None:
            w = inverse(b[unknowns.u] - rows @ x)
            x[unknowns.u] += w
            x[unknowns.total] += distributor.pressure_from_w @ w

        return relax

    def _one_pressure(self, unknowns: UnknownBlocks, distributor: Distributor) -> Relax:
        """Return the relaxation of q in a system with one pressure, whose operator is `-lap + k M lap^2`."""
        total, rows = unknowns.total, unknowns.level.matrix[unknowns.total]
        inverse = (self._two_factors if self.split else self._biharmonic)(unknowns, distributor)

        def relax(x: Array, b: Array) -> None:
            q = inverse(rows @ x - b[total])
            x[unknowns.u] += distributor.u_from_q @ q
            x[total] += distributor.pressure_from_q @ q

        return relax

    def _biharmonic(self, unknowns: UnknownBlocks, distributor: Distributor) -> Inverse:
        level, total = unknowns.level, unknowns.total
        laplace = sp.diags_array(distributor.biot) @ distributor.laplacian
        equation = laplace - level.matrix[total, total] @ distributor.pressure_from_q
        stored = unknowns.values.volume * unknowns.values.storage * distributor.pressure_from_q.diagonal()
        share = 1 - (laplace.diagonal() + stored) * reciprocal(equation.diagonal())
        return self._inverse(level, total, equation, share.clip(0, 1))

    def _two_factors(self, unknowns: UnknownBlocks, distributor: Distributor) -> Inverse:
        """Return one sweep on `s - k M lap s = r`, and one on `-lap q = s` (Oosterlee and Gaspar, 31).

        The paper takes Laplace's factor first, which is the same only in uniform ground.
        """
        level, total = unknowns.level, unknowns.total
        compliance = distributor.biot * unknowns.values.volume / distributor.modulus
        poisson = self._inverse(level, total, distributor.laplacian)
        matrix = sp.diags_array(distributor.biot * compliance) - level.matrix[total, total]
        helmholtz = self._inverse(level, total, matrix)
        return lambda residual: poisson(compliance * helmholtz(residual))

    def _both_pressures(self, unknowns: UnknownBlocks, distributor: Distributor) -> Relax:
        """Return the relaxation of both pressures in a system with a total pressure.

        Eliminating `lap q` leaves a Helmholtz equation for p. A Poisson equation then gives q.
        """
        level, total = unknowns.level, unknowns.total
        compliance = unknowns.values.volume / distributor.modulus
        diagonal = compliance - unknowns.diagonal[total]
        flow, link = pore_pressure_system(unknowns, diagonal)
        helmholtz = self._inverse(level, total, flow)
        poisson = self._inverse(level, total, distributor.laplacian)
        rows = level.matrix[unknowns.pressures]

        def relax(x: Array, b: Array) -> None:
            first, second = np.split(rows @ x - b[unknowns.pressures], 2)
            change = helmholtz(second + link * first / diagonal)
            q = poisson(compliance * (first + link * change) / diagonal)
            x[unknowns.u] += distributor.u_from_q @ q
            x[total] += distributor.pressure_from_q @ q
            x[unknowns.pore] += change

        return relax


def _decoupled(unknowns: UnknownBlocks) -> Array:
    """Return where storage, or a step that drains the ground many times over, keeps p from following u.

    Any change of p by w would swamp the residual there, and GCR could not get past that.
    """
    values, size = unknowns.values, max(np.ptp(lines) for lines in unknowns.level.lines)
    relief = values.storage + np.max(values.flow, axis=0) / size**2
    return np.asarray(
        relief * (values.lame_lambda + 2 * values.shear_modulus) > _DECOUPLED * values.biot_coefficient**2
    )


def _transformed_strip(level: SparseLevel, distributor: Distributor, strip: Array) -> Relax:
    """Return a relaxation that solves for w and q together in the strip, which lists its unknowns.

    Boxes in u and p would upset `p - lambda div u` beside the strip, and diverge at large lambda.
    """
    if len(strip) == len(level.field):
        direct = DirectSolver(level)
        return lambda x, b: direct.solve(b, x)
    strip = strip[np.lexsort((level.position[strip] // 2).T[::-1])]
    rows, columns = level.matrix[strip], distributor.whole()[:, strip]
    # A unit of each variable then moves the ground by about one, and each row has a unit diagonal.
    movement = abs(columns[: distributor.u_from_q.shape[0]]).max(axis=0).toarray().ravel()
    columns = columns @ sp.diags_array(reciprocal(movement))
    transformed = rows @ columns
    scale = reciprocal(transformed.diagonal())
    ones, scaled = np.ones(len(strip)), sp.diags_array(scale) @ transformed
    sweep = InexactSweep(scaled, ones, sp.csr_array(ones[None]), np.arange(1), 1.0, _STRIP_ACCURACY)

    def relax(x: Array, b: Array) -> None:
        x += columns @ from_zero(sweep, scale * (b[strip] - rows @ x))

    return relax


class Distributive(_Distributive):
    """Distributive relaxation with point Gauss-Seidel on the scalar equations."""

    order: Order = "red-black"
    overrelaxation: Damping = 1.3
    """The over-relaxation of the biharmonic equation."""

    def sweep(self, matrix: Sparse, field: Array, index: Array, biharmonic: Array | float) -> Relax:
        order = visiting_order(index, self.order, field)
        return point_sweep(matrix, order, 1 + (self.overrelaxation - 1) * biharmonic)


class DistributiveLine(_Distributive):
    """Distributive relaxation with alternating line Gauss-Seidel on the scalar equations."""

    order: LineOrder = "zebra"
    axes: Axes | None = None

    def sweep(self, matrix: Sparse, field: Array, index: Array, biharmonic: Array | float) -> Relax:
        sweeps: list[Relax] = []
        for number in np.unique(field):
            members = np.flatnonzero(field == number)
            for axis in self._directions(number, index.shape[1]):
                lines = grouped(np.delete(index[members], axis, axis=1), members, len(field))
                sweeps.append(self._lines(matrix, lines, symmetric=not np.any(biharmonic)))
        return in_turn(*sweeps)

    def _directions(self, field: int, dimension: int) -> list[int]:
        """Return the axes of a field's lines in turn. By default, a displacement's own axis comes last.

        On `staggered-vertex` it lies between the grid lines along that axis. Zebra colours that alternate
        along it would leave an error which the six-point restriction passes on badly.
        """
        axes = named_axes(self.axes, dimension)
        return axes if self.axes else sorted(axes, key=lambda axis: axis == field)

    def _lines(self, matrix: Sparse, lines: Blocks, *, symmetric: bool) -> Relax:
        if symmetric:
            return lines.sweep(matrix, self.order)
        # With nothing dropped, one iteration solves a line.
        scale, order = np.sqrt(reciprocal(abs(matrix.diagonal()))), visiting_order(lines.index, self.order)
        return InexactSweep(matrix, scale, lines.members, order, 1.0, Accuracy(0.0, 0.0, 1))
