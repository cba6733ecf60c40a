"""Warnings about values that are allowed, but are most likely in another unit than SI."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass

from consol.case.reading import units
from consol.case.schema.case import Case
from consol.case.schema.material import STIFFNESS_KEYS, Material
from consol.case.schema.observation import Observation
from consol.case.schema.table import Table
from consol.case.schema.values.histories import STEPS_PER_PERIOD, HistoryTable, Sine
from consol.case.schema.values.keys import Rate
from consol.case.schema.values.varying import Gradient, RandomField

Stated = Set[tuple[units.Dimension, float]]

# The softest peat has a modulus of some 100 kPa, and the most open gravel a permeability of 1e-7 m².
_SOFTEST_SOIL = 1e5
_MOST_OPEN_GRAVEL = 1e-7
# Ground as open as gravel is also as stiff as gravel, unless it is a foam, which is softer than any soil.
_FINEST_GRAVEL = 1e-9
_SOFTEST_GRAVEL = 1e7
_SOFTEST_FOAM = 1e4
_TIGHTEST_CONDUCTIVITY = 1e-15
_SHORTEST_TIME = 1e-3  # of the run
_DAY = 86400.0


@dataclass(frozen=True)
class _Slip:
    """Plain numbers of a size above `low` and below `high` were most likely meant in another unit."""

    low: float
    high: float
    question: str
    """The text of the question, in which {0} stands for the number."""


def _meant(low: float, high: float, *others: str) -> _Slip:
    return _Slip(low, high, "did you mean " + " or ".join(f'"{{0:g}} {unit}"' for unit in others) + "?")


_BY_UNIT = {
    "Pa": (_meant(0, 1000, "kPa"),),
    "N/m³": (_meant(0, 100, "kN/m3"), _Slip(900, 3000, "if it is a density in kg/m³, multiply it by 9.81")),
    "m/s": (_meant(0.99, math.inf, "m/day"),),
    "m²/s": (_meant(0.0099, math.inf, "m2/yr"),),
    "m³/s": (_meant(0.099, math.inf, "m3/yr", "m3/day"),),
}
_BY_KEY = {
    # Beside other units, a load of 1 is most likely scaled by its history.
    "pressure": (_meant(1, 1000, "kPa"),),
    "storage": (_Slip(0.99e-6, math.inf, 'did you mean specific_storage = "{0:g} 1/m", or "{0:g} 1/kPa"?'),),
    "viscosity": (_meant(0.1, 2, "mPa.s"),),
    "rate": (_meant(0.99, math.inf, "m3/day"),),
    **dict.fromkeys(("diameter", "smear_diameter", "width", "thickness"), (_meant(2.9, math.inf, "mm"),)),
    **dict.fromkeys(STIFFNESS_KEYS, ()),  # These are judged together with the flow.
}


def plausibility_warnings(case: Case, stated: Stated) -> Iterator[str]:
    """Yield the warnings. `stated` holds the values written with a unit, which are taken at their word."""
    for number, drain in enumerate(case.drain):
        if drain.smear_ratio and drain.smear_ratio < 1:
            yield (
                f"drain.{number}.smear_ratio: {drain.smear_ratio:g} makes the smeared ground more permeable "
                "than the rest; the ratio is undisturbed over smeared, usually 2 to 5"
            )
    for key, table in case.histories.items():
        if isinstance(table, Sine):
            steps = (case.time.steps or math.inf) * table.period / (case.time.end - case.time.start)
            if steps < STEPS_PER_PERIOD / 2:
                yield f"{key}: {steps:.2g} steps to a period follow it poorly; give about {STEPS_PER_PERIOD}"
        elif table.times[0] > case.time.end:
            yield (
                f"{key}: it starts at the time {table.times[0]:g}, after the run ends, so that its first "
                "factor holds throughout; its times count from 0, and are not dates"
            )
    if not case.is_si or (case.exact and case.exact.solution in ("sponge", "manufactured")):
        return
    for number, material in enumerate(case.material):
        for warning in (*_stiffness(material, stated), *_flow(material, stated)):
            yield f"material.{number}.{warning}"
    yield from _values_as_factors(case)
    numbers = [number for key, table in case.entries.items() for number in _plain_numbers(key, table, stated)]
    # One warning for a key is enough.
    found: dict[str, str] = {}
    for key, unit, value, history in numbers:
        if key not in found and (question := _question(case, key, unit, value, history, stated)):
            found[key] = question
    yield from (f"{key}: {question}" for key, question in found.items())


def _values_as_factors(case: Case) -> Iterator[str]:
    for number, load in enumerate(case.load):
        factor = max(map(abs, load.history.factors)) if isinstance(load.history, HistoryTable) else 1.0
        pressure = abs(load.pressure or 0.0)
        # A pressure of 1 kPa is there to be scaled.
        if factor >= 20 and pressure > 1e3 and factor * pressure >= 1e6:
            yield (
                f"load.{number}.history: its factors reach {factor:g}, and so the load "
                f"{factor * pressure / 1e6:g} MPa; for pressures, give a unit and leave pressure out"
            )


def _plain_numbers(
    key: str, table: Table, stated: Stated
) -> Iterator[tuple[str, str, float, HistoryTable | None]]:
    """Yield the key, SI unit and value of each number given without a unit, and any history it is in."""
    with_unit = {(kind.unit, number) for kind, number in stated}
    with_unit |= {(Rate.unit, number) for kind, number in stated if kind in units.RATES.values()}
    for name, unit in table.key_units().items():
        value = getattr(table, name)
        numbers: list[tuple[str, float, HistoryTable | None]] = []
        if not unit or name not in table.model_fields_set:
            continue
        if isinstance(table, Observation) and name == "error":
            unit = table.dimension.unit
        if isinstance(value, HistoryTable):
            # A file has one unit for all its times.
            numbers = [("s", time, value) for time in (value.times[-1:] if value.file else value.times)]
        elif isinstance(value, Table) and not isinstance(value, Gradient | RandomField):
            yield from _plain_numbers(f"{key}.{name}", value, stated)
        else:
            numbers = [(unit, number, None) for number in _numbers(value)]
        yield from ((f"{key}.{name}", *number) for number in numbers if number[:2] not in with_unit)


def _question(
    case: Case, key: str, unit: str, value: float, history: HistoryTable | None, stated: Stated
) -> str | None:
    if unit == "s":
        if not stated or not _is_too_soon(case, key, value, stated):
            return None
        if history and history.file:
            return (
                f"the first column of {history.file.name} is read as seconds, so that it ends after "
                f"{value:g} s; for another unit, write the header like: time (days),{history.column.heading}"
            )
        return f'{value:g} is read as seconds; did you mean "{value:g} days"?'
    if unit == "Pa" and not stated and not any(material.is_soft for material in case.material):
        return None
    slips = _BY_KEY.get(key.rpartition(".")[2], _BY_UNIT.get(unit, ()))
    if key.endswith(".displacement"):
        slips = (_meant(0.2 * _height(case), math.inf, "mm"),)
    if key.endswith(".error") and unit == "m":
        slips = (_meant(0.99, math.inf, "mm"),)
    for slip in slips:
        if slip.low < abs(value) < slip.high:
            return f"{value:g} is read as {unit}; {slip.question.format(value)}"
    return None


def _is_too_soon(case: Case, key: str, time: float, stated: Stated) -> bool:
    """Tell whether next to nothing happens in so many seconds, while so many days would make sense."""
    end = case.time.end
    if key == "time.end":
        drained = max(min(map(_rough_cv, case.material)) * time, 0.0) / _height(case) ** 2
        return 0 < time < 3600 and drained < 1e-4
    in_days = time < 3600 or time * _DAY <= end
    return (units.TIME, end) in stated and 0 < time < _SHORTEST_TIME * end and in_days


def _height(case: Case) -> float:
    low, *_, high = case.domain.z or case.domain.z_lines or (0.0, 1.0)
    return high - low


def _rough_cv(material: Material) -> float:
    conductivity = _typical(material.conductivity) or 0.0
    mobility = _typical(material.mobility) or (_typical(material.permeability) or 0.0) * 1e3
    return _typical(material.cv) or (mobility + conductivity / 1e4) * (_modulus(material) or 1e6)


def _numbers(value: object) -> list[float]:
    """Return the numbers in a key's value. A random field counts with its mean."""
    if isinstance(value, RandomField):
        return _numbers(value.mean or value.scale)
    if isinstance(value, Gradient):
        return _numbers((value.top, value.bottom))
    if isinstance(value, tuple):
        return [number for item in value for number in _numbers(item)]
    return [value] if isinstance(value, float) else []


