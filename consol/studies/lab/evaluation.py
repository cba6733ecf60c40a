"""The values of soft soil that one test gives."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from consol.studies.lab.compression import Compression, Line, construct
from consol.studies.lab.plausibility import SCATTER, first_jump, implausible_values
from consol.studies.lab.specimen import YEAR, LoadStep, Specimen
from consol.studies.lab.time_curves import FACTOR_AT_90, RootTime, creep_line, root_time

USUAL_HEIGHT = 0.02

_NEAR_YIELD = 0.9
"""A step that starts from this share of the preconsolidation pressure counts as virgin."""
_CV_STEPS = 2
"""A material's cv is that just past its preconsolidation pressure, so only the first virgin steps count."""
_FEWEST_ROUNDINGS = 4
"""A change of void ratio of fewer steps of rounding than this may be off by a quarter or more."""
_ROUND_OFF = 1e-12
_MOST_CREEP = 0.12
"""C-alpha is unusual above this share of Cc. Peats reach about 0.07."""


@dataclass(frozen=True)
class StepRates:
    """The cv and the creep of one step, from its readings or else as the laboratory reports them."""

    cv: float
    creep_ratio: float
    root_time: RootTime | None = None
    creep_line: Line | None = None

    @property
    def standard_cv(self) -> float:
        """Return cv with the height at 50% consolidation, as laboratories give it."""
        if (start := self.root_time) is None or math.isnan(self.cv):
            return self.cv
        return self.cv * (1 - start.zero - (start.strain_90 - start.zero) * 50 / 90) ** 2


@dataclass(frozen=True)
class Evaluation:
    specimen: Specimen
    compression: Compression
    rates: list[StepRates]
    cv_steps: list[int]
    creep_steps: list[int]
    remarks: list[str]
    uncertain: set[str] = field(default_factory=set)
    """The keys of the values that a remark calls into question."""

    @property
    def values(self) -> dict[str, float]:
        """Return the values by the keys of a material, in SI. What the test cannot tell is NaN."""
        specimen, compression = self.specimen, self.compression
        creep = _median(self.rates[number].creep_ratio for number in self.creep_steps)
        ratios = {
            "compression": compression.virgin.slope if compression.virgin else math.nan,
            "recompression": compression.swelling.slope if compression.swelling else math.nan,
            "creep": creep,
        }
        lengths = [step.times[-1] for step in specimen.steps if len(step.times) and specimen.has_time_unit]
        return {
            "void_ratio": specimen.void_ratio,
            **{f"{name}_index": ratio * (1 + specimen.void_ratio) for name, ratio in ratios.items()},
            "preconsolidation_pressure": compression.preconsolidation,
            "cv": math.exp(_median(math.log(self.rates[number].cv) for number in self.cv_steps)),
            **{f"{name}_ratio": ratio for name, ratio in ratios.items()},
            "creep_time": _median(lengths),
            "unit_weight": specimen.unit_weight,
        }


def _median(values: Iterable[float]) -> float:
    return float(statistics.median(list(values) or [math.nan]))


def evaluate(specimen: Specimen, drained_faces: int) -> Evaluation:
    remarks, steps = list(specimen.remarks), specimen.steps
    compression = construct(steps, remarks)
    remarks += _remarks_on_rounding(specimen, compression)
    if math.isnan(specimen.void_ratio) and steps:
        remarks.append("no indices without a void ratio; the ratios stand in for them")
    height = specimen.height if specimen.height > 0 else USUAL_HEIGHT
    path = height / drained_faces if specimen.has_time_unit else math.nan
    rates = [
        _rates(step, path) if not number or step.stress > steps[number - 1].stress else _reported(step)
        for number, step in enumerate(steps)
    ]
    virgin = _virgin_steps(steps, compression)
    cv_steps = [number for number in virgin if rates[number].cv > 0][:_CV_STEPS]
    creep_steps = [number for number in virgin if rates[number].creep_ratio >= 0]
    if compression.virgin is None and (cv_steps or creep_steps):
        remarks.append("cv and creep are those of its only load, which may lie below yield")
    compression = _without_false_yield(specimen, compression, remarks)
    found = Evaluation(specimen, compression, rates, cv_steps, creep_steps, remarks)
    if any(rates[number].root_time for number in cv_steps) and not specimen.height > 0:
        specimen.warnings.append(f"the file gives no height, and cv assumes {USUAL_HEIGHT * 1e3:g} mm")
    remarks += specimen.warnings
    remarks += _remarks_on_rates(found, virgin)
    _check_plausibility(found)
    return found


