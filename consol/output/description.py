"""A case in words, for `check` and the report. It follows the schema, so a new key needs no code here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from consol.case import Case, FileField, HistoryTable
from consol.case.reading.units import RATES
from consol.case.reference import unit_of
from consol.case.saving import callable_name
from consol.case.schema.table import Table
from consol.case.schema.values.geometry import AXES
from consol.output.at_rest import levels_at_rest, loaded_vertical
from consol.output.units import YEAR, DisplayUnits
from consol.problem.grid.tensor import Grid
from consol.problem.ground.material import Description
from consol.problem.problem import Problem

_KINDS = {1: "one dimension", 2: "plane strain", 3: "three dimensions"}
_MOST_VALUES = 16
_ROUND_OFF = 1e-10
_PLACE_DIGITS = 10
"""Enough for coordinates on a map grid."""


@dataclass(frozen=True)
class Section:
    """Each row has a label, and texts by heading. A table that stands alone is one row without a label."""

    title: str
    rows: Mapping[str, Mapping[str, str]]
    note: str = ""


def kind_of(grid: Grid) -> str:
    return "axisymmetry, with x as the radius" if grid.axisymmetric else _KINDS[grid.dimension]


def describe(case: Case, problem: Problem) -> dict[str, Section]:
    """Return a section for each table, by name and in the schema's order. Most are left out at defaults."""
    words, sections, defaults = _Words(case), {}, Case.model_fields
    for key, title, entries in case.tables():
        if key == "domain":
            sections["grid"] = words.grid(problem)
        elif (
            key == "solver" or (key == "fluid" and case.is_si) or getattr(case, key) != defaults[key].default
        ):
            sections[key] = words.section(key, title, entries)
        if key == "material":
            sections["derived"] = words.derived(problem)
            sections["at rest"] = words.at_rest(problem)
    return {
        key: section
        for key, section in sections.items()
        if any(any(row.values()) for row in section.rows.values())
    }


def _heading(key: str) -> str:
    words = key.replace("_", " ").replace("lame ", "Lamé's ")
    for name in ("Young", "Poisson", "Biot"):
        words = words.replace(name.lower(), f"{name}'s")
    return words


