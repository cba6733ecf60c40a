"""The warnings that a result of soft ground is in doubt."""

from typing import NamedTuple

import numpy as np

from consol.arrays import Array
from consol.communicator import Communicator
from consol.kernels.laws.registry import LAWS
from consol.problem.ground.ground import Ground
from consol.problem.ground.soil import LEAST_STRESS

PULLED = "pulled"
_LARGE_STRAIN = 0.1
# Beside a load a little tension is usual, and does no harm. In a column, any cell's shows in the settlement.
_TENSION = 1e3
# The share of a material's thickness, along one vertical, that counts as much of it.
_MUCH = 0.25


class Signs(NamedTuple):
    """The signs of a doubtful result, with one value for each cell."""

    vertical_strain: Array
    closed: Array
    """Whether the strain would close the pores."""
    sheared: Array
    """Whether the cell's law finds it near failure."""
    tension: Array
    """The vertical effective stress in Pa, positive in tension."""


def soil_warnings(
    ground: Ground, cells: tuple[Array, ...], signs: Signs, comm: Communicator
) -> dict[str, str]:
    """Return the warnings, each under a name that stays the same through a run. This is collective."""
    strained = np.abs(signs.vertical_strain) * (not ground.rest.large_strain)
    pulled = signs.tension > (LEAST_STRESS if len(cells) == 1 else _TENSION)
    shown = strained.max() > _LARGE_STRAIN or signs.closed.any() or signs.sheared.any() or pulled.any()
    found = _by_material(ground, cells, strained, signs.closed, signs.sheared, pulled) if shown else {}
    return {kind: text for part in reversed(comm.gather(found)) for kind, text in part.items()}


def _by_material(
    ground: Ground, cells: tuple[Array, ...], strained: Array, closed: Array, sheared: Array, pulled: Array
) -> dict[str, str]:
    grid, numbers, found = ground.grid, ground.material_numbers(cells), {}
    for number in ground.visible:
        own, material = numbers == number, ground.materials[number]
        heights = own * grid.widths[-1]
        shares = heights / np.maximum(heights.sum(axis=-1, keepdims=True), 1e-300)
        strain, shear, pull = (np.sum(shares * sign, axis=-1).max() for sign in (strained, sheared, pulled))
        if (shut := np.argwhere(own & closed)).size:
            place = ", ".join(
                f"{name} = {centres[rows[i]]:.4g}"
                for name, centres, rows, i in zip(
                    grid.names, grid.centres, cells, shut[shut[:, -1].argmax()], strict=True
                )
            )
            cure = (
                '; if it has little stress at rest, give it a pop, like "5 kPa", in place of ocr'
                if material.is_soft
                else ""
            )
            found[f"closed {number}"] = (
                f"the strain of {material.name} would close its pores, near {place}{cure}"
            )
        if strain > _LARGE_STRAIN:
            found["strain"] = (
                f"the thickness of {material.name} changes by over {_LARGE_STRAIN:.0%}, which hastens its "
                "drainage; ground.large_strain = true allows for that"
            )
        if material.is_soft and shear > _MUCH:
            found[f"sheared {number}"] = LAWS[material.law].FAILURE_WARNING.format(material=material.name)
        if material.is_soft and pull > (0 if len(cells) == 1 else _MUCH / 2):
            found[f"{PULLED} {number}"] = (
                f"the vertical effective stress in {material.name} has become a tension, which real soil "
                "does not bear: the water would lift it"
            )
    return found
