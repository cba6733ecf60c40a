"""V-, F- and W-cycles on the levels of either tier."""

from collections.abc import Container, Sequence
from typing import Protocol

from consol.arrays import Array


class Level(Protocol):
    """A level above the coarsest. Every method writes into arrays that the caller owns."""

    def vector(self) -> Array:
        """A new vector of zeros."""

    def smooth(self, x: Array, b: Array, sweeps: int, /) -> None: ...

    def residual(self, x: Array, b: Array, out: Array, /) -> None: ...

    def restrict(self, residual: Array, coarse: Array, /) -> None: ...

    def prolong(self, coarse: Array, x: Array, /) -> None:
        """Adds the coarse correction to x."""


class Coarsest(Protocol):
    def vector(self) -> Array: ...

    def solve(self, b: Array, x: Array, /) -> None: ...


COARSE_VISITS = {"V": "V", "F": "FV", "W": "WW"}


class Cycle:
    """One multigrid cycle from a zero start, as a preconditioner."""

    def __init__(
        self,
        levels: Sequence[Level],
        coarsest: Coarsest,
        kind: str,
        sweeps: Sequence[int],
        once: Container[int] = (),
    ) -> None:
        """`once` holds the depths of levels that even an F-cycle visits only once from the level above."""
        self._once = once
        self.levels, self.coarsest, self.kind = levels, coarsest, kind
        self.before, self.after = sweeps
        coarser = [*levels, coarsest][1:]
        self._residuals = [level.vector() for level in levels]
        self._coarse = [(level.vector(), level.vector()) for level in coarser]  # type: ignore[attr-defined]

    def __call__(self, b: Array, x: Array) -> None:
        x.fill(0)
        self.improve(x, b, self.kind)

    def improve(self, x: Array, b: Array, kind: str, depth: int = 0) -> None:
        if depth == len(self.levels):
            self.coarsest.solve(b, x)
            return
        level, residual = self.levels[depth], self._residuals[depth]
        correction, coarse_b = self._coarse[depth]
        level.smooth(x, b, self.before)
        level.residual(x, b, residual)
        level.restrict(residual, coarse_b)
        correction.fill(0)
        # A second visit to the exact solver would change nothing.
        visits = COARSE_VISITS[kind] if depth + 1 < len(self.levels) else "V"
        for visit in "F" if kind == "F" and depth + 1 in self._once else visits:
            self.improve(correction, coarse_b, visit, depth + 1)
        level.prolong(correction, x)
        level.smooth(x, b, self.after)