class _Words:
    """Writes the sections of one case, in its units."""

    def __init__(self, case: Case) -> None:
        self._case, self._units = case, DisplayUnits(case.is_si)

    def grid(self, problem: Problem) -> Section:
        grid = problem.grid
        rows = {
            name: {"range": self._span(*limits), "cell size": self._span(widths.min(), widths.max(), 3)}
            for name, limits, widths in zip(grid.names, grid.box, grid.widths, strict=True)
        }
        note = f"{' x '.join(map(str, grid.shape))} cells, in {kind_of(grid)}"
        if tolerance := self._case.domain.tolerance:
            note += f"; a run refines its first grid until the error is under {100 * tolerance:g}%"
        return Section("Grid", rows, note)

    def section(self, key: str, title: str, entries: Mapping[str, Table]) -> Section:
        """Describe one table. A number that every entry leaves at its default is stated once, in the note."""
        rows = {
            label: {name: self._value(f"{key}.{label}.{name}".replace("..", "."), v) for name, v in entry}
            for label, entry in entries.items()
        }
        label, first = next(iter(entries.items()))
        fields, names, usual = type(first).model_fields, [], []
        is_rigid = key == "load" and any(load.rigid for load in self._case.load)
        for name in sorted(fields, key=lambda name: (name not in ("name", "face"), name == "history")):
            default = fields[name].default
            if (
                not label
                or isinstance(default, str)
                or (is_rigid and name == "tilts")
                or any(getattr(e, name) != default for e in entries.values())
            ):
                names.append(name)
            elif isinstance(default, float):
                usual.append(f"{_heading(name)} {rows[label][name]}")
        shown = {label: {_heading(name): row[name] for name in names} for label, row in rows.items()}
        return Section(title, shown, f"for each: {', '.join(usual)}" if usual else "")

    def derived(self, problem: Problem) -> Section:
        ground = problem.ground
        rows = {str(n): dict(self._derived(material)) for n, material in enumerate(ground.descriptions)}
        notes = []
        if ground.has_fields:
            notes.append("a field counts with its mean")
        if ground.is_soft:
            notes.append("soft soil is at its mean preconsolidation, on its virgin line")
        if ground.is_random:
            notes.append(f"this is one realisation, with the seed {self._case.seed}")
        return Section("What follows from the materials", rows, "; ".join(notes))

    def at_rest(self, problem: Problem) -> Section:
        text, plan, rows = self._units.text, loaded_vertical(problem), {}
        levels = list(levels_at_rest(problem, plan)) if problem.ground.is_soft else []
        # An effective stress is the difference of two sums, which cancel at the bed of open water.
        noise = _ROUND_OFF * max((abs(level.stress) for level in levels), default=0.0)

        def cleaned(stress: float) -> str:
            return text(stress if abs(stress) > noise else 0.0, "Pa")

        for level in levels:
            row = {"effective stress": cleaned(level.stress)}
            if level.preconsolidation is not None:
                row["preconsolidation"] = cleaned(level.preconsolidation)
                row["OCR"] = (
                    text(level.preconsolidation / level.stress, "", 3) if level.stress > noise else ""
                )
            rows[f"z {text(level.z, 'm', _PLACE_DIGITS)}, {level.material}"] = row
        centres = zip(problem.grid.names, problem.grid.centres, plan, strict=False)
        place = ", ".join(f"{name} = {text(along[cell[0]], 'm', 8)}" for name, along, cell in centres)
        return Section("Vertical stresses at rest", rows, place and f"on the vertical at {place}")

    def _derived(self, material: Description) -> Iterator[tuple[str, str]]:
        def flow(values: tuple[float, ...], factor: float, symbol: str) -> str:
            return self._units.text([v * factor for v in values[: 1 if len(set(values)) == 1 else 3]], symbol)

        text, si = self._units.text, self._units.si
        yield "name", material.name
        yield "constrained modulus", text(material.constrained_modulus, "Pa")
        yield "mv", text((1e6 if si else 1) / material.constrained_modulus, "m²/MN")
        if len(self._case.axes) > 1:
            yield "E", text(material.young_modulus, "Pa")
            yield "nu", text(material.poisson_ratio)
        yield "mobility", flow(material.mobility, 1, "m²/(Pa s)")
        if si:
            yield "conductivity", flow(material.mobility, self._case.fluid.unit_weight, "m/s")
        cv = flow(material.cv, 1, "m²/s")
        yield "cv", f"{cv} = {flow(material.cv, YEAR, 'm²/year')}" if si else cv

    def _value(self, key: str, value: Any) -> str:
        match value:
            case None:
                return ""
            case bool():
                return "yes" if value else "no"
            case FileField():
                return f"field from {value.file.name}"
            case HistoryTable():
                return self._history(value)
            case Table():
                parts = ((name, self._value(f"{key}.{name}", item)) for name, item in value)
                return ", ".join(f"{_heading(name)} {text}" for name, text in parts if text)
            case tuple() if key.endswith(".readings"):
                first, last = (self._units.text(value[row][0], "s", 6) for row in (0, -1))
                return f"{len(value):,}, from {first} to {last}"
            case float() if key.startswith("observation.") and key.endswith(".error"):
                return self._units.text(value, self._case.observation[int(key.split(".")[1])].dimension.unit)
            case (float(), float()) if key.rpartition(".")[2] in AXES:
                return self._span(*value)
            case tuple() if len(value) > _MOST_VALUES:
                return f"{len(value):,} values"
            case tuple() if unit_of(key) == "s" or not all(isinstance(item, float) for item in value):
                return ", ".join(self._value(key, item) for item in value)
            case float() | tuple():
                symbol = (
                    RATES[self._case.domain.flow_dimension].unit if key.endswith(".rate") else unit_of(key)
                )
                return self._units.text(value, symbol, _PLACE_DIGITS if symbol == "m" else 6)
            case dict():
                return ", ".join(f"{name} = {option}" for name, option in value.items())
        return callable_name(value) if callable(value) else str(value)

    def _span(self, low: float, high: float, digits: int = _PLACE_DIGITS) -> str:
        first, last = (self._units.text(value, "m", digits) for value in (low, high))
        return last if first == last else f"{first.removesuffix(' m')} to {last}"

    def _history(self, history: HistoryTable) -> str:
        text, times, factors = self._units.text, history.times, history.factors
        unit = history.column.dimension.unit
        if len(times) <= _MOST_VALUES:
            rows = zip(times, factors, strict=True)
            return "; ".join(f"{text(factor, unit, 6)} at {text(time, 's', 6)}" for time, factor in rows)
        return (
            f"{len(times):,} rows from {text(times[0], 's', 6)} to {text(times[-1], 's', 6)}, "
            f"between {text(min(factors), unit, 6)} and {text(max(factors), unit, 6)}"
        )
