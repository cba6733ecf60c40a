"""The papers' tables, measured again. A new table is a function and an entry here."""

import difflib
from collections.abc import Sequence
from importlib import import_module

from consol.errors import CaseError
from consol.studies.reproduce.table import PublishedTable

# Each is `module:function` in this package. The function takes `small`, and returns a Table.
TABLES: dict[str, str] = {
    "grad-div-1": "grad_div:model_problem",
    "grad-div-2": "grad_div:elasticity",
    "grad-div-3": "grad_div:secondary",
    "grad-div-4": "consolidation:sponge",
    "grad-div-figure-9": "consolidation:footing",
    "luo-1": "luo_parameters:staggered",
    "luo-2": "luo:staggered",
    "luo-3": "luo:beside_vanka",
    "luo-4": "luo:three_dimensions",
    "luo-5": "luo_parameters:collocated",
    "luo-6": "luo_parameters:by_level",
    "luo-7": "luo:collocated",
    "luo-8": "luo:weibull",
    "luo-a1": "luo:flat_staggered",
    "luo-a2": "luo:flat_collocated",
    "luo-a3": "luo:square_parameter",
    "luo-grids": "luo:by_grid",
    "transformed": "transformed:scalar_solves",
    "braess-sarazin-1": "braess_sarazin:stationary",
    "braess-sarazin-2": "braess_sarazin:history",
    "braess-sarazin-4": "braess_sarazin:instationary",
    "braess-sarazin-distorted": "braess_sarazin:distorted",
    "oosterlee-1": "planes:inner_iterations",
    "oosterlee-2": "planes:cycles",
    "oosterlee-3": "navier_stokes:first_order",
    "oosterlee-4": "navier_stokes:defect_correction",
    "navier-stokes": "navier_stokes:known_flows",
    "dgs": "dgs:stokes_smoothing",
    "collocated-stokes": "collocated_stokes:smoothing",
}


def select(names: Sequence[str]) -> list[str]:
    """Return the tables with these names, or all if none is named. `luo` stands for every `luo-...`."""
    chosen = []
    for name in names:
        matches = [table for table in TABLES if table == name or table.startswith(f"{name}-")]
        if not matches:
            nearest = "".join(
                f"did you mean {near!r}? " for near in difflib.get_close_matches(name, TABLES, 1)
            )
            raise CaseError(f"there is no table {name!r}; {nearest}choose from {', '.join(TABLES)}")
        chosen += matches
    return list(dict.fromkeys(chosen or TABLES))


def reproduce(name: str, small: bool = False) -> PublishedTable:
    """Measure one table. `small` takes coarse grids, for a quick look."""
    module, function = TABLES[name].split(":")
    table: PublishedTable = getattr(import_module(f"{__name__}.{module}"), function)(small)
    return table
