"""Material values on a level's sampled cells and faces, and their means on coarser levels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consol.arrays import Array, along, apply_along, at
from consol.discretization.staggered.levels.layout import LevelLayout
from consol.discretization.staggered.levels.transfers import Factor, averaging, same_faces
from consol.discretization.staggered.levels.units import SystemUnits, carried_lambda
from consol.problem.grid.tensor import Face
from consol.problem.ground.ground import Ground

_NO_FLOW = 1e-100
# A coarse face that conducts this much less than the fine faces on it has cut a lens in two.
_CUT = 30


@dataclass(frozen=True, eq=False)
class Banks:
    """The conductances per volume through the banks, which are the faces between cells and aquifers."""

    by_side: Mapping[Face, Array]
    """The conductance through one face of each cell, times the resistance of the half cell."""
    conductance: Array
    admittance: Array
    """Like `conductance`, this is the finest level's value, as in `Materials`."""


@dataclass(frozen=True, eq=False)
class Materials:
    """Non-dimensional arrays that broadcast to a layout's samples. Ghosts' values mean nothing."""

    shear_modulus: Array
    compliance: Array
    """One over the lambda that the total pressure carries."""
    biot_coefficient: Array
    storage: Array
    drains: Array
    mobility: tuple[Array, ...]
    """The mobility on the faces normal to each axis."""
    conductance: tuple[Array, ...] = ()
    """For each coarse face, the mean conductance (mobility over span) of the finest faces that lie on it."""
    admittance: tuple[Array, ...] = ()
    """The same mean of `sqrt(k / (lambda + 2 mu))`: a boundary layer's conductance times `sqrt(step)`."""
    banks: Banks | None = None


def half_resistances(layout: LevelLayout, side: Face) -> Array:
    """Return `Grid.half_resistances` for the sampled cells."""
    axis = layout.axes[side.axis]
    cells = np.clip(axis.sampled - 1, 0, axis.cells - 1)
    return along(layout.grid.half_resistances(side)[cells], side.axis, layout.dimension)


def reciprocal(values: Array) -> Array:
    return 1 / np.maximum(values, _NO_FLOW)


def mean_on_faces(layout: LevelLayout, values: Array, axis: int) -> Array:
    """Return, at each sampled face, the mean by length of the two cells beside it."""
    if values.shape[axis] == 1:
        return values
    line = layout.axes[axis]
    spans = 2 * line.spans[line.sampled]
    share = np.divide(line.widths[line.sampled], spans, out=np.zeros(len(spans)), where=spans > 0)
    share = along(share, axis, values.ndim)
    # The sample before stands for the cell before, or that cell would have been sampled.
    below = values[at(axis, np.maximum(np.arange(len(spans)) - 1, 0))]
    return np.asarray(share * values + (1 - share) * below)


def harmonic_on_faces(layout: LevelLayout, values: Array, axis: int) -> Array:
    mean = reciprocal(mean_on_faces(layout, reciprocal(values), axis))
    return np.where(mean > 1e10 * _NO_FLOW, mean, 0)


class FineMaterials:
    """The ground's properties on the finest level's samples, and the units that follow from them."""

    def __init__(self, ground: Ground, layout: LevelLayout) -> None:
        self.layout, comm = layout, layout.comm
        cells, places = zip(
            *(
                np.unique(np.clip(axis.sampled - 1, 0, axis.cells - 1), return_inverse=True)
                for axis in layout.axes
            ),
            strict=True,
        )
        found = ground.properties(tuple(cells))

        def sampled(values: Array) -> Array:
            varies = [
                stride != 0 and count > 1 for stride, count in zip(values.strides, values.shape, strict=True)
            ]
            # Whether an array is uniform may differ between processes, and their shapes must not.
            varies = [v or comm.size > 1 for v in varies]
            return np.asarray(values[np.ix_(*(p if v else [0] for p, v in zip(places, varies, strict=True)))])

        mu, lam = sampled(found.shear_modulus), sampled(found.lame_lambda)
        mobility = [sampled(values) for values in found.mobility]
        self.units = units = SystemUnits.of(layout.grid, mu, mobility, comm)
        mu, lam = mu / units.stress, lam / units.stress
        self.carried_lambda = carried_lambda(lam, mu)
        self.remainder = lam - self.carried_lambda if (lam < mu / 10).any() else np.zeros([1] * mu.ndim)
        self.viscosity = sampled(found.secondary_viscosity) / (units.stress * units.time)
        self.biot_coefficient = sampled(found.biot_coefficient)
        self.elastic = Materials(
            shear_modulus=mu,
            compliance=1 / self.carried_lambda,
            biot_coefficient=self.biot_coefficient,
            storage=sampled(found.storage) * units.stress,
            drains=sampled(np.broadcast_to(0.0, found.storage.shape)),
            mobility=tuple(harmonic_on_faces(layout, k / units.mobility, a) for a, k in enumerate(mobility)),
        )

    def forget(self) -> None:
        """Free the arrays that only a change of `lambda* / step` would need again."""
        del self.elastic, self.carried_lambda

    def for_step(self, step: float) -> Materials:
        """Return the materials with `lambda* / step` added to lambda."""
        if not self.viscosity.any():
            return self.elastic
        return replace(self.elastic, compliance=1 / (self.carried_lambda + self.viscosity / step))

    def with_floors(self, materials: Materials) -> Materials:
        """Return the materials with the conductance and admittance that bound the coarse mobilities."""
        modulus = 1 / materials.compliance + 2 * materials.shear_modulus
        conductance, admittance = [], []
        for a, (axis, mobility) in enumerate(zip(self.layout.axes, materials.mobility, strict=True)):
            spans = along(axis.spans[axis.sampled], a, modulus.ndim) / self.units.length
            conductance.append(mobility * np.where(spans > 0, reciprocal(spans), 0))
            admittance.append(np.sqrt(mobility / mean_on_faces(self.layout, modulus, a)))
        return replace(materials, conductance=tuple(conductance), admittance=tuple(admittance))


