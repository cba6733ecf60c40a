"""The table of soil laws, and the means by which a kernel calls each cell's own."""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from consol.kernels.compiling import inlined
from consol.kernels.laws import oedometer
from consol.problem.ground.soil import Law

LAWS: dict[Law, ModuleType] = {Law.OEDOMETER: oedometer}

COLUMN_LAWS = {number: law for number, law in LAWS.items() if hasattr(law, "load_to")}
"""The laws that the column's own solver can take."""

Action = Callable[[Any], None]
"""A compiled function of one tuple of arguments."""


def for_each_law(make: Callable[[int, ModuleType], Action], laws: Mapping[Law, ModuleType]) -> Action:
    """Return a compiled function that calls `make(number, law)` of each law in turn.

    numba cannot loop over modules, so that the loop is unrolled here, before it compiles.
    """
    (number, law), *others = laws.items()
    first = make(int(number), law)
    if not others:
        return first
    rest = for_each_law(make, dict(others))

    @inlined
    def in_turn(arguments: Any) -> None:
        first(arguments)
        rest(arguments)

    return in_turn
