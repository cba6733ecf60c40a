"""What a material is: its values as the case gives them, and in the forms that the equations use."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from consol.arrays import Array
from consol.problem.ground.soil import Law, SoftSoil, Value, is_soft, law_of, soil_values, virgin_modulus
from consol.problem.ground.variation import Variation


class Coefficients(NamedTuple):
    """One material's coefficients of Biot's equations, in SI. Each is a number or an array over cells."""

    shear_modulus: Value
    lame_lambda: Value
    mobility: tuple[Value, ...]
    biot_coefficient: Value
    storage: Value
    secondary_viscosity: Value

    @property
    def capacity(self) -> Any:
        """The water that confined ground takes up, per volume and pressure."""
        return self.biot_coefficient**2 / (self.lame_lambda + 2 * self.shear_modulus) + self.storage


@dataclass(frozen=True)
class Description:
    """The typical values of a material, in SI, for reports and rough rules. A field counts with its mean.

    Soft soil has the stiffness of its virgin line at its mean preconsolidation pressure.
    """

    name: str
    young_modulus: float
    poisson_ratio: float
    shear_modulus: float
    lame_lambda: float
    constrained_modulus: float
    mobility: tuple[float, ...]
    cv: tuple[float, ...]
    """The coefficient of consolidation along each axis: the mobility over `alpha² mv + S`."""
    biot_coefficient: float
    storage: float
    secondary_viscosity: float
    fields: tuple[str, ...]
    """The keys whose values vary from cell to cell."""
    soil: SoftSoil | None = None
    """The constants of its law at its mean stress at rest, if it is soft soil."""


@dataclass(frozen=True, eq=False)
class GroundMaterial:
    """A material's values by their keys in the case. The ground's `Geometry` says where it lies.

    `numbers` holds the uniform values, and `fields` those that vary from cell to cell. Together they give the
    stiffness in one of its forms, and the flow in one.
    """

    name: str
    dimension: int
    numbers: Mapping[str, float | tuple[float, ...]]
    fields: Mapping[str, Variation]
    fluid_viscosity: float = 1e-3
    fluid_unit_weight: float = 9810.0

    @cached_property
    def means(self) -> dict[str, Any]:
        """All values by their keys, with each field replaced by its mean."""
        return {**self.numbers, **{key: field.mean for key, field in self.fields.items()}}

    @property
    def is_soft(self) -> bool:
        return is_soft(self.means)

    @property
    def law(self) -> Law:
        return law_of(self.means)

    def values(self, cells: tuple[Array, ...], *only: str) -> dict[str, Any]:
        """Return the values by key on a block of cells. If keys are given, other fields are left out."""
        drawn = {key: field.values(cells) for key, field in self.fields.items() if key in only or not only}
        return {**self.numbers, **drawn}

    def describe(self, stress: float) -> Description:
        """Return the typical values at a vertical effective stress at rest, which only soft soil needs."""
        nominal = self.coefficients(self.means, stress)
        mu, lam = float(nominal.shear_modulus), float(nominal.lame_lambda)
        mobility = tuple(float(k) for k in nominal.mobility)
        return Description(
            name=self.name,
            young_modulus=mu * ((3 * lam + 2 * mu) / (lam + mu)),
            poisson_ratio=lam / (2 * (lam + mu)),
            shear_modulus=mu,
            lame_lambda=lam,
            constrained_modulus=lam + 2 * mu,
            mobility=mobility,
            cv=tuple(float(k / nominal.capacity) for k in mobility),
            biot_coefficient=float(nominal.biot_coefficient),
            storage=float(nominal.storage),
            secondary_viscosity=float(nominal.secondary_viscosity),
            fields=tuple(self.fields),
            soil=soil_values(self.means, stress) if self.is_soft else None,
        )

    def coefficients(self, given: Mapping[str, Any], stress: Value) -> Coefficients:
        """Return the coefficients that follow from the given values and the stress at rest."""
        if self.is_soft:
            given = {**given, "mv": 1 / virgin_modulus(soil_values(given, stress))}
        mu, lam = _lame_coefficients(given)
        storage = given["storage"] + given.get("specific_storage", 0.0) / self.fluid_unit_weight
        without_flow = Coefficients(
            mu, lam, (), given["biot_coefficient"], storage, given["secondary_viscosity"]
        )
        (key,) = given.keys() & {"permeability", "conductivity", "mobility", "cv"}
        if key == "cv":
            factor = without_flow.capacity
        else:
            factor = 1 / {"permeability": self.fluid_viscosity, "conductivity": self.fluid_unit_weight}.get(
                key, 1
            )
        if isinstance(given[key], tuple):
            mobility = tuple(factor * value for value in given[key])
        else:
            mobility = (factor * given[key],) * self.dimension
        return without_flow._replace(mobility=mobility)


def _lame_coefficients(given: Mapping[str, Any]) -> tuple[Value, Value]:
    """Return `mu` and `lambda`. A column depends on `lambda + 2 mu` alone, and needs no Poisson's ratio."""
    if "bulk_modulus" in given:
        return _from_bulk_modulus(given["bulk_modulus"], given)
    if "shear_modulus" in given:
        return given["shear_modulus"], given["lame_lambda"]
    nu = given.get("poisson_ratio", 0.0)
    if "young_modulus" in given:
        mu = given["young_modulus"] / (2 * (1 + nu))
    else:
        mu = (1 - 2 * nu) / (2 * (1 - nu)) / given["mv"]
    return mu, mu * (2 * nu / (1 - 2 * nu)) if np.any(nu) else 0.0


def _from_bulk_modulus(bulk: Value, given: Mapping[str, Any]) -> tuple[Value, Value]:
    if "poisson_ratio" in given:
        nu = given["poisson_ratio"]
        return 1.5 * bulk * (1 - 2 * nu) / (1 + nu), 3 * bulk * nu / (1 + nu)
    young = given.get("young_modulus")
    mu = given["shear_modulus"] if young is None else 3 * bulk * young / (9 * bulk - young)
    return mu, np.maximum(bulk - 2 * mu / 3, 0.0)
