"""Rough scales of a problem, from its materials' means."""

import math
from dataclasses import dataclass

import numpy as np

from consol.problem.problem import Problem

_NEGLIGIBLE, _ENDLESS = 1e-8, 1e8
"""These multiply the fastest and the slowest time, to give an undrained and a drained step."""
_LEAST_STRAIN = 1e-8


@dataclass(frozen=True)
class Scales:
    """The typical lengths, moduli and times of a problem, in SI, which scale its steps and its tolerances."""

    length: float
    """The longest side of the ground."""
    volume: float
    softest: float
    """The least constrained modulus."""
    stiffest: float
    """The greatest constrained modulus."""
    fastest: float
    """The shortest time in which anything changes; infinite if nothing does."""
    skin_time: float
    """The time until which less than 2% of the thinnest layer can have drained."""
    slowest: float
    """A bound on the time that the slowest material takes to consolidate."""
    viscous: bool
    """Whether any material has a secondary viscosity."""
    creeps: bool
    """Whether any soft soil creeps."""
    least_strain: float
    """The strain below which the round-off of soft soil's stress at rest would show. Less counts as none."""

    @classmethod
    def of(cls, problem: Problem) -> Scales:
        grid, ground = problem.grid, problem.ground
        materials = [ground.descriptions[number] for number in ground.visible]
        extents = [high - low for low, high in grid.box]
        moduli = [material.constrained_modulus for material in materials]
        mobilities = [k for material in materials for k in material.mobility if k > 0]
        creep = [m.secondary_viscosity / m.constrained_modulus for m in materials if m.secondary_viscosity]
        compliance = 1 / min(moduli) + max(material.storage for material in materials)
        cell = min(float(widths.min()) for widths in grid.widths)
        edges = (lines[[0, *ground.interfaces(a), -1]] for a, lines in enumerate(grid.lines))
        layer = min(float(np.diff(lines).min()) for lines in edges)
        quickest = max(k * material.constrained_modulus for material in materials for k in material.mobility)
        radial = [0.02 / (drain.conductance * quickest) for drain in ground.drains if quickest]
        return cls(
            skin_time=min([*radial, 3e-4 * min([*creep, layer**2 / quickest if quickest else math.inf])]),
            length=max(extents),
            volume=grid.volume_of(grid.box),
            softest=min(moduli),
            stiffest=max(moduli),
            fastest=min(creep + [cell**2 / (k * max(moduli)) for k in mobilities], default=math.inf),
            slowest=max(creep + [max(extents) ** 2 * compliance / k for k in mobilities], default=1.0),
            viscous=bool(creep),
            creeps=any(material.soil.creep for material in materials if material.soil),
            least_strain=_LEAST_STRAIN if ground.is_soft else 0.0,
        )

    @property
    def negligible_step(self) -> float:
        """A step that gives the undrained state. In viscous ground, zero would leave p undefined."""
        return self.fastest * _NEGLIGIBLE if self.viscous else 0.0

    @property
    def endless_step(self) -> float:
        """A step that gives the drained state."""
        return self.slowest * _ENDLESS
