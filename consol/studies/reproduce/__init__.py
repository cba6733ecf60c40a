"""The papers' tables, measured again. A new table is a function and an entry here."""

import difflib
from collections.abc import Sequence
from importlib import import_module

from consol.errors import CaseError
from consol.studies.reproduce.table import Table

# Each is `module:function` in this package. The function takes `small`, and returns a Table.
TABLES: dict[str, str] = {
    "grad-div-1": "grad_div:model_problem",
    "grad-div-2": "grad_div:elasticity",
    "grad-div-3": "grad_div:secondary",
}


def select(names: Sequence[str]) -> list[str]:
    """The tables with these names, where `luo` stands for every `luo-...`; all for no name."""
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


def reproduce(name: str, small: bool = False) -> Table:
    """Measures one table; `small` takes coarse grids, for a quick look."""
    module, function = TABLES[name].split(":")
    table: Table = getattr(import_module(f"{__name__}.{module}"), function)(small)
    return table
