"""The fields of soft ground, and the signs that its result is in doubt."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from consol.arrays import Array, along, at
from consol.discretization.interface import Fields
from consol.discretization.soil_warnings import Signs
from consol.discretization.staggered.soft.law import preconsolidation
from consol.kernels.staggered import soft

if TYPE_CHECKING:
    from consol.discretization.staggered.soft.system import SoftStaggered

# Of the preconsolidation pressure: about the undrained strength of a clay.
_STRENGTH = 0.25


def _in_cells(system: "SoftStaggered", array: Array, field: int) -> Array:
    return system.layout.view(array, field)[system.layout.mine(-1)]


def _shear_in_cells(system: "SoftStaggered", array: Array, first: int) -> dict[tuple[int, int], Array]:
    """For each pair of axes, the mean of each cell's four edges."""
    layout, means = system.layout, {}
    for a, b in itertools.combinations(range(layout.dimension), 2):
        edges = (slice(c.start, c.stop + (axis in (a, b))) for axis, c in enumerate(layout.mine(-1)))
        values = layout.view(array, first + a + b - 1)[tuple(edges)]
        for axis in a, b:
            values = (values[at(axis, slice(1, None))] + values[at(axis, slice(-1))]) / 2
        means[a, b] = values
    return means


def _strains(system: "SoftStaggered", state: Array) -> tuple[Array, Array]:
    """The vertical and the volumetric strain of each cell, positive in compression."""
    layout, strains = system.layout, []
    for a, axis in enumerate(layout.axes):
        faces = (slice(c.start, c.stop + (n == a)) for n, c in enumerate(layout.mine(-1)))
        rows = range(axis.mine(False).start, axis.mine(False).stop + 1)
        sizes = axis.measures(False)[axis.mine(False)] / system.hierarchy.units.length
        swept = layout.view(state, a)[tuple(faces)] * along(axis.girths(True)[rows], a, layout.dimension)
        strains.append(-np.diff(swept, axis=a) / along(sizes, a, layout.dimension))
    return strains[-1], np.sum(strains, axis=0)


def _preconsolidation(system: "SoftStaggered", internal: Array) -> Array:
    ground = system.soil.arrays.ground
    elastic, limit = (_in_cells(system, ground, field) for field in (soft.ELASTIC, soft.LIMIT))
    return preconsolidation(elastic, limit, _in_cells(system, internal, soft.HARDENING))


def soft_fields(system: "SoftStaggered", state: Array, internal: Array) -> Fields:
    soil, layout, unit = system.soil, system.layout, system.hierarchy.units.stress
    state = state.copy()
    # This gives the table the state's mobility; the stresses are those that are stored.
    soil.begin(internal, state, 0.0)
    system.strain_to(state)
    soil.arrays = soil.arrays._replace(new=internal)
    soil.find_surplus(state)
    fields, names = system.fields(state), ["xyz".index(name) for name in layout.grid.names]
    stress = fields.effective_stress
    for n, name in enumerate([*names, *(name for name in range(3) if name not in names)]):
        stress[..., name] += unit * _in_cells(system, soil.arrays.surplus, n)
    for (a, b), shear in _shear_in_cells(system, soil.arrays.surplus, 3).items():
        stress[..., 5 if names[b] - names[a] == 2 else 3 + names[a]] += unit * shear
    values = {"vertical_strain": _strains(system, state)[0]}
    if system.problem.ground.is_soft:
        at_rest = system.problem.ground.stress_at_rest(tuple(map(np.array, fields.cells)))
        values["vertical_effective_stress"] = at_rest - stress[..., 2]
        values["preconsolidation_pressure"] = _preconsolidation(system, internal)
    return replace(fields, soil=values)


def _load_shear(system: "SoftStaggered", internal: Array) -> Array:
    """The root of J2 of what the stress has beyond an oedometer's of the same mean."""
    normal = [_in_cells(system, internal, soft.NORMAL + n) for n in range(3)]
    lateral = _in_cells(system, system.soil.arrays.ground, soft.LATERAL)
    vertical = sum(normal) / (1 + 2 * lateral)
    beyond = (
        s - vertical * (1 if n == system.layout.dimension - 1 else lateral) for n, s in enumerate(normal)
    )
    shears = _shear_in_cells(system, internal, soft.SHEAR).values()
    return np.asarray(np.sqrt(sum(s**2 for s in beyond) / 2 + sum(s**2 for s in shears)))


def signs(system: "SoftStaggered", state: Array, internal: Array) -> Signs:
    (vertical, shrinkage), unit = _strains(system, state), system.hierarchy.units.stress
    return Signs(
        vertical_strain=vertical,
        closed=shrinkage > np.minimum(system.soil.porosity, soft.MOST_SHRINKAGE),
        sheared=unit * _load_shear(system, internal) > _STRENGTH * _preconsolidation(system, internal),
        tension=unit * _in_cells(system, internal, soft.NORMAL + system.layout.dimension - 1),
    )
