"""What a run records: [output], [[probe]] and [exact]."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import field_validator

from consol.case.reading import limits
from consol.case.reading.units import TIME
from consol.case.schema.table import Table
from consol.case.schema.values.geometry import POINT
from consol.case.schema.values.keys import Choice, Key, ListOf, Quantity, Text
from consol.errors import CaseError

SOLUTIONS = (
    "terzaghi",
    "sponge",
    "mandel",
    "de-leeuw",
    "barry-mercer",
    "secondary",
    "manufactured",
    "davis-raymond",
)


class Output(Table):
    meaning = "The times at which whole fields are saved."

    times: Annotated[
        tuple[float, ...] | None, Key(ListOf(Quantity(TIME), limits.OUTPUTS), "when fields are saved")
    ] = None


class Probe(Table):
    meaning = "A point whose pore pressure and displacement are recorded at every step."
    other_words: ClassVar[Mapping[str, str]] = dict.fromkeys(("position", "point", "location", *"xyz"), "at")

    name: Annotated[str, Key(Text(), "the name of its columns in history.csv")]
    at: Annotated[tuple[float, ...], Key(POINT, "the point")]

    @field_validator("name")
    @classmethod
    def _not_empty(cls, name: str) -> str:
        if not name:
            raise CaseError('found no name; give one, like "centre"')
        return name


class Exact(Table):
    meaning = "An exact solution against which the errors are measured."

    solution: Annotated[str, Key(Choice(SOLUTIONS), "the exact solution to compare with")]
