"""A constraint on the size of the cells along one axis."""

import math
from dataclasses import dataclass

from consol.problem.problem import Problem


@dataclass(frozen=True)
class SizeConstraint:
    """An upper bound on the cells between `low` and `high` along an axis, or at one place. All are in m."""

    axis: int
    low: float
    high: float
    size: float
    """The cell size that gives an error of about 1%. A chosen grid starts from it."""
    limit: float = math.inf
    """The cell size above which the answer is several percent off, and a warning is given."""
    warning: str = ""
    """The text of that warning. Constraints with the same text are reported together."""


def material_name(problem: Problem, number: int) -> str:
    key, name = f"material.{number}", problem.ground.descriptions[number].name
    return key if name == key else f"{key} ({name!r})"
