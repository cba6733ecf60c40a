"""The observers that a run has, in the order in which they see each state."""

from consol.case import Case
from consol.case.reading.units import Dimension
from consol.simulation.observers.field_sizes import FieldSizes
from consol.simulation.observers.handover import ResidualSettlement
from consol.simulation.observers.interface import Observer, Setting
from consol.simulation.observers.plates import PlateContact, PlateTilts
from consol.simulation.observers.saved_states import SavedStates
from consol.simulation.observers.validity import SoilWarnings, StrainCheck
from consol.simulation.observers.water import DegreeOfConsolidation, WaterBalance

OBSERVERS: dict[str, type[Observer]] = {
    "degree_of_consolidation": DegreeOfConsolidation,
    "saved_states": SavedStates,
    "strain": StrainCheck,
    "soil_warnings": SoilWarnings,
    "water_balance": WaterBalance,
    "field_sizes": FieldSizes,
    "residual_settlement": ResidualSettlement,
    "plate_tilts": PlateTilts,
    "plate_contact": PlateContact,
}
"""Checkpoints keep each observer's memory under its name here, so a name must never change."""


def _wanted(case: Case) -> dict[str, type[Observer]]:
    return {name: kind for name, kind in OBSERVERS.items() if kind.is_wanted(case)}


def build_observers(setting: Setting) -> dict[str, Observer]:
    return {name: kind(setting) for name, kind in _wanted(setting.case).items()}


def added_columns(case: Case) -> dict[str, Dimension]:
    """Return the columns that the observers add to the history of a case, with their dimensions."""
    columns: dict[str, Dimension] = {}
    for kind in _wanted(case).values():
        own = kind.columns(case)
        if taken := own.keys() & columns.keys():
            raise ValueError(f"{kind.__name__} declares the column {min(taken)!r}, as another observer does")
        columns |= own
    return columns


def added_numbers(case: Case) -> dict[str, Dimension]:
    """Return the numbers that the observers add to the summary of a case, with their dimensions."""
    return {name: own for kind in _wanted(case).values() for name, own in kind.summary_numbers(case).items()}
