"""The V-, F- and W-cycles of multigrid, on matrix-free or assembled levels.

On each level but the coarsest, a cycle improves `x` in `L x = b` in four steps:

    smooth x                        removes the rough part of the error
    b_c = R (b - L x)               restricts the residual to the next coarser level
    x = x + P e_c, L_c e_c ≈ b_c    corrects the smooth part, by one or two cycles on that level
    smooth x

See Trottenberg, Oosterlee and Schüller, Multigrid (2001).
"""

from collections.abc import Container, Sequence
from typing import Protocol

from consol.arrays import Array


class Level(Protocol):
    """What a cycle needs of each level but the coarsest.

    Every method writes into arrays that the caller owns. Vectors are in the level's own layout and units,
    which the cycle never looks into. `Cycle` has an example.
    """

    def vector(self) -> Array:
        """Return a new vector of zeros."""

    def smooth(self, x: Array, b: Array, sweeps: int, /) -> None:
        """Make so many sweeps of the smoother on `L x = b`, changing `x` in place."""

    def residual(self, x: Array, b: Array, out: Array, /) -> None:
        """Write `b - L x` into `out`."""

    def restrict(self, residual: Array, coarse: Array, /) -> None:
        """Write the restriction of the residual into `coarse`, a vector of the next coarser level."""

    def prolong(self, coarse: Array, x: Array, /) -> None:
        """Add to `x` the interpolation of a correction from the next coarser level."""


class Coarsest(Protocol):
    """What a cycle needs of its coarsest level, which is solved directly."""

    def vector(self) -> Array:
        """Return a new vector of zeros."""

    def solve(self, b: Array, x: Array, /) -> None:
        """Write the solution of `L x = b` into `x`."""


COARSE_VISITS = {"V": "V", "F": "FV", "W": "WW"}
"""For each kind of cycle, the cycles that it runs on the next coarser level, one letter for each."""


class Cycle:
    """One multigrid cycle. Called as `cycle(b, x)`, it starts from zero and serves as a preconditioner.

    Parameters
    ----------
    levels : sequence of Level
        All levels but the coarsest, finest first.
    coarsest : Coarsest
        The direct solver of the coarsest level.
    kind : {"V", "F", "W"}
        The shape of the cycle.
    sweeps : (int, int)
        The numbers of smoothing sweeps before and after the coarse-grid correction.
    once : container of int, optional
        The depths of levels that even an F-cycle visits only once from the level above. The finest has depth
        0.

    Examples
    --------
    Two grids for `-u'' = 1`, with three points and with one, and a damped Jacobi smoother:

    >>> import numpy as np
    >>> L = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
    >>> P = np.array([[0.5], [1], [0.5]])
    >>> class Fine:
    ...     def vector(self):
    ...         return np.zeros(3)
    ...
    ...     def smooth(self, x, b, sweeps):
    ...         for _ in range(sweeps):
    ...             x += (b - L @ x) / 3
    ...
    ...     def residual(self, x, b, out):
    ...         out[:] = b - L @ x
    ...
    ...     def restrict(self, residual, coarse):
    ...         coarse[:] = P.T @ residual
    ...
    ...     def prolong(self, coarse, x):
    ...         x += P @ coarse
    >>> class Coarse:
    ...     def vector(self):
    ...         return np.zeros(1)
    ...
    ...     def solve(self, b, x):
    ...         x[:] = np.linalg.solve(P.T @ L @ P, b)
    >>> cycle, x = Cycle([Fine()], Coarse(), "V", (1, 1)), np.zeros(3)
    >>> for _ in range(5):
    ...     cycle.improve(x, np.ones(3), "V")
    >>> x.round(3).tolist()
    [1.5, 2.0, 1.5]
    """

    def __init__(
        self,
        levels: Sequence[Level],
        coarsest: Coarsest,
        kind: str,
        sweeps: Sequence[int],
        once: Container[int] = (),
    ) -> None:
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
        """Improve `x` in place by one cycle of the given kind, from the level at this depth down."""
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
