"""Loads, boundary values and sources on the nodes of a layout."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array, outer
from consol.discretization.vertex.conditions import FREE
from consol.discretization.vertex.factors import AxisFactors, apply, interpolation
from consol.discretization.vertex.layouts import BlockLayout
from consol.problem.history import Instant
from consol.problem.loads import FluidSource, Spread, SurfaceLoad
from consol.problem.problem import ExactSolution, Problem


def exact_state(layout: BlockLayout, exact: ExactSolution, time: float) -> Array:
    state = np.zeros(layout.size)
    for component, block in enumerate(layout.displacements):
        block.of(state)[:] = exact.displacement(component, layout.nodes(block), time)
    layout.pressure.of(state)[:] = exact.pressure(layout.grid.lines, time)
    return state


class VertexForcing:
    """The forces and the inflows, each integrated over its node's volume or area, in SI."""

    def __init__(self, problem: Problem, layout: BlockLayout, holders: Array) -> None:
        self._problem, self._layout, self._holders = problem, layout, holders
        self._volumes = layout.volumes(layout.term(layout.pressure))
        self._spreads = [
            (load, component, Spread(load, [axis.coordinates for axis in layout.axes]))
            for load in problem.loads
            for component in np.flatnonzero(load.traction).tolist()
        ]

    def boundary_values(self, instant: Instant) -> Array:
        """Return a state whose held entries have their prescribed values."""
        if exact := self._problem.prescribed:
            return instant.mean(partial(exact_state, self._layout, exact))
        layout, conditions = self._layout, self._problem.boundary.conditions
        table = np.array(
            [np.r_[c.displacement, c.pore_pressure] * instant.factor(c.history) for c in conditions]
        )
        state = np.zeros(layout.size)
        for values, block in zip(table.T, [*layout.displacements, layout.pressure], strict=True):
            holders = self._holders[block.span]
            state[block.span] = np.where(holders != FREE, values[holders], 0)
        return state

    def body_force(self, component: int, instant: Instant) -> Array:
        """Return the body force per volume, at the nodes of one displacement."""
        block = self._layout.displacements[component]
        if exact := self._problem.prescribed:
            force: Callable[[float], Array] = partial(exact.body_force, component, self._layout.nodes(block))
            return instant.mean(force)
        return np.zeros(block.shape)

    def forces(self, instant: Instant) -> Array:
        layout, forces = self._layout, np.zeros(self._layout.size)
        for component, block in enumerate(layout.displacements if self._problem.prescribed else ()):
            volumes = layout.volumes(layout.displacement(component))
            block.of(forces)[:] = volumes * self.body_force(component, instant)
        for load, component, spread in self._spreads:
            areas = instant.mean_of(load.history, spread)
            forces_on = layout.displacements[component].of(forces)
            forces_on += load.traction[component] * self._on_nodes(load, component, areas)
        return forces

    def sources(self, instant: Instant) -> Array:
        """Return the rate of injection at each vertex."""
        rates = np.zeros(self._volumes.shape)
        if exact := self._problem.prescribed:
            rates += self._volumes * exact.source(self._layout.grid.lines, instant.time)
        for source in self._problem.sources:
            rates += source.rate * instant.factor(source.history) * self._shares(source)
        return rates

    def _on_nodes(self, load: SurfaceLoad, component: int, areas: Array) -> Array:
        """Return the loaded area of each node of a displacement, from those of the face's half cells."""
        layout, (normal, end) = self._layout, load.face
        names = layout.displacement(component).factors
        factors = [axis.factors[name].T for axis, name in zip(layout.axes, names, strict=True)]
        factors[normal] = sp.eye_array(factors[normal].shape[0], format="csr")[:, [-end]]
        return apply(factors, areas)

    def _shares(self, source: FluidSource) -> Array:
        def along(axis: AxisFactors, limits: tuple[float, float]) -> Array:
            lengths = axis.node_lengths("vertex", *limits)
            if lengths.any():
                return np.asarray(lengths / lengths.sum())
            return np.asarray(
                interpolation(np.array(limits[:1]), axis.coordinates[axis.vertices]).toarray()[0]
            )

        return outer(map(along, self._layout.axes, source.box, strict=True))
