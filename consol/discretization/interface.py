"""What the solvers and the driver ask of a discretization.

A state is a contiguous float64 array in the discretization's own layout and units. It holds the
boundary values too, so that a linear combination of states is a state. A time scheme replaces
each time derivative by `(state - past) / step`, with `past` such a combination. A step of zero
asks for the undrained response.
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
    """Volumes of water, and their rates, over the whole ground in SI."""

    content: float
    """The integral of `alpha div u + S p`, which is zero at rest."""
    inflow: float
    """The net rate through faces, drains and sources."""
    held: float
    """The integral of `|alpha div u| + |S p|`, as a scale for the balance."""
    traffic: float
    """The sum of the magnitudes of the terms of `inflow`, as a scale for the balance."""


class HistoryRow(NamedTuple):
    """A state's row of the history, in SI."""

    settlement: float
    mean_pressure: float
    probes: Mapping[str, float]
    """By column name: for each probe `NAME.p`, then `NAME.ux`, `NAME.uy`, `NAME.uz`."""
    errors: Mapping[str, tuple[float, float]]
    """For `p` and `u`: the L2 norms of the error and of the exact solution."""


@dataclass(frozen=True, eq=False)
class Fields:
    """A state on this process's cells, in SI.

    Arrays are indexed like the grid, with components last, and may have any strides.
    """

    cells: tuple[range, ...]
    displacement: Array
    """At the vertices; x, y, z."""
    pore_pressure: Array
    effective_stress: Array
    """xx, yy, zz, xy, yz, xz, with the viscous part."""
    darcy_flux: Array
    """x, y, z."""
    vertex_pressure: Array | None = None
    """Where the pressure unknowns lie at the vertices."""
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
    """The symmetric system of one step. Residuals are zero at the held entries of a state."""

    @property
    def comm(self) -> Communicator: ...

    @property
    def weights(self) -> Array:
        """Scale a residual for its norm; zero at entries that are held or another process's."""

    def residual(self, state: Array, right_side: Array, out: Array) -> None: ...

    def product(self, correction: Array, out: Array) -> None:
        """The operator times a vector that is zero at the held entries."""


class Discretization(Protocol):
    """A problem in discrete form. Under MPI, every method is collective."""

    @property
    def comm(self) -> Communicator: ...

    @property
    def unknowns(self) -> int:
        """The number of displacement and pore pressure values."""

    def initial_state(self, time: float) -> Array:
        """Rest, or the exact solution where that prescribes the start."""

    def water(self, state: Array, instant: Instant) -> Water: ...

    def observe(self, state: Array, time: float) -> HistoryRow: ...

    def largest(self, vector: Array) -> tuple[float, float]:
        """The largest magnitudes of displacement and of pore pressure, in SI."""

    def root_mean_square(self, vector: Array) -> tuple[float, float]:
        """Like `largest`, but the root mean square by volume."""

    def largest_strain(self, state: Array) -> float: ...

    def fields(self, state: Array) -> Fields: ...

    def to_piece(self, state: Array) -> Piece:
        """The state as checkpoints store it, independent of the number of processes."""

    def from_rows(self, rows: StoredArray) -> Array: ...


class SoftDiscretization(Discretization, Protocol):
    """A discretization of soft ground. Its internal variables are one array, stored like a state."""

    rest: Array

    def new_internal_variables(self) -> Array:
        """Return an array for internal variables, filled with zeros."""

    def from_rows(self, rows: StoredArray, out: Array | None = None) -> Array: ...

    def soft_fields(self, state: Array, internal: Array) -> Fields: ...

    def soil_warnings(self, state: Array, internal: Array) -> dict[str, str]: ...


class CoupledDiscretization(Discretization, Operator, Protocol):
    """A discretization whose step is one linear system."""

    subdomains: "FloatingSubdomains"
    """Weighed for the present step."""

    def install(self, instant: Instant) -> bool:
        """Takes the drains that are there at the instant. If that is a change, set the step again."""

    def set_step(self, step: float) -> None:
        """Chooses the effective step of the operator, its weights and its levels."""

    def right_side(self, past: Array, instant: Instant) -> Array:
        """The right side of the step. The next call may overwrite it."""

    def hold(self, state: Array, instant: Instant) -> None:
        """Writes the boundary values into the state."""

    def fix_constant(self, state: Array, instant: Instant) -> None:
        """Finishes a solved state: chooses the constant in its pressure, if the step leaves it free."""

    def finest_level(self) -> SparseLevel:
        """The assembled system without transfers, for the direct solver."""

    def sparse_levels(self) -> Sequence[SparseLevel]:
        """The assembled hierarchy, finest first."""
