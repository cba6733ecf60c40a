"""One demand on the cells along one axis."""

import math
from dataclasses import dataclass

from consol.problem.problem import Problem


@dataclass(frozen=True)
class SizeConstraint:
    axis: int
    low: float
    high: float
    size: float
    """Of the cells in the range, for an error of about 1%. A chosen grid starts with these."""
    limit: float = math.inf
    """Larger cells put the answer several percent off, and draw a warning."""
    trouble: str = ""
    """What then goes wrong, and with what. Needs with the same trouble are mended together."""


def material_name(problem: Problem, number: int) -> str:
    key, name = f"material.{number}", problem.ground.descriptions[number].name
    return key if name == key else f"{key} ({name!r})"
