"""What a search is asked: a key with its range, and a result with its target."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from consol.case import Case, load_case
from consol.case.reading.messages import listed, shown, suggestion
from consol.case.reading.units import LENGTH, RATIO, STRESS, TIME, Dimension
from consol.errors import CaseError
from consol.output.consolidation_times import time_to_degree
from consol.output.result import Result
from consol.simulation.observers.registry import added_columns, added_numbers
from consol.studies.varied import Varied, quantity_of, reported, value_text, with_values

Given = float | str

_LOGARITHMIC = 20
_ABOUT_THE_RUN = (
    *("steps", "iterations_max", "iterations_total", "mass_balance_error", "unknowns", "solve_seconds"),
    *("ranks", "threads", "format"),
)


def _pair(given: str | Mapping[str, Any], what: str, form: str) -> tuple[str, Any]:
    if isinstance(given, str) and "=" in given:
        name, _, value = given.rpartition("=")
        return name.strip(), value.strip()
    if isinstance(given, Mapping) and len(given) == 1:
        return next(iter(given.items()))
    raise CaseError(f"{what}: found {shown(given)}; expected one {form}")


@dataclass(frozen=True)
class Range:
    """The ends are values of the key. For several numbers they are the largest, or if plain a factor."""

    case: Case
    varied: Varied
    low: float
    high: float
    is_factor: bool

    @classmethod
    def of(cls, case: Case, vary: str | Mapping[str, Sequence[Given]]) -> Range:
        form = 'KEY=LOW:HIGH, like "drain.0.spacing=1 m:3 m"'
        key, given = _pair(vary, "vary", form)
        varied = Varied.of(case, key)
        ends = [end.strip(" \"'") for end in given.split(":")] if isinstance(given, str) else given
        if not isinstance(ends, Sequence) or len(ends) != 2:
            raise CaseError(f"vary: found {shown(given)}; expected {form}")
        try:
            read = sorted(quantity_of(case, end, varied.dimensions[0]) for end in ends)
        except CaseError as error:
            raise CaseError(f"vary: {error}") from None
        (low, _), (high, _) = read
        has_unit = any(has_unit for _, has_unit in read)
        if has_unit and any(value and not own for value, own in read):
            raise CaseError(f"vary: found {shown(given)}; give each end its unit")
        if low == high:
            raise CaseError(f"vary: found {shown(given)}, whose ends are the same")
        if not varied.is_one_number and varied.largest == 0:
            raise CaseError(f"{case.origin}: {varied.name} is 0 throughout, which no factor changes")
        return cls(case, varied, low, high, not (varied.is_one_number or has_unit))

    @property
    def unit(self) -> str:
        return "" if self.is_factor else self.varied.dimensions[0].unit

    def value_at(self, share: float) -> float:
        if share in (0, 1):
            return self.high if share else self.low
        if self.high > _LOGARITHMIC * self.low > 0:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def _overrides(self, share: float) -> dict[str, Any]:
        value, varied = self.value_at(share), self.varied
        if varied.is_one_number:
            return varied.changed(lambda _: value)
        return varied.changed(lambda own: own * value / (1 if self.is_factor else varied.largest))

    def values_at(self, share: float) -> dict[str, Any]:
        return {key: reported(value) for key, value in self._overrides(share).items()}

    def case_at(self, share: float, with_readings: bool = False) -> Case:
        """Readings and output times stay only if the run still holds them."""
        overrides = self._overrides(share)
        case = self.case
        if end := overrides.get("time.end"):
            case = load_case(case, {"output.times": [t for t in case.output.times or () if t <= end] or None})
        if with_readings:
            with suppress(CaseError):
                return with_values(case, overrides)
        return with_values(case.model_copy(update={"observation": ()}), overrides)

    def text(self, share: float) -> str:
        value = value_text(self.case, self.value_at(share), self.unit)
        return f"{self.varied.name} {'times' if self.is_factor else '='} {value}"


@dataclass(frozen=True)
class Target:
    case: Case
    name: str
    value: float
    dimension: Dimension

    @classmethod
    def of(cls, case: Case, target: str | Mapping[str, Given]) -> Target:
        name, given = _pair(target, "target", 'NAME=VALUE, like "settlement=250 mm"')
        dimension = _dimension_of(case, name)
        try:
            value = quantity_of(case, given.strip("\"'") if isinstance(given, str) else given, dimension)[0]
        except CaseError as error:
            raise CaseError(f"target {shown(name)}: {error}") from None
        return cls(case, name, value, dimension)

    def read(self, result: Result, trial: str) -> float:
        history = result.history
        figures = {name: value for name, value in result.summary.items() if type(value) in (int, float)}
        figures |= {name: column[-1] for name, column in history.items()}
        figures |= {f"{probe.name}.settlement": -figures[f"{probe.name}.uz"] for probe in self.case.probe}
        if re.fullmatch(r"t\d\d", self.name):
            degree = int(self.name[1:]) / 100
            figures[self.name] = time_to_degree(history["time"], history["degree_of_consolidation"], degree)
        if not math.isfinite(figures.get(self.name, math.nan)):
            raise CaseError(f"target: with {trial}, the run has no {self.name}")
        return float(figures[self.name])

    def text(self, value: float) -> str:
        return f"{self.name} = {value_text(self.case, value, self.dimension.unit)}"


def result_dimensions(case: Case) -> dict[str, Dimension]:
    """Return the columns of a run's history and the numbers in its summary, with their dimensions."""
    at_probes = {"settlement": LENGTH, "p": STRESS} | {f"u{axis}": LENGTH for axis in case.axes}
    results = {"settlement": LENGTH, "mean_pressure": STRESS, "degree_of_consolidation": RATIO, "time": TIME}
    results |= added_columns(case) | added_numbers(case)
    results |= {f"{probe.name}.{name}": own for probe in case.probe for name, own in at_probes.items()}
    if case.exact:
        results |= {"error.p": RATIO, "error.u": RATIO}
    if case.domain.tolerance is not None:
        results["estimated_error"] = RATIO
    return results | dict.fromkeys(_ABOUT_THE_RUN, RATIO)


def _dimension_of(case: Case, name: str) -> Dimension:
    """Return the dimension of a result, and refuse a name that the case has no result for."""
    results = result_dimensions(case)
    if name in results or re.fullmatch(r"t\d\d", name):
        return results.get(name, TIME)
    known = list(results)
    if name == "residual_settlement":
        raise CaseError("target: residual_settlement needs [time] handover, the time from which it counts")
    raise CaseError(
        f"target: no result is called {shown(name)}.{suggestion(name, known)} "
        f"The results are {listed(['t50', 't90', *known[:20]], 'and')}"
    )
