"""Gives all runs of a comparison the same aids, so that none wins by what the others cannot have."""

from collections.abc import Iterable
from dataclasses import dataclass

from consol.case import Case, Solver
from consol.discretization.sparse_level import SparseLevel
from consol.methods.choices import is_default, unusual_key
from consol.multigrid.smoothers.interface import Relax
from consol.multigrid.smoothers.schur import Schur


def _assembled_schur(level: SparseLevel) -> Relax:
    """Return the default smoother on an assembled level. As a function, it gets no aid at all."""
    return Schur()(level)


@dataclass(frozen=True)
class Aids:
    """What may speed up a solve, besides its smoother and its cycle."""

    name: str
    description: str


ALL = Aids(
    "all",
    "those of consol run, where the case suits them: a projected start, LU on a larger coarsest level, the "
    "column solver, and the matrix-free cycle in single precision",
)
MATRIX_FREE = Aids(
    "matrix-free",
    "the matrix-free cycle in single precision, but no projected start, larger coarsest level or "
    "column solver",
)
NONE = Aids(
    "none",
    "assembled matrices in double precision, and no projected start, larger coarsest level or column solver",
)


def common_aids(solvers: Iterable[Solver]) -> Aids:
    """Return the most aids that all solvers can have. A direct solver needs none, and holds none back."""
    iterative = [solver for solver in solvers if solver.method != "direct"]
    if not iterative or any(map(unusual_key, iterative)):
        return NONE
    # Plain cycles cannot start from a projection.
    if all(map(is_default, iterative)) and len({solver.acceleration for solver in iterative}) == 1:
        return ALL
    return MATRIX_FREE


def with_aids(case: Case, aids: Aids) -> Case:
    """Return the case with its default smoother in the form that has only these aids."""
    if aids == ALL or unusual_key(case.solver):
        return case
    smoother = "schur" if aids == MATRIX_FREE else _assembled_schur
    return case.model_copy(update={"solver": case.solver.model_copy(update={"smoother": smoother})})
