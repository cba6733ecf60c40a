"""[ground]: the water and the stress at rest, and what changes as the ground settles far."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from consol.case.reading.units import STRESS
from consol.case.schema.table import Table
from consol.case.schema.values.geometry import COORDINATE
from consol.case.schema.values.keys import Flag, Key, Quantity


class Rest(Table):
    meaning = "The water and the stress at rest, and what changes as the ground settles far."
    other_words: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("water_level", "groundwater", "phreatic_level", "gwl"), "water_table"
    )

    water_table: Annotated[float | None, Key(COORDINATE, "the level of the water at rest")] = None
    surcharge: Annotated[float, Key(Quantity(STRESS, least=0), "effective stress on the top at rest")] = 0.0
    large_strain: Annotated[bool, Key(Flag(), "water flows through ground that has grown thinner")] = False
    submergence: Annotated[bool, Key(Flag(), "what sinks below the water table is buoyed up")] = False
