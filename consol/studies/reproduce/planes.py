"""Oosterlee's plane smoother on stretched grids: Tables 1 and 2."""

from functools import cache

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.assembled import assembled_cycle
from consol.multigrid.smoothers.inexact import InexactSweep
from consol.multigrid.smoothers.plane import Plane
from consol.studies.model_problems import poisson
from consol.studies.reproduce.measuring import cycle_residuals, mean_factor, sum_of_maxima
from consol.studies.reproduce.table import PublishedRow, PublishedTable

REDUCTION = 1e-6
BOXES = {"10:1:1": (10.0, 1.0, 1.0), "10:1:0.1": (10.0, 1.0, 0.1)}
# By box and inner tolerance: the cycles, and the GMRES iterations in a plane of each level.
PUBLISHED = {
    ("10:1:1", 1e-8): (6, (15.9, 10.8, 6.6, 3.6)),
    ("10:1:1", 5e-3): (6, (4.4, 3.6, 2.5, 1.4)),
    ("10:1:1", 1e-1): (6, (2.3, 1.9, 1.6, 0.7)),
    ("10:1:0.1", 1e-8): (2, (8.4, 5.3, 3.4, 2.1)),
    ("10:1:0.1", 5e-3): (2, (2.2, 1.7, 1.4, 0.7)),
    ("10:1:0.1", 1e-1): (3, (1.2, 0.9, 0.9, 0.7)),
}


@cache
def _solve(cells: int, box: str, tolerance: float | None) -> tuple[list[float], list[float]]:
    """Return the residuals, and the mean inner iterations on each level.

    Without a tolerance, lines are relaxed in place of planes.
    """
    problem, sweeps = poisson((cells,) * 3, lengths=BOXES[box]), []

    def counted(level: SparseLevel) -> InexactSweep:
        sweeps.extend(Plane(axes="x", damping=1.0, tolerance=tolerance or 0).sweeps(level))
        return sweeps[-1]

    if tolerance:
        cycle = assembled_cycle(problem.levels, counted, None, "V", (1, 1))
    else:
        cycle = assembled_cycle(problem.levels, "triad-line", {"axes": "yz", "damping": 1.0}, "V", (1, 1))
    finest = problem.levels[0]
    norms = cycle_residuals(finest, cycle, problem.right_side, sum_of_maxima(finest), relative=REDUCTION)
    planes = [len(level.lines[0]) for level in problem.levels]
    return norms, [sweep.iterations / (sweep.calls * n) for sweep, n in zip(sweeps, planes, strict=False)]


def _method(cells: int) -> str:
    return (
        f"Poisson's equation with a constant source on {cells + 1}³ points, in boxes with the given edges, "
        "by V(1,1) cycles with undamped lexicographic (y, z) planes, until the largest residual has fallen "
        f"by {REDUCTION:g}."
    )


def inner_iterations(small: bool) -> PublishedTable:
    cells = 24 if small else 48
    rows = [
        PublishedRow(f"{box}, tolerance {tolerance:g}, level {level}", published, measured)
        for (box, tolerance), (_, counts) in PUBLISHED.items()
        for level, published, measured in zip(
            range(1 + small, 5), counts[small:], _solve(cells, box, tolerance)[1], strict=True
        )
    ]
    notes = (
        "The mean counts the two boundary planes, which take no iteration. The paper's must too: its 0.7 on "
        "the level with seven planes is 5/7.",
        "The counts depend on the order within a plane and on the rule for dropping fill, and the paper "
        "gives neither. Here the weakly coupled axis runs fastest, and fill goes below 0.01 of its row's "
        "mean entry.",
    )
    return PublishedTable(
        "Oosterlee, Table 1: GMRES iterations in a plane", _method(cells), tuple(rows), notes, "level .*"
    )


def cycles(small: bool) -> PublishedTable:
    cells, rows = 24 if small else 48, []
    settings = [(box, tolerance, count) for (box, tolerance), (count, _) in PUBLISHED.items()]
    for box, tolerance, published in [*settings, *((box, None, None) for box in BOXES)]:
        norms = _solve(cells, box, tolerance)[0]
        setup = f"{box}, tolerance {tolerance:g}" if tolerance else f"{box}, y and z lines instead"
        rows.append(
            PublishedRow(
                setup, published, len(norms) - 1, allowance=0, remark=f"factor {mean_factor(norms):.2g}"
            )
        )
    note = "The paper names neither its source nor the reduction at which it stops; both are our choice."
    return PublishedTable(
        "Oosterlee, Table 2: cycles with the plane smoother",
        _method(cells),
        tuple(rows),
        (note,),
        "tolerance .*",
    )
