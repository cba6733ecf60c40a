"""The axes, faces and ranges that the tables share."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from consol.case.reading import limits
from consol.case.reading.messages import listed, shown
from consol.case.reading.units import LENGTH
from consol.case.schema.table import Table
from consol.case.schema.values.keys import Choice, JsonSchema, Key, PerAxis, Quantity, Reading, list_schema
from consol.errors import CaseError

AXES = ("x", "y", "z")
FACE_AXES = {"left": "x", "right": "x", "front": "y", "back": "y", "bottom": "z", "top": "z"}

Limits = tuple[float, float]

COORDINATE = Quantity(LENGTH)
SIZE = Quantity(LENGTH, above=0)
POINT = PerAxis(COORDINATE)


def faces_of(axes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(face for face, axis in FACE_AXES.items() if axis in axes)


class FaceName:
    unit = ""

    def __call__(self, value: Any, reading: Reading) -> str:
        face = Choice(tuple(FACE_AXES))(value, reading)
        if FACE_AXES[face] not in reading.axes:
            raise CaseError(
                f"found '{face}', but the case has no {FACE_AXES[face]} axis; "
                f"expected {listed(faces_of(reading.axes))}"
            )
        return face

    def json_schema(self) -> JsonSchema:
        return Choice(tuple(FACE_AXES)).json_schema()


@dataclass(frozen=True)
class Interval:
    """Two coordinates, the lower first; with `or_flat` they may be the same."""

    or_flat: bool = False
    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> Limits:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise CaseError(f"found {shown(value)}; expected a range of two lengths, like [0, 10]")
        low, high = (COORDINATE(end, reading) for end in value)
        if low > high or (low == high and not self.or_flat):
            raise CaseError(
                f"found {shown(value)}; a range runs from a lower to a higher value, like [0, 10]"
            )
        return low, high

    def json_schema(self) -> JsonSchema:
        return list_schema(COORDINATE.json_schema(), 2, 2)


@dataclass(frozen=True)
class Symbol:
    """How the figure of the ground shows a region: by one of matplotlib's markers or hatches."""

    label: str
    marker: str = ""
    hatch: str = ""


class Region(Table):
    """A table that applies inside a box. A range that is None is the whole extent."""

    x: Annotated[Limits | None, Key(Interval(), "range along x")] = None
    y: Annotated[Limits | None, Key(Interval(), "range along y")] = None
    z: Annotated[Limits | None, Key(Interval(), "range along z")] = None

    @property
    def symbol(self) -> Symbol | None:
        return None

    def range(self, axis: str) -> Limits | None:
        return {"x": self.x, "y": self.y, "z": self.z}[axis]

    @field_validator(*AXES)
    @classmethod
    def _axis_exists(cls, value: Limits, info: ValidationInfo) -> Limits:
        if info.context and info.field_name not in info.context.axes:
            raise CaseError(
                f"found {shown(value)}, but the case has no {info.field_name} axis; "
                f"it has only {listed(info.context.axes, 'and')}"
            )
        return value


class _PlanPoint:
    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> tuple[float, ...]:
        if len(reading.axes) < 3:
            raise CaseError(f"found {shown(value)}, but circles and polygons need a 3D case; give ranges")
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise CaseError(f"found {shown(value)}; expected a point in plan, [x, y]")
        return tuple(COORDINATE(coordinate, reading) for coordinate in value)

    def json_schema(self) -> JsonSchema:
        return list_schema(COORDINATE.json_schema(), 2, 2)


class _Corners:
    unit = LENGTH.unit

    def __call__(self, value: Any, reading: Reading) -> tuple[tuple[float, ...], ...]:
        if not isinstance(value, list | tuple) or not 3 <= len(value) <= limits.CORNERS:
            raise CaseError(
                f"found {shown(value)}; expected from 3 to {limits.CORNERS:,} corners, "
                "like [[0, 0], [10, 0], [0, 5]]"
            )
        return tuple(_PlanPoint()(corner, reading) for corner in value)

    def json_schema(self) -> JsonSchema:
        return list_schema(_PlanPoint().json_schema(), 3, limits.CORNERS)


class Shaped(Region):
    """A region that may be a circle or a polygon in plan. `range` then gives that shape's bounds."""

    centre: Annotated[tuple[float, ...] | None, Key(_PlanPoint(), "of a circle in 3D, as [x, y]")] = None
    radius: Annotated[float | None, Key(SIZE, "of that circle")] = None
    polygon: Annotated[
        tuple[tuple[float, ...], ...] | None, Key(_Corners(), "corners in 3D, as [[x, y], ...]")
    ] = None

    @property
    def has_shape(self) -> bool:
        return bool(self.polygon or self.centre)

    def range(self, axis: str) -> Limits | None:
        if axis == "z" or not self.has_shape:
            return super().range(axis)
        values = [point[AXES.index(axis)] for point in self.polygon or [self.centre or ()]]
        return min(values) - (self.radius or 0.0), max(values) + (self.radius or 0.0)

    @model_validator(mode="after")
    def _one_outline(self) -> Self:
        given = self.given("x", "y", "centre", "radius", "polygon")
        if not (set(given) <= {"x", "y"} or given in (["centre", "radius"], ["polygon"])):
            raise CaseError(f"found {listed(given, 'and')}; give ranges, or centre and radius, or polygon")
        return self


class ThinRegion(Region):
    """A region that may shrink to a plane, a line or a point."""

    x: Annotated[Limits | None, Key(Interval(or_flat=True), "range along x")] = None
    y: Annotated[Limits | None, Key(Interval(or_flat=True), "range along y")] = None
    z: Annotated[Limits | None, Key(Interval(or_flat=True), "range along z")] = None
