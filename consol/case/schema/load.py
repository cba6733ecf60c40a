"""[[load]]: what presses on a face."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from consol.case.reading.messages import listed, shown
from consol.case.reading.units import STRESS
from consol.case.schema.boundary import OnFace
from consol.case.schema.values.geometry import AXES, FACE_AXES, FaceName, Shaped
from consol.case.schema.values.histories import HISTORY, TableOrSine, from_pressures, is_table
from consol.case.schema.values.keys import Flag, Key, PerAxis, Quantity, Reading
from consol.errors import CaseError


class Load(OnFace, Shaped):
    meaning = "A pressure or a traction on a face, or on a part of it."
    other_words: ClassVar[Mapping[str, str]] = dict.fromkeys(("q", "value", "magnitude"), "pressure")
    conversions: ClassVar[Mapping[str, str]] = {"force": "Divide it by the loaded area to get pressure"}

    face: Annotated[str, Key(FaceName(), "the face on which it acts")] = "top"
    pressure: Annotated[float | None, Key(Quantity(STRESS), "pushes on the face")] = None
    traction: Annotated[tuple[float, ...] | None, Key(PerAxis(Quantity(STRESS)), "force per area")] = None
    rigid: Annotated[bool, Key(Flag(), "a smooth rigid plate with the same total force")] = False
    tilts: Annotated[bool, Key(Flag(), "a rigid plate may tilt; false guides it")] = True
    history: Annotated[TableOrSine | None, HISTORY] = None

    @model_validator(mode="before")
    @classmethod
    def _pressure_from_history(cls, table: Any, info: ValidationInfo) -> Any:
        keys = (
            {key for key, value in table.items() if value is not None} if isinstance(table, dict) else set()
        )
        if "history" not in keys or keys & {"pressure", "traction"} or not keys <= cls.model_fields.keys():
            return table
        if not is_table(table["history"]):
            return table
        try:
            pressure, history = from_pressures(table["history"], info.context or Reading())
        except CaseError as error:
            raise error.within("history") from None
        return table | {"pressure": pressure, "history": history}

    @model_validator(mode="after")
    def _one_value(self, info: ValidationInfo) -> Self:
        if len(given := self.given("pressure", "traction")) != 1:
            raise CaseError(
                f"found {listed(given, 'and') if given else 'no value'}; give pressure or traction"
            )
        if not self.tilts and not self.rigid:
            raise CaseError("found tilts = false, which guides a rigid plate; add rigid = true", key="tilts")
        if self.rigid and self.traction:
            components = zip(info.context.axes if info.context else AXES, self.traction, strict=True)
            if any(value for axis, value in components if axis != FACE_AXES[self.face]):
                raise CaseError(
                    f"found the traction {shown(self.traction)}, but a rigid plate is smooth and carries "
                    "no force along its face; give that part as a load of its own"
                )
        return self

    @model_validator(mode="after")
    def _shape_fits(self) -> Self:
        if self.has_shape and FACE_AXES[self.face] != "z":
            raise CaseError(f"a circle or polygon lies in plan, not on the {self.face} face; give ranges")
        if self.has_shape and self.rigid:
            raise CaseError(
                "a rigid plate cannot be a circle or a polygon in 3D; give it ranges, or make a round one "
                "with domain.axisymmetric"
            )
        return self
