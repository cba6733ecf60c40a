"""Constant-coefficient operators on a box, from 1D factors, with the papers' coarsening."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, outer
from consol.discretization.sparse_level import PointValues, Sparse, SparseLevel
from consol.discretization.vertex.factors import kron


@dataclass(frozen=True)
class ModelEquations:
    """`inertia u - mu lap u - (lambda + mu) grad div u + grad p = f`, `div u + S p - flow lap p = g`.

    The `scalar` layout has only the pressure.
    """

    layout: str
    shear_modulus: float = 1.0
    lame_lambda: float = 0.0
    inertia: float = 0.0
    storage: float = 0.0
    flow: float = 0.0
    stabilization: float = 0.0
    """Times h², it adds to `flow` along each axis."""
    has_pressure: bool = True
    slips: bool = False
    """Only the normal displacement is held on the faces."""
    drained: bool = False
    """The pressure is held on the faces; it must then lie on the vertices."""
    divergence_free: bool = False
    """`div u = 0` takes the place of the normal displacement on the faces, which must be drained."""


@dataclass(frozen=True, eq=False)
class Points:
    """Where a field lies along an axis: on the lines, or on the centres and the two ends."""

    lines: Array
    centred: bool
    held: bool
    levels_off: bool = False
    """The slope is zero in the half cells at the ends."""

    @property
    def other(self) -> Points:
        return replace(self, centred=not self.centred)

    @property
    def position(self) -> Array:
        last = 2 * len(self.lines) - 2
        return np.arange(-1, last + 2, 2).clip(0, last) if self.centred else np.arange(0, last + 1, 2)

    @property
    def coordinates(self) -> Array:
        return np.asarray(np.interp(self.position / 2, np.arange(len(self.lines)), self.lines))

    @property
    def measure(self) -> Array:
        return np.pad(np.diff(self.lines), 1) if self.centred else np.diff(self.other.coordinates)

    @property
    def free(self) -> Array:
        return np.pad(
            np.ones(len(self.position) - 2, bool), 1, constant_values=not (self.held or self.centred)
        )

    def difference(self) -> Sparse:
        """Return the difference that takes values at these points to the points between them."""
        steps = sp.diags_array(
            [-1.0, 1.0], offsets=[0, 1], shape=(len(self.position) - 1, len(self.position))
        )
        return (
            steps
            if self.centred
            else sp.eye_array(len(self.position) + 1, len(self.position) - 1, k=-1) @ steps
        )

    def central(self) -> Sparse:
        """Return the difference over the volume of each line, which is one-sided at the ends."""
        return abs(self.other.difference()) / 2 @ self.difference()

    def laplacian(self) -> Sparse:
        between = self.other.measure
        conductance = np.divide(1, between, out=np.zeros_like(between), where=between > 0)
        conductance[[0, -1]] *= not self.levels_off
        return self.difference().T @ sp.diags_array(conductance) @ self.difference()

    def interpolation(self, coarse: Points) -> Sparse:
        """Linear, but constant for a pressure in cells."""
        if self.centred and not self.held:
            return self.gathering(coarse).T
        units = np.eye(len(coarse.position))
        if self.levels_off:
            units[:, [0, -1]] = units[:, [1, -2]]
        return sp.csr_array(np.array([np.interp(self.coordinates, coarse.coordinates, u) for u in units]).T)

    def gathering(self, coarse: Points) -> Sparse:
        """Full weighting between lines, and the sum between cells."""
        if not self.centred:
            return self.interpolation(coarse).T
        parents, size = np.searchsorted(coarse.lines, self.coordinates), len(self.position)
        return sp.csr_array((np.ones(size), (parents, np.arange(size))), shape=(len(coarse.position), size))


def integrated(axis: int, factor: Sparse, field: Sequence[Points]) -> Sparse:
    """Return a 1D operator, integrated over the other axes."""
    return kron([factor if a == axis else sp.diags_array(points.measure) for a, points in enumerate(field)])


def laplacian(field: Sequence[Points]) -> Sparse:
    return sum(integrated(axis, points.laplacian(), field) for axis, points in enumerate(field))


class BoxSystem:
    """The equations on one grid. Its vectors hold each field in turn, with the boundary values."""

    def __init__(self, equations: ModelEquations, lines: tuple[Array, ...]) -> None:
        self.equations, self.lines, self.dimension = equations, lines, len(lines)
        self.pressure = [Points(x, equations.layout == "staggered", equations.drained) for x in lines]
        across = [replace(points, held=not equations.slips) for points in self.pressure]
        own = [replace(p.other, held=True, levels_off=equations.divergence_free) for p in across]
        own = across if equations.layout == "collocated" else own
        self.fields = {
            axis: [*across[:axis], own[axis], *across[axis + 1 :]]
            for axis in range(0 if equations.layout == "scalar" else self.dimension)
        }
        if equations.has_pressure:
            self.fields[self.dimension] = self.pressure
        self.volume = self._tabulate(lambda points: points.measure)
        self.free = np.flatnonzero(self._tabulate(lambda points: points.free))
        self.field = np.repeat(list(self.fields), [np.prod(self.shape(number)) for number in self.fields])

    def shape(self, field: int) -> tuple[int, ...]:
        return tuple(len(points.position) for points in self.fields[field])

    def _tabulate(self, factor: Callable[[Points], Array]) -> Array:
        return np.concatenate([outer(map(factor, field)).ravel() for field in self.fields.values()])

    def displacement_blocks(self) -> tuple[Sparse, Sparse, Sparse]:
        """Minus the vector Laplacian, minus grad div, and the divergence, all integrated."""
        fields = [self.fields[axis] for axis in range(self.dimension)]
        slope = Points.central if self.equations.layout == "collocated" else Points.difference
        divergence = sp.hstack(
            [integrated(a, slope(field[a]), field) for a, field in enumerate(fields)], "csr"
        )
        volume = outer(points.measure for points in self.pressure).ravel()
        if self.equations.divergence_free:
            volume *= outer(points.free for points in self.pressure).ravel()
        per_volume = sp.diags_array(np.divide(1, volume, out=np.zeros_like(volume), where=volume > 0))
        vector_laplacian = sp.block_diag([laplacian(field) for field in fields], "csr")
        return vector_laplacian, divergence.T @ per_volume @ divergence, divergence

    @cached_property
    def matrix(self) -> Sparse:
        """The system's matrix on all points, held or not."""
        e, on_pressure = self.equations, self.field == self.dimension
        if e.has_pressure:
            flow = e.flow * laplacian(self.pressure) + sp.diags_array(e.storage * self.volume[on_pressure])
        for axis, points in enumerate(self.pressure if e.stabilization else ()):
            width = np.diff(points.lines)[0]
            flow = flow + e.stabilization * width**2 * integrated(axis, points.laplacian(), self.pressure)
        if e.layout == "scalar":
            return sp.csr_array(flow)
        vector_laplacian, grad_div, divergence = self.displacement_blocks()
        elastic = e.shear_modulus * vector_laplacian + (e.lame_lambda + e.shear_modulus) * grad_div
        elastic = elastic + sp.diags_array(e.inertia * self.volume[~on_pressure])
        if not e.has_pressure:
            return sp.csr_array(elastic)
        return sp.block_array([[elastic, -divergence.T], [-divergence, -flow]], format="csr")

    def loads(self, sampled: Array) -> Array:
        """Return the right side for forces and sources that are sampled at all points."""
        signs = np.where((self.field == self.dimension) & (self.equations.layout != "scalar"), -1, 1)
        return np.asarray(signs * self.volume * sampled)

    @cached_property
    def level(self) -> SparseLevel:
        """The system on the free unknowns, without transfers."""
        e, free = self.equations, self.free
        matrix, field = self.matrix[free][:, free], self.field[free]
        matrix.eliminate_zeros()
        grids = [np.meshgrid(*(p.position for p in f), indexing="ij") for f in self.fields.values()]
        position = np.concatenate([np.stack(grid, axis=-1).reshape(-1, self.dimension) for grid in grids])[
            free
        ]
        level = SparseLevel(e.layout, matrix, self.lines, field, position, abs(matrix.diagonal()), free)
        if e.layout == "scalar":
            return replace(level, weights=level.weights**-0.5)
        if not e.has_pressure:
            return replace(level, weights=level.weights**-0.5, distributor=self._distributor())
        on_pressure = field == self.dimension
        values = self._values(position[on_pressure])
        modulus = e.lame_lambda + 2 * e.shear_modulus + e.inertia * values.widths[0] ** 2
        level.weights[on_pressure] += values.volume / modulus
        null = None if e.drained or e.storage else on_pressure * 1.0
        return replace(level, weights=level.weights**-0.5, values=values, null_vector=null)

    def _distributor(self) -> Sparse:
        """`rot rot + I / lambda` for the grad-div problem, where `rot rot = grad div - lap`."""
        vector_laplacian, grad_div, _ = self.displacement_blocks()
        rot_rot = (
            sp.diags_array(1 / self.volume[self.free])
            @ (vector_laplacian - grad_div)[self.free][:, self.free]
        )
        return sp.csr_array(
            rot_rot / self.equations.inertia + sp.eye_array(len(self.free)) / self.equations.lame_lambda
        )

    def _values(self, position: Array) -> PointValues:
        e, ones = self.equations, np.ones(len(position))
        cells = [np.minimum(position[:, a] // 2, len(x) - 2) for a, x in enumerate(self.lines)]
        return PointValues(
            volume=self.volume[self.free][-len(position) :],
            widths=tuple(np.diff(x)[index] for x, index in zip(self.lines, cells, strict=True)),
            shear_modulus=e.shear_modulus * ones,
            lame_lambda=e.lame_lambda * ones,
            flow=(e.flow * ones,) * self.dimension,
            biot_coefficient=ones,
            storage=e.storage * ones,
            inertia=e.inertia,
        )

    def levels(self) -> list[SparseLevel]:
        """Return the levels, which double the mesh size along every axis while each keeps two cells."""
        if min(len(x) for x in self.lines) <= 4:
            return [self.level]
        coarse = type(self)(self.equations, tuple(np.append(x[:-2:2], x[-1]) for x in self.lines))

        def transfer(factor: Callable[[Points, Points], Sparse]) -> Sparse:
            blocks = [
                kron(list(map(factor, self.fields[n], coarse.fields[n], strict=True))) for n in self.fields
            ]
            return sp.csr_array(sp.block_diag(blocks, "csr"))

        up = transfer(Points.interpolation)[self.free][:, coarse.free]
        down = transfer(Points.gathering)[coarse.free][:, self.free]
        return [replace(self.level, prolongation=up, restriction=down), *coarse.levels()]
