"""What the solvers and the driver ask of a discretization.

A state is a contiguous float64 array in the discretization's own layout and units. It holds the boundary
values too, so that a linear combination of states is a state. An entry is called held if a boundary condition
prescribes it.

A time scheme replaces each time derivative by `(state - past) / step`, where `past` is a combination of
earlier states. For implicit Euler it is simply the last one. A step of zero asks for the undrained response.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

from consol.arrays import Array
from consol.communicator import Communicator
from consol.discretization.sparse_level import SparseLevel
from consol.problem.history import Instant

if TYPE_CHECKING:
    from consol.discretization.subdomains import FloatingSubdomains


class Water(NamedTuple):
    """The water balance of the whole ground: volumes in m³ and rates in m³/s.

    They are per metre of length in plane strain, and per square metre in a column.
    """

    content: float
    """The integral of `alpha div u + S p`, which is zero at rest."""
    inflow: float
    """The net rate at which water enters through faces, drains and sources."""
    held: float
    """The integral of `|alpha div u| + |S p|`, as a scale for the balance."""
    traffic: float
    """The sum of the magnitudes of the terms of `inflow`, as a scale for the balance."""


class HistoryRow(NamedTuple):
    """What a state contributes to its row of the history table, in SI."""

    settlement: float
    """The largest downward displacement of the top face."""
    mean_pressure: float
    """The excess pore pressure, averaged over the volume."""
    probes: Mapping[str, float]
    """By column name: for each probe `NAME.p`, then `NAME.ux`, `NAME.uy`, `NAME.uz`."""
    errors: Mapping[str, tuple[float, float]]
    """For `p` and `u`: the L2 norms of the error and of the exact solution."""
    plate_edges: Sequence[tuple[float, float]] = ()
    """The settlement at the middle of a plate's two edges, for each entry of `plates.tilts_on_top`."""


@dataclass(frozen=True, eq=False)
class Fields:
    """A state on this process's cells, in SI.

    Arrays are indexed like the grid, with components last, and may have any strides.
    """

    cells: tuple[range, ...]
    """The indices of this process's cells along each axis."""
    displacement: Array
    """The components x, y and z at the vertices."""
    pore_pressure: Array
    effective_stress: Array
    """The components xx, yy, zz, xy, yz and xz in the cells, with the viscous part. Tension is positive."""
    darcy_flux: Array
    """The components x, y and z in the cells."""
    vertex_pressure: Array | None = None
    """The pore pressure at the vertices, if the discretization has its unknowns there."""
    soil: Mapping[str, Array] = field(default_factory=dict)
    """By name, the values in cells that only soft ground has."""


@dataclass(frozen=True, eq=False)
class Piece:
    """This process's share of a state: rows `first` onwards of an array with `total` rows."""

    values: Array
    first: int
    total: int


class StoredArray(Protocol):
    """A whole stored array, such as an HDF5 dataset, of which a process reads only its rows."""

    def __getitem__(self, rows: slice, /) -> Array: ...


class Operator(Protocol):
    """The linear system `L x = b` of one step, as the outer iteration sees it.

    Vectors are in the layout and units of a state. Residuals are zero at the held entries.

    Examples
    --------
    A system of two equations, solved by GCR with Jacobi's method as the preconditioner:

    >>> import numpy as np
    >>> from consol.multigrid.gcr import iterate
    >>> L = np.array([[4.0, 1], [1, -3]])
    >>> class Dense:
    ...     comm, weights = Communicator(), np.abs(L.diagonal()) ** -0.5
    ...
    ...     def residual(self, state, right_side, out):
    ...         out[:] = right_side - L @ state
    ...
    ...     def product(self, correction, out):
    ...         out[:] = L @ correction
    >>> def jacobi(residual, correction):
    ...     correction[:] = residual / L.diagonal()
    >>> x = np.zeros(2)
    >>> norms = iterate(Dense(), jacobi, x, np.array([6.0, -5]), 1e-10, 10)
    >>> x.round(8).tolist()
    [1.0, 2.0]
    """

    @property
    def comm(self) -> Communicator:
        """The ranks that share the system."""

    @property
    def weights(self) -> Array:
        """The factor of each residual in the norm, about `|diag(L)|^-1/2`.

        It is zero at entries that are held, or that another rank owns.
        """

    def residual(self, state: Array, right_side: Array, out: Array) -> None:
        """Write `right_side - L state` into `out`."""

    def product(self, correction: Array, out: Array) -> None:
        """Write `L correction` into `out`. The correction must be zero at the held entries."""


