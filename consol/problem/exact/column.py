"""Terzaghi's column, with or without secondary consolidation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array
from consol.problem.exact.response import Excitation, Transfer, Unforced, spread_over
from consol.problem.exact.soil import ExponentialProfile, UniformGround


@dataclass(frozen=True, eq=False)
class ExactColumn(Unforced):
    """A laterally confined layer on a held base, under a pressure Q on its top.

    The total stress `M w' - alpha p` is -Q at every height. So the pore pressure is its
    undrained value, plus a profile from each drained face that restores the value there.
    """

    soil: UniformGround
    heights: tuple[float, float]
    loads: tuple[Excitation, ...]
    drained: Mapping[int, Excitation]
    """The pore pressure on the bottom (0) and the top (1), where they are drained."""
    prescribes = False

    def pressure(self, points: tuple[Array, ...], time: float) -> Array:
        return self._superpose(self._loaded_pressure, self._pressure_from, points, time)

    def displacement(self, component: int, points: tuple[Array, ...], time: float) -> Array:
        if component != len(points) - 1:
            return spread_over(points, 0, 0.0)
        return self._superpose(self._loaded_heave, self._heave_from, points, time)

    def _superpose(
        self, loaded: Transfer, from_face: Transfer, points: tuple[Array, ...], time: float
    ) -> Array:
        parts = [load.response(loaded, time, points[-1]) for load in self.loads]
        for end, pressure in self.drained.items():
            if pressure.amplitude:
                parts.append(pressure.response(from_face, time, end, points[-1]))
        return spread_over(points, len(points) - 1, sum(parts))

    def _loaded_pressure(self, z: Array, s: Array) -> Array:
        relief = sum(self._pressure_from(end, z, s) for end in self.drained)
        return np.asarray(self._undrained(s) * (1 - relief))

    def _loaded_heave(self, z: Array, s: Array) -> Array:
        relief = sum(self._heave_from(end, z, s) for end in self.drained)
        strain = (self.soil.biot_coefficient * self._undrained(s) - 1) / self.soil.modulus(s)
        return np.asarray(strain * (z - self.heights[0]) - self._undrained(s) * relief)

    def _undrained(self, s: Array) -> Array:
        """Return the undrained pore pressure under a unit load."""
        alpha = self.soil.biot_coefficient
        return np.asarray(alpha / (alpha**2 + self.soil.storage * self.soil.modulus(s)))

    def _profile(self, s: Array) -> ExponentialProfile:
        bottom, top = self.heights
        return ExponentialProfile(self.soil.decay(-1, s), top - bottom, open_end=len(self.drained) == 2)

    def _pressure_from(self, end: int, z: Array, s: Array) -> Array:
        """Return the response of the pressure to a unit pore pressure on one face."""
        return self._profile(s).value(np.abs(z - self.heights[end]))

    def _heave_from(self, end: int, z: Array, s: Array) -> Array:
        profile = self._profile(s)
        integral = profile.integral(np.abs(z - self.heights[end]))
        from_base = profile.integral(profile.length) - integral if end else integral
        return np.asarray(self.soil.biot_coefficient / self.soil.modulus(s) * from_base)
