"""The state of the ground at rest, and checks that it has a weight, does not float and has not yielded."""

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.case.schema.material import HISTORY_KEYS, LAW_KEYS, SOFT_DEFAULTS, Material
from consol.errors import CaseError
from consol.problem.ground.ground import Ground
from consol.problem.ground.soil import LAW_TRAITS, Law, SoftSoil, StateAtRest, stated_preconsolidation
from consol.problem.ground.variation import RandomVariation

# A stress counts as zero below this share of the surcharge and the weight of water as high as the ground.
_ROUND_OFF = 1e-12
_LEAST_EXPONENT = 8.0
"""The least usual (Cc - Cr) / C-alpha. Under it, the OCR that gives an age of decades is above 3."""


def build_rest(case: Case) -> StateAtRest:
    table, top = case.ground, case.domain.extent("z")[1]
    level = top if table.water_table is None else table.water_table
    surcharge = table.surcharge + case.fluid.unit_weight * max(level - top, 0)
    return StateAtRest(surcharge, level, table.large_strain, table.submergence)


def check_rest(case: Case, ground: Ground, warnings: list[str]) -> None:
    """Refuse soft ground that cannot be at rest, and warn of odd values. Random fields count as means."""
    bottom, top = ground.grid.box[-1]
    if ground.rest.submergence and ground.rest.water_table <= bottom:
        warnings.append("ground.submergence has no effect: the water table lies below the ground")
    if not ground.is_soft:
        if case.ground.surcharge:
            warnings.append(
                "ground.surcharge has no effect: it is a stress at rest, which only soft soil feels; "
                "a new load is a [[load]] or a [[fill]]"
            )
        return
    for number, material in enumerate(ground.materials):
        if material.is_soft:
            _check_law(case.material[number], material.law, f"material.{number}")
    averaged = ground.averaged(RandomVariation)
    cells = (
        *(np.r_[0, averaged.changes(a)] for a in range(ground.grid.dimension - 1)),
        np.arange(ground.grid.shape[-1]),
    )
    numbers, stress = averaged.material_numbers(cells), averaged.stress_at_rest(cells)
    soft = np.array([material.is_soft for material in averaged.materials])[numbers]
    needed = np.logical_or.accumulate(soft, axis=-1)
    for number in np.unique(numbers[needed]):
        if "unit_weight" not in averaged.materials[number].means:
            raise CaseError.at(
                f"material.{number}",
                "the key 'unit_weight' is missing; the stress at rest needs it in and "
                'above soft soil, like unit_weight = "16 kN/m3"',
            )

    def where(marked: Array) -> tuple[int, str]:
        """Return the material and the level of the highest marked cell."""
        cell = max(map(tuple, np.argwhere(marked)), key=lambda index: index[-1])
        return int(numbers[cell]), f"z = {ground.grid.centres[-1][cell[-1]]:.4g}"

    noise = _ROUND_OFF * (ground.rest.surcharge + case.fluid.unit_weight * (top - bottom))
    if (floats := (averaged.stress_at_rest(cells, height=1) < -noise) | (soft & (stress <= noise))).any():
        number, level = where(floats)
        raise CaseError.at(
            f"material.{number}",
            f"the ground would float at rest: near {level} the water presses at least "
            'as hard as all that lies above. unit_weight is the bulk weight with its water, like "16 kN/m3"; '
            "check it, ground.water_table and head",
        )
    soil = averaged.soil(cells)
    for number in np.unique(numbers[soft]):
        stated = stated_preconsolidation(averaged.materials[number].values(cells, *HISTORY_KEYS), stress)
        if (yielded := (numbers == number) & (stated < (1 - 1e-6) * stress)).any():
            raise CaseError.at(
                f"material.{number}",
                f"from {where(yielded)[1]} down, its preconsolidation_pressure lies "
                f"below the stress at rest, which reaches {stress[yielded].max() / 1e3:.4g} kPa: "
                "an OCR under 1. Give { top = ..., bottom = ... }, ocr or pop",
            )
        heights, duration = (numbers == number) * ground.grid.widths[-1], case.time.end - case.time.start
        traits = LAW_TRAITS[ground.materials[number].law]
        if traits.follows_isotaches and (text := _self_weight_creep_warning(soil, heights, duration)):
            warnings.append(f"material.{number} {text}")
        if not case.material[number].given(*HISTORY_KEYS):
            warnings.append(
                f"material.{number} has no ocr, pop or preconsolidation_pressure, and is taken as normally "
                "consolidated; ocr = 1 says so"
            )


def _check_law(table: Material, law: Law, key: str) -> None:
    """Refuse the keys that a soft material's law would ignore or misread."""
    traits = LAW_TRAITS[law]
    for name in table.given(*LAW_KEYS):
        # A saved case states the defaults too.
        if name not in (traits.chosen_by, *traits.takes) and getattr(table, name) != SOFT_DEFAULTS.get(name):
            raise CaseError.at(f"{key}.{name}", f"{law.label} does not take {name}; leave it out")
    if table.given("cv") and not traits.follows_isotaches:
        raise CaseError.at(
            f"{key}.cv",
            f"{law.label} does not take cv, since its stiffness does not follow from the compression "
            "index; give conductivity, permeability or mobility",
        )


def _self_weight_creep_warning(soil: SoftSoil, heights: Array, duration: float) -> str | None:
    """Return a warning if the soil creeps by much without any load.

    Its OCR gives soil an age of `creep_time OCR^m`, and it creeps on once a run is longer than that.
    `heights` holds the height of each of the material's cells, and zero for the other cells.
    """
    creeps = (heights > 0) & np.greater(soil.creep, 0)
    with np.errstate(all="ignore"):
        exponent = np.subtract(soil.compression, soil.recompression) / soil.creep
        ages = np.log(duration / soil.creep_time) - exponent * np.log(soil.preconsolidation / soil.stress)
        decades = np.where(creeps, heights * np.logaddexp(0, ages) / np.log(10), 0)
    if not np.any(decades.sum(axis=-1) > heights.sum(axis=-1)):
        return None
    settlement = np.sum(decades * soil.creep, axis=-1).max()
    amount = f"{settlement:.3g} m" if settlement >= 0.9995 else f"{1e3 * settlement:.3g} mm"
    typical = float(np.median(np.broadcast_to(exponent, creeps.shape)[creeps]))
    if typical < _LEAST_EXPONENT:
        advice = (
            f"Its creep is {1 / typical:.0%} of its compression less its recompression, so that even a "
            "high ocr hardly slows it; check these three, since 3 to 10% is usual"
        )
    else:
        aged = float(np.max(duration / soil.creep_time)) ** (1 / typical)
        advice = (
            "Its preconsolidation gives it an age that is shorter than the run; "
            f"at an ocr of {aged:.2f} the two would be equal"
        )
    return (
        f"creeps under its own weight: with no load at all it would settle up to {amount} by the end, and "
        f"the result includes that. {advice}"
    )