def _check_plausibility(found: Evaluation) -> None:
    """Add the remarks on uncertain values. What no soil would do also gets a warning."""
    specimen, compression = found.specimen, found.compression
    if compression.recompression and compression.lacks_recompression:
        found.uncertain.add("preconsolidation_pressure")
        found.remarks.append(
            "the preconsolidation pressure is uncertain, and may be lower: no recompression branch was "
            f"measured, so the first load, {compression.recompression.start / 1e3:.4g} kPa, is assumed to "
            "lie on one"
        )
    if compression.recompression and specimen.steps[compression.first_loads[0]].strain < -SCATTER:
        found.uncertain.add("preconsolidation_pressure")
        found.remarks.append(
            "the preconsolidation pressure is uncertain, and may be higher: the specimen swelled under "
            "its first load, through which the recompression line is drawn"
        )
    implausible = implausible_values(found.values)
    found.uncertain.update(implausible)
    for text in filter(None, [first_jump(specimen, compression), *implausible.values()]):
        found.remarks.append(text)
        specimen.warnings.append(f"{specimen.name}: {text}")


def _without_false_yield(specimen: Specimen, compression: Compression, remarks: list[str]) -> Compression:
    """Take out the preconsolidation pressure where the curve's bend says nothing of the ground's past."""
    if specimen.is_remoulded:
        remarks.append(
            "no preconsolidation pressure: the specimen is remoulded, and its other values need not be "
            "those of the ground either"
        )
    elif specimen.is_swelling_test:
        remarks.append(
            "no preconsolidation pressure: this is a test of swelling or collapse, in which wetting "
            "shapes the curve"
        )
    else:
        return compression
    return replace(compression, recompression=None, preconsolidation=math.nan)


def _remarks_on_rounding(specimen: Specimen, compression: Compression) -> Iterable[str]:
    for name, line in ("Cc", compression.virgin), ("Cr", compression.swelling):
        if line is None:
            continue
        change = line.slope * math.log10(line.end / line.start) * (1 + specimen.void_ratio)
        if change < (_FEWEST_ROUNDINGS - 0.5) * specimen.rounding:
            yield (
                f"{name} is rough: it rests on a change of {change:.2g} in void ratios that are rounded "
                f"to {specimen.rounding:g}"
            )


def _virgin_steps(steps: list[LoadStep], compression: Compression) -> list[int]:
    """Return the first loadings that start on the virgin line, or else the last, which ends on it.

    A test of one load shows no virgin line, and that load stands in.
    """
    if compression.virgin is None:
        return compression.first_loads if len(compression.first_loads) == 1 else []
    onset = (
        compression.virgin.start if math.isnan(compression.preconsolidation) else compression.preconsolidation
    )
    first = compression.first_loads
    whole = [
        n for before, n in pairwise(first) if n == before + 1 and steps[before].stress >= _NEAR_YIELD * onset
    ]
    return whole or first[-1:]


def _reported(step: LoadStep) -> StepRates:
    reported = (step.root_time_cv, step.chosen_cv, step.log_time_cv)
    return StepRates(next((cv for cv in reported if cv > 0), math.nan), step.creep_ratio)


def _rates(step: LoadStep, path: float) -> StepRates:
    """Return the rates of a step. `path` is the drainage path at the start of the test."""
    if len(step.times) < 2:
        return _reported(step)
    start = root_time(step.times, step.strains)
    tail = creep_line(step.times, step.strains, start.t90 if start else 0.0)
    cv = FACTOR_AT_90 * path**2 / start.t90 if start and math.isfinite(start.t90) else math.nan
    creep = math.nan if tail is None else tail.slope if tail.slope > _ROUND_OFF else 0.0
    return StepRates(cv, creep, start, tail)


def _remarks_on_rates(found: Evaluation, virgin: list[int]) -> Iterable[str]:
    steps, values = found.specimen.steps, found.values
    timed = any(len(steps[number].times) > 1 for number in virgin)
    missing = [name for name, used in (("cv", found.cv_steps), ("creep", found.creep_steps)) if not used]
    if missing and not timed:
        cause = "the file has no readings in time, and no usable value" if virgin else "no step is virgin"
        yield f"no {' and no '.join(missing)}: {cause}"
    elif missing:
        unfinished = any((start := found.rates[n].root_time) and math.isinf(start.t90) for n in virgin)
        if not found.specimen.has_time_unit:
            yield "no cv: the time has no unit; add it to the heading"
        elif "cv" in missing:
            yield "no cv: the readings " + (
                "end before 90%" if unfinished else "have no straight start in root time"
            )
        if "creep" in missing:
            yield "no creep: too few readings follow the end of primary consolidation"
    by_log = math.exp(
        _median(math.log(steps[n].log_time_cv) for n in found.cv_steps if steps[n].log_time_cv > 0)
    )
    if by_log < values["cv"] / 3 or by_log > 3 * values["cv"]:
        yield f"the laboratory's cv by log time is far from that by root time: {by_log * YEAR:.2g} m²/yr"
    if values["creep_ratio"] > _MOST_CREEP * values["compression_ratio"]:
        share = values["creep_ratio"] / values["compression_ratio"]
        yield f"C-alpha is {share:.2g} of Cc, which is unusually large"
