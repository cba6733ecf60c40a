"""Units in which people can read a time, a length or a pressure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consol.arrays import Array


@dataclass(frozen=True)
class Unit:
    """Divide SI values by `size` to have them in this unit."""

    symbol: str
    size: float

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.symbol or 'case units'})"

    def text(self, value: float, digits: int = 3) -> str:
        rounded = float(f"{value / self.size:.{digits}g}") + 0.0
        return f"{rounded:.{max(digits, 6)}g} {self.symbol}".rstrip()


_DAY = 86400.0
YEAR = 365.25 * _DAY
# Each unit, with the least magnitude that is shown in it.
_TIMES = (
    (Unit("years", YEAR), 2 * YEAR),
    (Unit("days", _DAY), 2 * _DAY),
    (Unit("h", 3600.0), 7200.0),
    (Unit("min", 60.0), 600.0),
    (Unit("s", 1.0), 0.0),
)
_LENGTHS = ((Unit("m", 1.0), 1.0), (Unit("mm", 1e-3), 1e-4), (Unit("µm", 1e-6), 1e-8), (Unit("m", 1.0), 0.0))
_PRESSURES = ((Unit("MPa", 1e6), 2e6), (Unit("kPa", 1e3), 1e3), (Unit("Pa", 1.0), 0.0))


def _unit_for(values: Array | float, choices: Sequence[tuple[Unit, float]]) -> Unit:
    magnitudes = np.abs(np.asarray(values, float))
    largest = magnitudes[np.isfinite(magnitudes)].max(initial=0.0)
    return next(unit for unit, least in choices if largest >= least)


@dataclass(frozen=True)
class DisplayUnits:
    """Chooses readable units for a case, or none if its numbers need not be SI."""

    si: bool

    def fixed(self, symbol: str) -> Unit:
        return self._named(Unit(symbol, 1.0))

    def time(self, seconds: Array | float) -> Unit:
        return self._named(_unit_for(seconds, _TIMES))

    def length(self, metres: Array | float) -> Unit:
        return self._named(_unit_for(metres, _LENGTHS))

    def pressure(self, pascals: Array | float) -> Unit:
        return self._named(_unit_for(pascals, _PRESSURES))

    def moment(self, seconds: float) -> str:
        return ("" if self.si else "t = ") + self.text(seconds, "s", 3)

    def text(self, values: float | Sequence[float], symbol: str = "", digits: int = 4) -> str:
        """Values in the SI unit `symbol`. Times and pressures get the unit that suits their size."""
        choose, array = {"Pa": self.pressure, "s": self.time}.get(symbol), np.atleast_1d(values)
        unit = choose(array) if choose else self.fixed(symbol)
        numbers = ", ".join(Unit("", unit.size).text(value, digits) for value in array)
        return f"{numbers if len(array) == 1 else f'({numbers})'} {unit.symbol}".rstrip()

    def _named(self, unit: Unit) -> Unit:
        return unit if self.si else Unit("", 1.0)