class Discretization(Protocol):
    """A problem made discrete in space: it lays out a state, and reads results from one.

    Only the discretization knows a state's layout and units. Times are in s, and every number that it reads
    from a state is in SI. Under MPI, every method is collective.

    Examples
    --------
    Ground at rest has not settled, and has expelled no water:

    >>> import consol
    >>> from consol.discretization.staggered.system import Staggered
    >>> from consol.problem.build import build_problem
    >>> system = Staggered(build_problem(consol.load_case("terzaghi")))
    >>> rest = system.initial_state(0.0)
    >>> system.observe(rest, 0.0).settlement, system.water(rest, Instant(0.0)).content
    (0.0, 0.0)
    """

    @property
    def comm(self) -> Communicator:
        """The ranks that share the grid."""

    @property
    def unknowns(self) -> int:
        """The number of displacement and pore pressure values."""

    def initial_state(self, time: float) -> Array:
        """Return a new state of rest, or of the exact solution if the case starts from one."""

    def water(self, state: Array, instant: Instant) -> Water:
        """Return the water content of a state, and the flow into the ground at that instant."""

    def observe(self, state: Array, time: float) -> HistoryRow:
        """Return the settlement in m, the mean pressure in Pa, the probes and the errors of a state."""

    def largest(self, vector: Array) -> tuple[float, float]:
        """Return the largest magnitudes of the displacement, in m, and of the pore pressure, in Pa."""

    def root_mean_square(self, vector: Array) -> tuple[float, float]:
        """Return the root mean squares by volume of the displacement, in m, and the pore pressure, in Pa."""

    def largest_strain(self, state: Array) -> float:
        """Return the largest magnitude of any component of the strain."""

    def fields(self, state: Array) -> Fields:
        """Return the fields of the state that was observed last. The next call may overwrite them."""

    def to_piece(self, state: Array) -> Piece:
        """Return this rank's share of a state, in a stored form that is the same for any number of ranks."""

    def from_rows(self, rows: StoredArray) -> Array:
        """Return the state whose pieces a checkpoint has stored."""


class SoftDiscretization(Discretization, Protocol):
    """A discretization of soft ground. Its internal variables are one array, stored like a state.

    Examples
    --------
    Two metres of clay at rest carry their buoyant weight, here 6 kN/m³, and give no cause for a warning:

    >>> import consol
    >>> from consol.discretization.column.soft import SoftColumn
    >>> from consol.problem.build import build_problem
    >>> clay = {"compression_ratio": 0.2, "recompression_ratio": 0.02, "ocr": 2, "cv": 1e-7}
    >>> case = {
    ...     "domain": {"z": [-2, 0], "cells": [2]},
    ...     "material": [clay | {"unit_weight": 15810}],
    ...     "time": {"end": 1e6},
    ... }
    >>> system = SoftColumn(build_problem(consol.load_case(case)))
    >>> state = system.initial_state(0.0)
    >>> row = system.observe(state, 0.0)
    >>> system.soft_fields(state, system.rest).soil["vertical_effective_stress"].round().tolist()
    [9000.0, 3000.0]
    >>> system.soil_warnings(state, system.rest)
    {}
    """

    rest: Array
    """The internal variables of the ground at rest."""

    def new_internal_variables(self) -> Array:
        """Return an array for internal variables, filled with zeros."""

    def from_rows(self, rows: StoredArray, out: Array | None = None) -> Array:
        """Read a stored state, or read stored internal variables into `out`."""

    def soft_fields(self, state: Array, internal: Array) -> Fields:
        """Return the fields, with the stresses and the other values that follow from the soil's law."""

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]:
        """Return the warnings about the soil's state, each under its own key."""


class CoupledDiscretization(Discretization, Operator, Protocol):
    """A discretization whose step is one symmetric linear system for displacements and pressures.

    A solver calls `set_instant`, `set_step`, `right_side` and `impose_boundary_values`, then solves the
    `Operator`, and ends with `fix_constant`.

    Examples
    --------
    At rest, a loaded column is out of balance. Its step would begin with this residual:

    >>> import numpy as np
    >>> import consol
    >>> from consol.discretization.staggered.system import Staggered
    >>> from consol.problem.build import build_problem
    >>> system, instant = Staggered(build_problem(consol.load_case("terzaghi"))), Instant(1e6)
    >>> past, state = system.initial_state(0.0), system.initial_state(0.0)
    >>> drains_changed = system.set_instant(instant)
    >>> system.set_step(1e6)
    >>> right_side = system.right_side(past, instant)
    >>> system.impose_boundary_values(state, instant)
    >>> residual = system.initial_state(0.0)
    >>> system.residual(state, right_side, residual)
    >>> int(np.count_nonzero(residual))  # Only the top face feels the load yet.
    1
    """

    subdomains: FloatingSubdomains
    """The floating subdomains, with their capacities for the present step."""

    def set_instant(self, instant: Instant) -> bool:
        """Take the drains that exist at the instant, and return whether they changed.

        After a change, `set_step` must be called again.
        """

    def set_step(self, step: float) -> None:
        """Set the effective step, in s, for the operator, its weights and its levels."""

    def right_side(self, past: Array, instant: Instant) -> Array:
        """Return the right side of the step. The next call may overwrite it."""

    def impose_boundary_values(self, state: Array, instant: Instant) -> None:
        """Write the boundary values of the instant into the held entries of the state."""

    def fix_constant(self, state: Array, instant: Instant) -> None:
        """Choose the constant in a solved state's pressure, if the equations leave it free.

        They do in confined ground that neither stores nor loses water in the step.
        """

    def finest_level(self) -> SparseLevel:
        """Return the assembled system without transfers, for the direct solver."""

    def sparse_levels(self) -> Sequence[SparseLevel]:
        """Return the assembled levels of multigrid, finest first."""
