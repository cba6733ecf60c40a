"""The fields of one time, with the names and components that users see."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from consol.arrays import Array
from consol.discretization.interface import Fields
from consol.problem.grid.tensor import Grid
from consol.problem.ground.ground import Ground
from consol.problem.ground.properties import compact

if TYPE_CHECKING:
    import pyvista

Components = tuple[Array, ...]
"""One array for each component, indexed by x, y and z also where the case lacks an axis."""

COMPONENT_NAMES = {1: (), 3: ("X", "Y", "Z"), 6: ("XX", "YY", "ZZ", "XY", "YZ", "XZ")}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields on this process's block of cells. An axis that the case lacks has one line."""

    time: float
    lines: tuple[Array, ...]
    extent: tuple[range, ...]
    """The block's cells along x, y and z."""
    points: Mapping[str, Components]
    cells: Mapping[str, Components]

    def to_grid(self) -> pyvista.RectilinearGrid:
        import pyvista

        grid = pyvista.RectilinearGrid(*self.lines)
        for data, arrays in ((grid.point_data, self.points), (grid.cell_data, self.cells)):
            for name, components in arrays.items():
                values = np.stack([component.T for component in components], axis=-1)
                data[name] = values.reshape(-1, len(components)) if len(components) > 1 else values.ravel()
                for number, label in enumerate(COMPONENT_NAMES[len(components)]):
                    data.VTKObject.GetArray(name).SetComponentName(number, label)
        grid.point_data.active_scalars_name = None
        grid.point_data.active_vectors_name = "displacement"
        grid.set_active_scalars("pore_pressure")
        grid.field_data["TimeValue"] = [self.time]
        return grid


def material_values(ground: Ground, cells: tuple[range, ...]) -> dict[str, Components]:
    """The values that do not change during a run. Those that no material sets are left out."""
    block = ground.properties(tuple(np.arange(rows.start, rows.stop) for rows in cells))
    shape = block.material.shape
    mu, lam = compact(block.shear_modulus), compact(block.lame_lambda)
    poisson_ratio = lam / (2 * (lam + mu))
    mobility = dict(zip(ground.grid.names, block.mobility, strict=True))
    values = {
        "material": (block.material,),
        "young_modulus": (2 * mu * (1 + poisson_ratio),),
        "poisson_ratio": (poisson_ratio,),
        "shear_modulus": (mu,),
        "lame_lambda": (lam,),
        # A case says nothing of flow along an axis that it lacks; the first axis stands in.
        "mobility": tuple(mobility.get(axis, block.mobility[0]) for axis in "xyz"),
    }
    for name, usual in (("biot_coefficient", 1), ("storage", 0), ("secondary_viscosity", 0)):
        if any(material.means[name] != usual for material in ground.materials):
            values[name] = (getattr(block, name),)
    if ground.drains:
        values["drain_conductance"] = (block.drain_conductance,)
    return {
        name: tuple(_in_space(np.broadcast_to(component, shape)) for component in components)
        for name, components in values.items()
    }


def take_snapshot(time: float, grid: Grid, fields: Fields, materials: Mapping[str, Components]) -> Snapshot:
    """Return the fields of a state as a snapshot, which shares their memory."""
    own = dict(zip(grid.names, fields.cells, strict=True))
    lines = {
        axis: whole[rows.start : rows.stop + 1]
        for axis, whole, rows in zip(grid.names, grid.lines, fields.cells, strict=True)
    }
    points = {"displacement": _components(fields.displacement)}
    if fields.vertex_pressure is not None:
        points["vertex_pore_pressure"] = (_in_space(fields.vertex_pressure),)
    return Snapshot(
        time=time,
        lines=tuple(np.asarray(lines.get(axis, [0.0]), float) for axis in "xyz"),
        extent=tuple(own.get(axis, range(0)) for axis in "xyz"),
        points=points,
        cells={
            "pore_pressure": (_in_space(fields.pore_pressure),),
            "effective_stress": _components(fields.effective_stress),
            "darcy_flux": _components(fields.darcy_flux),
            **{name: (_in_space(values),) for name, values in fields.soil.items()},
            **materials,
        },
    )


def _components(values: Array) -> Components:
    return tuple(map(_in_space, np.moveaxis(values, -1, 0)))


def _in_space(values: Array) -> Array:
    return np.expand_dims(values, {1: (0, 1), 2: (1,), 3: ()}[values.ndim])
