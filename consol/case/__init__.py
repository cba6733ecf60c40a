"""From a file to a validated case: schema, units and tables."""

from consol.case.actions import Boundary, Load, Patch, Source
from consol.case.fields import FileField, RandomField
from consol.case.geometry import FACE_AXES, Domain, Refinement, Region
from consol.case.ground import Drain, Fluid, Material
from consol.case.histories import HistoryTable
from consol.case.loading import CaseSource, load_case
from consol.case.overrides import parse_override, parse_value
from consol.case.schema import Case
from consol.case.settings import Probe, Solver, Time
from consol.case.shipped import shipped_case, shipped_cases

__all__ = [
    "FACE_AXES",
    "Boundary",
    "Case",
    "CaseSource",
    "Domain",
    "Drain",
    "FileField",
    "Fluid",
    "HistoryTable",
    "Load",
    "Material",
    "Patch",
    "Probe",
    "RandomField",
    "Refinement",
    "Region",
    "Solver",
    "Source",
    "Time",
    "load_case",
    "parse_override",
    "parse_value",
    "shipped_case",
    "shipped_cases",
]