def _typical(value: object) -> float | None:
    return max(_numbers(value), default=None)


def _modulus(material: Material) -> float | None:
    mv = _typical(material.mv)
    return (
        1 / mv if mv else _typical(material.young_modulus or material.shear_modulus or material.bulk_modulus)
    )


def _stiffness(material: Material, stated: Stated) -> Iterator[str]:
    is_open = (_typical(material.permeability) or 0) >= _MOST_OPEN_GRAVEL / 10
    if (_modulus(material) or _SOFTEST_SOIL) >= (_SOFTEST_FOAM if is_open else _SOFTEST_SOIL):
        return
    key = material.given("young_modulus", "shear_modulus", "bulk_modulus", "mv")[0]
    value = _typical(getattr(material, key))
    dimension, meant = (
        (units.COMPLIANCE, ("m2/kN", "m2/MN")) if key == "mv" else (units.STRESS, ("kPa", "MPa"))
    )
    if (dimension, value) not in stated:
        yield (
            f"{key}: {value:g} is read as {dimension.unit}, which is softer than any soil; "
            f'did you mean "{value:g} {meant[0]}" or "{value:g} {meant[1]}"?'
        )


def _flow(material: Material, stated: Stated) -> Iterator[str]:
    permeability, conductivity = _typical(material.permeability), _typical(material.conductivity)
    if permeability and (units.PERMEABILITY, permeability) not in stated:
        soft_soil = _SOFTEST_SOIL <= (_modulus(material) or 0) < _SOFTEST_GRAVEL
        if permeability > _MOST_OPEN_GRAVEL or (soft_soil and permeability >= _FINEST_GRAVEL):
            yield (
                f"permeability: {permeability:g} is read as m², which is as open as gravel or more; "
                f'did you mean conductivity = "{permeability:g} m/s"?'
            )
    if (
        conductivity
        and conductivity < _TIGHTEST_CONDUCTIVITY
        and (units.CONDUCTIVITY, conductivity) not in stated
    ):
        yield (
            f"conductivity: {conductivity:g} is read as m/s, which is tighter than any soil; "
            f'did you mean permeability = "{conductivity:g} m2"?'
        )
