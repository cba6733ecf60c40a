"""The observers that a run has, in the order in which they see each state."""

from consol.simulation.observers.field_sizes import FieldSizes
from consol.simulation.observers.handover import ResidualSettlement
from consol.simulation.observers.interface import Observer, Setting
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
}
"""Checkpoints keep each observer's memory under its name here, so a name must never change."""


def build_observers(setting: Setting) -> dict[str, Observer]:
    return {name: kind(setting) for name, kind in OBSERVERS.items() if kind.is_wanted(setting.case)}
