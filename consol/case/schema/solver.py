"""[solver]: the discretization, and how each step is solved."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.schema.table import Table
from consol.case.schema.values.keys import (
    TOLERANCE,
    Choice,
    Count,
    Flag,
    JsonSchema,
    Key,
    Reading,
    list_schema,
)
from consol.errors import CaseError

DISCRETIZATIONS = ("staggered", "staggered-vertex", "collocated", "transformed")
SMOOTHERS = {
    "schur": "schur:Schur",
    "uzawa": "uzawa:Uzawa",
    "vanka": "vanka:Vanka",
    "vanka-line": "vanka:VankaLine",
    "triad": "triad:Triad",
    "triad-line": "triad:TriadLine",
    "distributive": "distributive:Distributive",
    "distributive-line": "distributive:DistributiveLine",
    "braess-sarazin": "braess_sarazin:BraessSarazin",
    "simple": "simple:Simple",
    "plane": "plane:Plane",
}
"""The module and class of each in `consol.multigrid.smoothers`, as text: reading a case loads no solver."""


class _Smoother(Choice):
    def __call__(self, value: Any, reading: Reading) -> Any:
        return value if callable(value) else super().__call__(value, reading)


class _Sweeps:
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> tuple[int, ...]:
        if isinstance(value, list | tuple) and len(value) == 2:
            counts = tuple(Count(0, limits.SWEEPS)(count, reading) for count in value)
            if any(counts):
                return counts
        raise CaseError(f"found {shown(value)}; expected two counts that are not both 0, like [1, 1]")

    def json_schema(self) -> JsonSchema:
        return list_schema(Count(0, limits.SWEEPS).json_schema(), 2, 2)


class _Options:
    """A table that the chosen smoother checks; here only that it can be written back."""

    unit = ""

    def __call__(self, value: Any, reading: Reading) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise CaseError(f"found {shown(value)}; expected a table of the smoother's options")
        options = {name: option for name, option in value.items() if option is not None}
        for name, option in options.items():
            if not self._is_plain(option):
                raise CaseError.at(
                    name, f"found {shown(option)}; expected a finite number, a word, true or false"
                )
        return options

    def _is_plain(self, value: Any) -> bool:
        if isinstance(value, list | dict):
            return all(map(self._is_plain, value.values() if isinstance(value, dict) else value))
        return isinstance(value, str) or (isinstance(value, int | float) and abs(value) < math.inf)

    def json_schema(self) -> JsonSchema:
        return {"type": "object"}


class Solver(Table):
    meaning = "The discretization, and how each step is solved."
    other_words: ClassVar[Mapping[str, str]] = {"tol": "tolerance", "rtol": "tolerance"}

    discretization: Annotated[str, Key(Choice(DISCRETIZATIONS), "the grid and its equations")] = "staggered"
    method: Annotated[str, Key(Choice(("multigrid", "direct")), "how each step is solved")] = "multigrid"
    smoother: Annotated[
        str | Callable[..., Any] | None, Key(_Smoother(tuple(SMOOTHERS)), "the multigrid smoother")
    ] = None
    cycle: Annotated[str, Key(Choice(("F", "V", "W")), "the multigrid cycle")] = "F"
    sweeps: Annotated[tuple[int, int], Key(_Sweeps(), "sweeps before and after the coarse grid")] = (1, 1)
    acceleration: Annotated[str, Key(Choice(("recombination", "none")), "GCR around the cycles")] = (
        "recombination"
    )
    smoother_options: Annotated[dict[str, Any], Key(_Options(), "a table for the chosen smoother")] = {}  # noqa: RUF012
    stabilization: Annotated[bool, Key(Flag(), "the collocated grid's pressure stabilisation")] = True
    divergence_free_faces: Annotated[
        bool, Key(Flag(), "div u = 0 on the drained, tangent-fixed faces of staggered-vertex")
    ] = False
    coupling: Annotated[
        str, Key(Choice(("converged", "lagged")), "of the transformed system's boundary condition")
    ] = "converged"
    tolerance: Annotated[float, Key(TOLERANCE, "the relative error and residual that end a solve")] = 1e-6
    max_iterations: Annotated[int, Key(Count(1, limits.ITERATIONS), "the most for one solve")] = 200

    @model_validator(mode="after")
    def _default_method(self) -> Self:
        """Multigrid cannot smooth the oscillations that the collocated grid has without its stabilisation."""
        if (
            self.discretization == "collocated"
            and not self.stabilization
            and "method" not in self.model_fields_set
        ):
            # Past the frozen model, and not marked as given, so that it follows later overrides.
            self.__dict__["method"] = "direct"
        return self