class Coarsening:
    """Averages the sampled materials of one level for the next coarser one."""

    def __init__(self, fine: LevelLayout, coarse: LevelLayout) -> None:
        self.fine, self.coarse = fine, coarse
        self._gathering = fine.comm.size > coarse.comm.size
        pairs = list(enumerate(zip(fine.axes, coarse.axes, strict=True)))
        self._cells = [self._matrix(a, averaging(*pair, on_faces=False)) for a, pair in pairs]
        self._series = [self._matrix(a, averaging(*pair, on_faces=True)) for a, pair in pairs]
        self._faces = [self._matrix(a, same_faces(*pair)) for a, pair in pairs]

    def _matrix(self, axis: int, factor: Factor) -> Any:
        fine, coarse = self.fine.axes[axis], self.coarse.axes[axis]
        factor = factor.within(coarse.owned, fine.owned if self._gathering else fine.stored)
        sampled = np.isin(factor.target, coarse.sampled)
        rows = np.searchsorted(coarse.sampled, factor.target[sampled])
        columns = fine.table_rows[factor.source[sampled] - fine.stored.start]
        return Factor(rows, columns, factor.weight[sampled]).matrix(len(coarse.sampled), len(fine.sampled))

    def _along(self, matrix: Any, values: Array, axis: int) -> Array:
        if axis == 0 and self.fine.comm.size > 1:
            mean = np.ascontiguousarray(apply_along(matrix, values, 0))
            (self.fine.comm.sum if self._gathering else self.fine.comm.exchange)(mean)
            return mean
        return values if values.shape[axis] == 1 else apply_along(matrix, values, axis)

    def _mean(self, values: Array, but: int | None = None) -> Array:
        for axis, matrix in enumerate(self._cells):
            if axis != but:
                values = self._along(matrix, values, axis)
        return values

    def _on_faces(self, values: tuple[Array, ...]) -> tuple[Array, ...]:
        return tuple(self._mean(self._along(self._faces[a], v, a), but=a) for a, v in enumerate(values))

    def __call__(self, fine: Materials) -> Materials:
        """Return the coarse materials.

        The mean of mu is geometric, and that of lambda harmonic. Mobilities are in series along the flow, and
        in parallel across it.
        """
        series = (
            reciprocal(self._along(self._series[a], reciprocal(k), a)) for a, k in enumerate(fine.mobility)
        )
        means = (self._mean(np.where(k > 1e10 * _NO_FLOW, k, 0), but=a) for a, k in enumerate(series))
        return Materials(
            shear_modulus=np.exp(self._mean(np.log(fine.shear_modulus))),
            compliance=self._mean(fine.compliance),
            biot_coefficient=self._mean(fine.biot_coefficient),
            storage=self._mean(fine.storage),
            drains=self._mean(fine.drains),
            mobility=tuple(
                np.where(on_face > _CUT * mean, on_face, mean)
                for mean, on_face in zip(means, self._on_faces(fine.mobility), strict=True)
            ),
            conductance=self._on_faces(fine.conductance),
            admittance=self._on_faces(fine.admittance),
            banks=self._banks(fine.banks) if fine.banks else None,
        )

    def _banks(self, fine: Banks) -> Banks:
        by_side = {side: self._mean(values) for side, values in fine.by_side.items()}
        return Banks(by_side, self._mean(fine.conductance), self._mean(fine.admittance))
