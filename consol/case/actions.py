"""The tables that act on the ground: boundary conditions, loads and sources."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, field_validator, model_validator

from consol.case.geometry import AXES, FACE_AXES, POINT, FaceName, Region, ThinRegion
from consol.case.histories import HistoryReader, HistoryTable
from consol.case.keys import Choice, Flag, Key, PerAxis, Quantity, Rate, Reading, Table
from consol.case.messages import listed, shown
from consol.case.units import STRESS
from consol.errors import CaseError

_SUPPORT = Key(Choice(("free", "roller", "fixed", "tangent-fixed")), "which components are held")
_DRAINAGE = Key(Choice(("drained", "sealed")), "whether water passes")
_DISPLACEMENT = Key(POINT, "the value of the held components")
_PORE_PRESSURE = Key(Quantity(STRESS), "the value on a drained face")
_HISTORY = Key(HistoryReader(), "a factor over time")


class Boundary(Table):
    """The condition on a whole face; these defaults are those of a side."""

    other_words: ClassVar[Mapping[str, str]] = {"p": "pore_pressure", "u": "displacement", "flow": "drainage"}

    support: Annotated[str, _SUPPORT] = "roller"
    drainage: Annotated[str, _DRAINAGE] = "sealed"
    displacement: Annotated[tuple[float, ...] | None, _DISPLACEMENT] = None
    pore_pressure: Annotated[float, _PORE_PRESSURE] = 0.0
    history: Annotated[HistoryTable | None, _HISTORY] = None


class Bottom(Boundary):
    support: Annotated[str, _SUPPORT] = "fixed"


class Top(Boundary):
    support: Annotated[str, _SUPPORT] = "free"
    drainage: Annotated[str, _DRAINAGE] = "drained"


class Boundaries(Table):
    """All six faces, by attribute or by name; those that the case lacks keep their defaults."""

    other_words: ClassVar[Mapping[str, str]] = {"base": "bottom", "surface": "top"}

    left: Boundary = Boundary()
    right: Boundary = Boundary()
    front: Boundary = Boundary()
    back: Boundary = Boundary()
    bottom: Bottom = Bottom()
    top: Top = Top()

    def __getitem__(self, face: str) -> Boundary:
        condition: Boundary = getattr(self, face)
        return condition

    @field_validator(*FACE_AXES, mode="before")
    @classmethod
    def _face_exists(cls, table: Any, info: ValidationInfo) -> Any:
        FaceName()(info.field_name, info.context or Reading())
        return table


class _OnFace(Region):
    face: Annotated[str, Key(FaceName(), "the face on which it lies")]

    @model_validator(mode="after")
    def _lies_in_face(self) -> Self:
        axis = FACE_AXES[self.face]
        if (across := self.range(axis)) is not None:
            raise CaseError(
                f"found {axis} = {shown(across)}, but the {self.face} face has no extent along {axis}; "
                "leave it out, or name another face"
            )
        return self


class Patch(_OnFace):
    """Another condition on part of a face. A key that is None is as on the face."""

    support: Annotated[str | None, _SUPPORT] = None
    drainage: Annotated[str | None, _DRAINAGE] = None
    displacement: Annotated[tuple[float, ...] | None, _DISPLACEMENT] = None
    pore_pressure: Annotated[float | None, _PORE_PRESSURE] = None
    history: Annotated[HistoryTable | None, _HISTORY] = None


class Load(_OnFace):
    other_words: ClassVar[Mapping[str, str]] = dict.fromkeys(("q", "value", "magnitude", "force"), "pressure")

    face: Annotated[str, Key(FaceName(), "the face on which it acts")] = "top"
    pressure: Annotated[float | None, Key(Quantity(STRESS), "pushes on the face")] = None
    traction: Annotated[tuple[float, ...] | None, Key(PerAxis(Quantity(STRESS)), "force per area")] = None
    rigid: Annotated[bool, Key(Flag(), "a smooth rigid plate with the same total force")] = False
    history: Annotated[HistoryTable | None, _HISTORY] = None

    @model_validator(mode="after")
    def _one_value(self, info: ValidationInfo) -> Self:
        if len(given := self.given("pressure", "traction")) != 1:
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no value'}; give pressure or traction"
            )
        if self.rigid and self.traction:
            components = zip(info.context.axes if info.context else AXES, self.traction, strict=True)
            if any(value for axis, value in components if axis != FACE_AXES[self.face]):
                raise CaseError(
                    f"found the traction {shown(self.traction)}, but a rigid plate is smooth and carries "
                    "no force along its face; give that part as a load of its own"
                )
        return self


class Source(ThinRegion):
    at: Annotated[tuple[float, ...] | None, Key(POINT, "the point of a well, in place of ranges")] = None
    rate: Annotated[float, Key(Rate(), "total volume per time, positive for injection")]
    history: Annotated[HistoryTable | None, _HISTORY] = None

    @model_validator(mode="after")
    def _point_or_ranges(self) -> Self:
        if self.at is not None and (ranges := self.given(*AXES)):
            raise CaseError(f"found {listed(['at', *ranges], 'and')}; give a point or ranges, not both")
        return self
