"""Supports and drainage: [boundary] and [[patch]]."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, field_validator, model_validator

from consol.case.reading.messages import shown
from consol.case.reading.units import STRESS
from consol.case.schema.table import Table
from consol.case.schema.values.geometry import FACE_AXES, POINT, FaceName, Region
from consol.case.schema.values.histories import HISTORY, TableOrSine
from consol.case.schema.values.keys import Choice, Key, Quantity, Reading
from consol.errors import CaseError

_SUPPORT = Key(Choice(("free", "roller", "fixed", "tangent-fixed")), "which components are held")
_DRAINAGE = Key(Choice(("drained", "sealed")), "whether water passes")
_DISPLACEMENT = Key(POINT, "the value of the held components")
_PORE_PRESSURE = Key(Quantity(STRESS), "the value on a drained face")


class Boundary(Table):
    """The condition on a whole face; these defaults are those of a side."""

    meaning = "The support and the drainage of a whole face."
    other_words: ClassVar[Mapping[str, str]] = {"p": "pore_pressure", "u": "displacement", "flow": "drainage"}

    support: Annotated[str, _SUPPORT] = "roller"
    drainage: Annotated[str, _DRAINAGE] = "sealed"
    displacement: Annotated[tuple[float, ...] | None, _DISPLACEMENT] = None
    pore_pressure: Annotated[float, _PORE_PRESSURE] = 0.0
    history: Annotated[TableOrSine | None, HISTORY] = None


class Bottom(Boundary):
    support: Annotated[str, _SUPPORT] = "fixed"


class Top(Boundary):
    support: Annotated[str, _SUPPORT] = "free"
    drainage: Annotated[str, _DRAINAGE] = "drained"


class Boundaries(Table):
    """All six faces, by attribute or by name; those that the case lacks keep their defaults."""

    meaning = "The support and the drainage of each face of the box."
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


class OnFace(Region):
    face: Annotated[str, Key(FaceName(), "the face on which it lies")]

    @model_validator(mode="after")
    def _lies_in_face(self) -> Self:
        axis = FACE_AXES[self.face]
        if (across := getattr(self, axis)) is not None:
            raise CaseError(
                f"found {axis} = {shown(across)}, but the {self.face} face has no extent along {axis}; "
                "leave it out, or name another face",
                key=axis,
            )
        return self


class Patch(OnFace):
    """Another condition on part of a face. A key that is None is as on the face."""

    meaning = "Another support or drainage on a part of a face."

    support: Annotated[str | None, _SUPPORT] = None
    drainage: Annotated[str | None, _DRAINAGE] = None
    displacement: Annotated[tuple[float, ...] | None, _DISPLACEMENT] = None
    pore_pressure: Annotated[float | None, _PORE_PRESSURE] = None
    history: Annotated[TableOrSine | None, HISTORY] = None
