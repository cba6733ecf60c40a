"""[domain]: the box of ground, and its grid."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.reading.units import LENGTH
from consol.case.schema.table import Table, TablesOf
from consol.case.schema.values.geometry import AXES, COORDINATE, SIZE, Interval, Limits, ThinRegion
from consol.case.schema.values.keys import (
    TOLERANCE,
    Count,
    Flag,
    JsonSchema,
    Key,
    ListOf,
    PerAxis,
    Quantity,
    Reading,
    list_schema,
)
from consol.errors import CaseError

USUAL_TOLERANCE, USUAL_WORK = 0.005, 3e8


def axes_of(domain: Any) -> tuple[str, ...]:
    """Return the axes that a [domain] table gives, before it is validated."""
    if not isinstance(domain, dict):
        return AXES
    axes = tuple(axis for axis in AXES if any(domain.get(key) is not None for key in (axis, f"{axis}_lines")))
    return axes or ("z",)


def is_axisymmetric(domain: Any) -> bool:
    """Likewise, whether it makes x a radius."""
    return isinstance(domain, dict) and str(domain.get("axisymmetric")).strip().lower() == "true"


class Lines:
    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> tuple[float, ...]:
        lines = ListOf(COORDINATE, limits.VALUES)(value, reading)
        if len(lines) < 2:
            raise CaseError(f"found {shown(value)}; expected at least two grid lines, like [0, 4, 7, 10]")
        for before, after in pairwise(lines):
            if after <= before:
                raise CaseError(f"found {after:g} after {before:g}; grid lines must increase")
        return lines

    def json_schema(self) -> JsonSchema:
        return list_schema(COORDINATE.json_schema(), 2, limits.VALUES)


class Refinement(ThinRegion):
    meaning = "A region in which the cells have a given size."

    size: Annotated[
        float | tuple[float, ...], Key(PerAxis(SIZE, or_one=True), "cell size there; one, or one per axis")
    ]


class Domain(Table):
    """The box of ground. `axes`, `extent` and `shape` hold whichever way it was given."""

    meaning = "The box of ground, and its grid. Its axes make the case 1D (z), 2D (x and z) or 3D."
    other_words: ClassVar[Mapping[str, str]] = {"height": "z", "depth": "z", "width": "x", "n": "cells"}

    x: Annotated[Limits | None, Key(Interval(), "extent along x")] = None
    y: Annotated[Limits | None, Key(Interval(), "extent along y")] = None
    z: Annotated[Limits | None, Key(Interval(), "extent along z, which points up")] = None
    axisymmetric: Annotated[bool, Key(Flag(), "x is the radius, and the ground turns about z")] = False
    cells: Annotated[
        tuple[int, ...] | None, Key(PerAxis(Count(1, limits.CELLS_PER_AXIS)), "cells along each axis")
    ] = None
    x_lines: Annotated[tuple[float, ...] | None, Key(Lines(), "the grid lines along x")] = None
    y_lines: Annotated[tuple[float, ...] | None, Key(Lines(), "the grid lines along y")] = None
    z_lines: Annotated[tuple[float, ...] | None, Key(Lines(), "the grid lines along z")] = None
    tolerance: Annotated[float | None, Key(TOLERANCE, "the error at which refinement ends")] = None
    work_limit: Annotated[
        float | None, Key(Quantity(above=0), "the most unknowns times solves on one refined grid")
    ] = None
    refine: Annotated[tuple[Refinement, ...], TablesOf()] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis for axis in AXES if self.given(axis, f"{axis}_lines"))

    @property
    def shape(self) -> tuple[int, ...]:
        """The cell counts that were asked for, which refinement may raise; 0 where the choice is left."""
        return self.cells or tuple(len(self.lines(axis) or (0,)) - 1 for axis in self.axes)

    @property
    def flow_dimension(self) -> int:
        """The power of length in a volume of water. It is 3 in an axisymmetric case."""
        return len(self.axes) + self.axisymmetric

    def lines(self, axis: str) -> tuple[float, ...] | None:
        return {"x": self.x_lines, "y": self.y_lines, "z": self.z_lines}[axis]

    def extent(self, axis: str) -> Limits:
        ends = self.lines(axis) or getattr(self, axis)
        return ends[0], ends[-1]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.axes not in (("z",), ("x", "z"), AXES):
            found = f"the axes {' '.join(self.axes)}" if self.axes else "no axis"
            raise CaseError(
                f"found {found}; a case has z (1D), x and z (plane strain), or x, y and z. z points up"
            )
        # These defaults do not count as given, so that they go once an override gives `cells`.
        if self.tolerance is None and not all(self.shape):
            self.__dict__["tolerance"] = USUAL_TOLERANCE
        if self.tolerance is not None:
            self.__dict__["work_limit"] = self.work_limit or USUAL_WORK
        elif self.work_limit:
            raise CaseError(
                "found work_limit, but a given grid is refined only for a tolerance; give one",
                key="work_limit",
            )
        for axis, count in zip(self.axes, self.shape, strict=True):
            if lines := self.lines(axis):
                self._check_lines(axis, lines, count)
        return self

    @model_validator(mode="after")
    def _has_a_radius(self) -> Self:
        if self.axisymmetric and self.axes != ("x", "z"):
            raise CaseError(
                f"found axisymmetric with the axes {' '.join(self.axes)}; it needs x, the radius, and z"
            )
        if self.axisymmetric and (inner := self.extent("x")[0]) < 0:
            raise CaseError(
                f"found the negative radius x = {inner:g}; with axisymmetric, x runs from 0 or more"
            )
        return self

    def _check_lines(self, axis: str, lines: tuple[float, ...], count: int) -> None:
        if count != len(lines) - 1:
            raise CaseError(
                f"{axis}_lines makes {len(lines) - 1} cells, but cells gives {count} along {axis}"
            )
        given, ends = getattr(self, axis), self.extent(axis)
        if given and any(abs(a - b) > 1e-12 * (ends[1] - ends[0]) for a, b in zip(given, ends, strict=True)):
            raise CaseError(f"{axis}_lines runs from {ends[0]} to {ends[1]}, but {axis} is {shown(given)}")
