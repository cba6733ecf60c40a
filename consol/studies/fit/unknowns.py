"""What a fit looks for. Each unknown is scaled so that its prior is the standard normal distribution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import Case
from consol.case.reading.messages import listed, shown
from consol.case.reading.units import RATIO
from consol.errors import CaseError
from consol.studies.varied import Varied, quantity_of, with_values

NINETY = 1.6448536269514722
"""A normal variable lies within this many standard deviations nine times in ten."""
USUAL_FACTOR = 10.0
FARTHEST = 6.0
_BISECTIONS = 16
_EDGES = {"x", "y", "z"}

Prior = float | str | Mapping[str, float | str] | None


@dataclass(frozen=True)
class Unknown:
    varied: Varied
    spread: float
    """The prior's standard deviation: of the logarithm of a factor, or of an amount that is added."""
    adds: bool

    def overrides(self, z: float) -> dict[str, Any]:
        if self.adds:
            return self.varied.changed(lambda value: value + self.spread * z)
        return self.varied.changed(lambda value: value * math.exp(self.spread * z))


class FitParameters:
    def __init__(self, case: Case, vary: str | Sequence[str], prior: Prior) -> None:
        varied = [Varied.of(case, text) for text in ([vary] if isinstance(vary, str) else vary)]
        if not varied:
            raise CaseError("found no key to vary; name one, like material.0.cv")
        keys = [key for one in varied for key in one.keys]
        for key, other in permutations(keys, 2):
            if f"{key}.".startswith(f"{other}."):
                raise CaseError(f"{key} is varied twice; name each key once")
        if fixed := {"time.start", "time.end"} & set(keys):
            raise CaseError(f"{min(fixed)} bounds the run, and cannot be fitted")
        for key in keys if case.domain.tolerance is not None else ():
            if _EDGES & set(key.split(".")) and not key.startswith(("load.", "fill.")):
                raise CaseError(
                    f"{key} moves an edge that has a grid line, but a fit holds a chosen grid still; "
                    "give domain.cells, and no domain.tolerance"
                )
        priors = dict(prior) if isinstance(prior, Mapping) else {"": prior}
        for key in priors.keys() - {"", *keys, *(one.name for one in varied)}:
            raise CaseError(f"prior: {shown(key)} is not varied; the keys are {listed(keys, 'and')}")
        self.each = [
            _unknown(case, one, next((priors[k] for k in (one.name, *one.keys, "") if k in priors), None))
            for one in varied
        ]
        # A trial needs no readings, and would only spend time on checking them again.
        self._bare = case.model_copy(update={"observation": ()})

    def __len__(self) -> int:
        return len(self.each)

    def overrides(self, z: Array) -> dict[str, Any]:
        pairs = zip(self.each, z.tolist(), strict=True)
        return {key: value for unknown, at in pairs for key, value in unknown.overrides(at).items()}

    def case_at(self, z: Array, base: Case | None = None) -> Case:
        return with_values(base or self._bare, self.overrides(z))

    def bounds(self, z: Array) -> tuple[Array, Array]:
        """Return how far each unknown can go from here, alone, before the case is no longer valid."""
        low, high = (
            np.array([self._limit(z, n, end) for n in range(len(z))]) for end in (-FARTHEST, FARTHEST)
        )
        return low, np.maximum(high, np.nextafter(low, math.inf))

    def _limit(self, z: Array, number: int, end: float) -> float:
        good, trial = z[number], z.copy()
        trial[number] = end
        for _ in range(_BISECTIONS):
            try:
                self.case_at(trial)
                good = trial[number]
            except CaseError:
                end = trial[number]
            if good == end:
                break
            trial[number] = (good + end) / 2
        return float(good)


def _unknown(case: Case, varied: Varied, prior: float | str | None) -> Unknown:
    is_zero = varied.largest == 0
    if prior is None and is_zero:
        raise CaseError(
            f"{case.origin}: {varied.name} is 0, which no factor changes; start from another value, "
            "or say with a prior by how much it may differ"
        )
    try:
        width, has_unit = quantity_of(case, USUAL_FACTOR if prior is None else prior, varied.dimensions[0])
        adds = has_unit or is_zero
        if adds and len(set(varied.dimensions)) > 1:
            raise CaseError("its keys have different units, so that only a factor can change them together")
        if width <= (0 if adds else 1) or (width > 1e6 and not adds):
            amount = (
                "" if varied.dimensions[0] == RATIO else f", or an amount like {varied.dimensions[0].example}"
            )
            raise CaseError(f"found {shown(prior)}; expected a factor above 1 and up to a million{amount}")
    except CaseError as error:
        raise CaseError(f"prior of {varied.name}: {error}") from None
    return Unknown(varied, (width if adds else math.log(width)) / NINETY, adds)
