"""The nonlinear equations of one step: their residual, its norm, and their tangent."""

from collections.abc import Callable

import numpy as np

from consol.arrays import Array
from consol.discretization.staggered.soft.system import SoftStaggered
from consol.multigrid.gcr import GCR
from consol.problem.history import Instant

# The largest strain of a difference quotient's perturbation.
_PERTURBATION = 1e-7


class TangentOperator:
    """The tangent as GCR sees it. A correction starts from zero, so that its residual is the right side."""

    def __init__(self, system: SoftStaggered) -> None:
        self._system, self.comm = system, system.comm
        self.mobility_derivative: Callable[[Array], Array] | None = None
        """What a correction changes through the mobility, or None while the mobility lags."""

    @property
    def weights(self) -> Array:
        return self._system.weights

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        out[...] = right_side

    def product(self, correction: Array, out: Array) -> None:
        self._system.tangent(correction, out)
        if self.mobility_derivative:
            out += self.mobility_derivative(correction)


class NewtonWorkspace:
    """The vectors and the linear solver that all steps share."""

    def __init__(self, system: SoftStaggered) -> None:
        self.system, self.tangent = system, TangentOperator(system)
        self.residual, self.change = system.layout.vector(), system.layout.vector()
        self.gcr = GCR(self.tangent, system.subdomains)

    def renew_gcr(self) -> None:
        self.gcr = GCR(self.tangent, self.system.subdomains)

    def norm(self, residual: Array) -> float:
        """Return a residual's weighted norm, and make it the right side of GCR's next round."""
        return self.gcr.measure(residual, residual)


class StepEquations:
    """The equations of a step of `size` seconds, from the time scheme's past state to an instant."""

    def __init__(self, workspace: NewtonWorkspace, past: Array, size: float, instant: Instant) -> None:
        self.workspace, self.system = workspace, workspace.system
        self._past, self._size, self.instant = past, size, instant
        self.deferred: Array | None = None
        """The part of the residual that continuation leaves for later."""
        self._fixed_side: Array | None = None
        """The right side without the inflow from held pressures, which alone depends on the state."""

    def linearise(self, state: Array) -> float:
        """Strain the soil to a state, set up all levels for it, and return its residual's norm."""
        self.system.prepare(self._size, state)
        return self.residual_norm(state)

    def residual_norm(self, state: Array) -> float:
        """Write the workspace's residual and return its norm. `strain_to(state)` must have been called."""
        residual = self.workspace.residual
        self.system.nonlinear_residual(state, self._right_side(), residual)
        if self.deferred is not None:
            residual -= self.deferred
        return self.workspace.norm(residual)

    def mobility_derivative(self, state: Array) -> Callable[[Array], Array]:
        """Return the function that gives what a correction changes through the mobility, at a state.

        It is a difference quotient, since drains and their outlets follow the mobility too.
        """
        system = self.system

        def residual_with_flow_at(other: Array) -> Array:
            out = system.layout.vector()
            system.flow_at(other)
            system.residual(state, self._right_side(), out)
            return out

        usual = residual_with_flow_at(state)

        def derivative(correction: Array) -> Array:
            moved = correction.astype(float)
            share = _PERTURBATION / (system.largest_strain(moved) or 1.0)
            change = (usual - residual_with_flow_at(state + share * moved)) / share
            system.flow_at(state)
            return np.asarray(change)

        return derivative

    def _right_side(self) -> Array:
        system, instant = self.system, self.instant
        if self._fixed_side is None:
            self._fixed_side = system.with_inflows(system.right_side(self._past, instant).copy(), instant, -1)
        return system.with_inflows(self._fixed_side, instant, 1)
