"""One assembled level of multigrid: a sparse matrix, and what a smoother may know of its unknowns."""

from dataclasses import dataclass
from typing import Any

from consol.arrays import Array

Sparse = Any
"""A scipy sparse array in CSR form."""


@dataclass(frozen=True, eq=False)
class PointValues:
    """The coefficients at each pore pressure unknown, in the units of the matrix."""

    volume: Array
    widths: tuple[Array, ...]
    shear_modulus: Array
    lame_lambda: Array
    """Lambda, with `lambda* / step` added for secondary consolidation."""
    flow: tuple[Array, ...]
    """The step times the mobility along each axis."""
    biot_coefficient: Array
    storage: Array
    """The storage coefficient, with the step times the drains' conductance added."""
    inertia: float = 0.0
    """The factor of `u` itself in the momentum equation, as in the generalised Stokes problem."""


@dataclass(frozen=True, eq=False)
class SparseLevel:
    """A symmetric system `[[A, B'], [B, -C]]` on the free unknowns, integrated over volumes.

    `A` is the stiffness, `B` is minus the divergence, and `C` holds storage and flow. Unknowns are sorted by
    field, and within a field by position, with z running fastest.
    """

    layout: str
    """`staggered`, `staggered-vertex`, `collocated` or `triangles`; or `scalar`, for a pressure alone."""
    matrix: Sparse
    lines: tuple[Array, ...]
    """The coordinates of the grid lines along each axis."""
    field: Array
    """The field of each unknown, in a grid of d axes.

    Those below d are the displacements. The total pressure follows, if there is one, and last the pore
    pressure.
    """
    position: Array
    """The place of each unknown, as (unknown, axis), in half cells.

    Grid line i is at 2 i, and the next cell centre at 2 i + 1.
    """
    weights: Array
    """The factors that scale the residual for its norm, and the matrix for its factorisation."""
    entries: Array
    """Where each unknown lies in the flattened state; used on the finest level only."""
    values: PointValues | None = None
    null_vector: Array | None = None
    """The free pressure constant, if the matrix is singular."""
    prolongation: Sparse | None = None
    """The interpolation from the next coarser level."""
    restriction: Sparse | None = None
    """The transfer of a residual to the next coarser level."""
    distributor: Sparse | None = None
    """A right factor that turns a system without pressure into Laplace equations."""
