"""The way between the ground's soil and the arrays of `kernels.laws.storage`, for both solvers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from consol.arrays import Array
from consol.kernels.laws.interface import CellStress
from consol.kernels.laws.registry import LAWS
from consol.kernels.laws.storage import FIRST_PARAMETER, LAW, NORMAL, SHEAR, internal_field
from consol.problem.ground.ground import Ground
from consol.problem.ground.soil import Law, SoftSoil

ByField = Sequence[Array] | Array
"""The cells' values of the parameters or of the internal variables, indexed by their field."""


class FieldsAtRest(NamedTuple):
    """The values of each cell at rest, which are zero in linear cells."""

    parameters: dict[int, Array]
    """The laws' parameters, by their field."""
    internal: dict[int, Array]
    """The internal variables and the stress, by their field."""
    vertical_stress: Array
    """The vertical effective stress in the solver's unit, positive in compression."""
    k0: Array


def laws_in(ground: Ground) -> set[Law]:
    """Return the laws of the soft materials."""
    laws = {Law(int(material.soil.law)) for material in ground.descriptions if material.soil}
    if missing := laws - LAWS.keys():
        raise NotImplementedError(
            f"{min(missing).label} has no module; enter it in LAWS in consol/kernels/laws/registry.py"
        )
    return laws


def field_counts(ground: Ground) -> tuple[int, int]:
    """Return how many fields the array of parameters needs, and that of internal variables."""
    laws, d = [LAWS[number] for number in laws_in(ground)], ground.grid.dimension
    parameters = max((len(law.Parameters._fields) for law in laws), default=0)
    variables = max((len(law.Internal._fields) for law in laws), default=0)
    return FIRST_PARAMETER + parameters, SHEAR + d * (d - 1) // 2 + max(variables - NORMAL, 0)


def fields_at_rest(soil: SoftSoil, unit: float, dimension: int) -> FieldsAtRest:
    """Ask each law for the values of its cells. `unit` is the solver's unit of stress, in Pa."""
    numbers = np.asarray(soil.law)
    parameters: dict[int, Array] = defaultdict(lambda: np.zeros(numbers.shape), {LAW: numbers})
    internal: dict[int, Array] = defaultdict(lambda: np.zeros(numbers.shape))
    k0 = np.zeros(numbers.shape)
    for number, law in LAWS.items():
        if (own := numbers == number).any():
            constants, variables, k0[own] = law.at_rest(SoftSoil(*(np.asarray(v)[own] for v in soil)))
            for n, values in enumerate(constants):
                parameters[FIRST_PARAMETER + n][own] = values
            for n, values in enumerate(variables):
                internal[internal_field(n)][own] = values
    vertical = np.where(numbers == Law.LINEAR, 0, soil.stress) / unit
    for n in range(3):
        internal[NORMAL + n] = -vertical * (1 if n == dimension - 1 else k0)
    return FieldsAtRest(parameters, internal, vertical, k0)


def _by_law(parameters: ByField, internal: ByField) -> Iterator[tuple[ModuleType, Array, Any, Any]]:
    """Yield each law that has cells, the mask of those, and their `Parameters` and `Internal`."""
    for number, law in LAWS.items():
        if (own := parameters[LAW] == number).any():
            constants = (parameters[FIRST_PARAMETER + n][own] for n in range(len(law.Parameters._fields)))
            variables = (internal[internal_field(n)][own] for n in range(len(law.Internal._fields)))
            yield law, own, law.Parameters(*constants), law.Internal(*variables)


def preconsolidation(parameters: ByField, internal: ByField) -> Array:
    """Return the preconsolidation pressure in Pa, or zero in linear cells."""
    pressure = np.zeros(parameters[LAW].shape)
    for law, own, constants, variables in _by_law(parameters, internal):
        pressure[own] = law.preconsolidation(constants, variables)
    return pressure


def nears_failure(parameters: ByField, internal: ByField, stress: CellStress) -> Array:
    """Mark the cells that their law finds near failure."""
    marked, (first, second) = np.zeros(parameters[LAW].shape, bool), stress.lateral
    for law, own, constants, variables in _by_law(parameters, internal):
        of_law = CellStress(stress.vertical[own], (first[own], second[own]), stress.shear_squared[own])
        marked[own] = law.nears_failure(constants, variables, of_law)
    return marked
