"""Oosterlee's flow in a straight tube, Tables 3 and 4; and the discretization against known flows."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from consol.studies.model_problems import Flow, cavity, duct
from consol.studies.model_problems.flow.fas import Fas
from consol.studies.model_problems.flow.problem import poiseuille
from consol.studies.reproduce.measuring import mean_factor
from consol.studies.reproduce.table import PublishedRow, PublishedTable

LENGTHS = (10, 20, 50, 100)
# Planes are solved without restarts, so they may take more iterations than the paper's 35 vectors.
SMOOTHERS: dict[str, tuple[str, Mapping[str, Any]]] = {
    "y and z lines": ("triad-line", {"axes": "yz"}),
    "planes": ("plane", {"tolerance": 1e-8, "max_iterations": 100}),
    "zebra planes": ("plane", {"tolerance": 1e-8, "max_iterations": 100, "order": "zebra"}),
}
# By Re, for each of those smoothers and lengths.
FIRST_ORDER = {
    10: ((0.65, 0.80, 0.86, 0.94), (0.24, 0.35, 0.56, 0.62), (0.27, 0.25, 0.22, 0.42)),
    100: ((0.44, 0.56, 0.70, 0.86), (0.44, 0.24, 0.20, 0.22), (0.29, 0.28, 0.25, 0.20)),
    1000: ((0.40, 0.43, 0.50, 0.69), (0.31, 0.24, 0.22, 0.20), (0.43, 0.26, 0.22, 0.22)),
}
# On 17³, by inner tolerance: the factor, and the GMRES iterations in a plane of each level.
SECOND_ORDER = {
    1e-1: (0.65, (8.2, 5.7, 3.7)),
    1e-2: (0.63, (11.5, 8.5, 5.2)),
    1e-6: (0.63, (23.8, 16.5, 10.7)),
}
# Ghia, Ghia and Shin (1982), Re = 100: along the two centre lines, by the number of a line of 128 cells.
GHIA = {
    "ux": {9: -0.04775, 22: -0.10150, 36: -0.15662, 58: -0.21090, 79: -0.13641, 109: 0.23151, 124: 0.78871},
    "uz": {9: 0.10091, 20: 0.16077, 30: 0.17527, 64: 0.05454, 103: -0.24533, 116: -0.16914, 123: -0.07391},
}
CHOICES = (
    "The paper leaves out its boundary equations, its start and c. Here c is the mean speed of the inflow, "
    "and the fluid starts at rest. The pressure on a wall or at the inflow obeys the mass balance of its "
    "half volume, and the velocity at the outflow the momentum balance of its own. Planes are damped as in "
    "the paper's (16), and a sweep freezes the Jacobians at its start. In the second order, only a held "
    "pressure has a slope on the boundary; with one-sided slopes for all values, defect correction stalls "
    "at the inflow."
)
CAUSES = (
    "The misses have two causes, both found on 9³. Up to Re 100, the splitting's dissipation along the tube "
    "doubles on each coarser grid, which then corrects half of an error. At Re 1000, the paper's damping of "
    "0.6 is more than our sweeps need."
)


def _factor(flow: Flow, multigrid: Fas, order: int, cycles: int) -> float | str:
    norms = list(itertools.islice(flow.residuals(multigrid, flow.start.copy(), order), cycles + 1))
    return mean_factor(norms) if norms[-1] < norms[0] else "diverges"


def first_order(small: bool) -> PublishedTable:
    cells, rows = 8 if small else 16, []
    for reynolds, published in FIRST_ORDER.items():
        for (name, smoother), figures in zip(SMOOTHERS.items(), published, strict=True):
            for length, figure in list(zip(LENGTHS, figures, strict=True))[-1 if small else 0 :]:
                flow = duct((cells,) * 3, reynolds=reynolds, length=length)
                factor = _factor(flow, flow.multigrid(*smoother, "F", (1, 1)), 1, 15)
                rows.append(PublishedRow(f"Re {reynolds}, {name}, length {length}", figure, factor))
    method = (
        f"The square tube on {cells + 1}³ points, not the paper's 49³, on which this table takes over an "
        "hour. The factor is the mean over 15 F(1,1) cycles of FAS, of the sum of each equation's largest "
        "residual. Planes are solved to 1e-8."
    )
    title = "Oosterlee, Table 3: Navier-Stokes flow, first order"
    return PublishedTable(title, method, tuple(rows), (CHOICES, CAUSES), "length .*")


def defect_correction(small: bool) -> PublishedTable:
    flow, rows = duct((8 if small else 16,) * 3, reynolds=1000, length=100), []
    for tolerance, (published, counts) in SECOND_ORDER.items():
        multigrid = flow.multigrid("plane", {"tolerance": tolerance, "max_iterations": 100}, "V", (1, 1))
        setup = f"{len(flow.start)}³, planes to {tolerance:g}"
        rows.append(PublishedRow(f"{setup}, factor", published, _factor(flow, multigrid, 2, 20)))
        for number, (level, count) in enumerate(
            zip(multigrid.levels, counts[small:], strict=True), 1 + small
        ):
            rows.append(
                PublishedRow(f"{setup}, level {number}", count, level.inner_iterations / level.blocks_solved)
            )
    factor = _factor(flow, flow.multigrid(*SMOOTHERS["y and z lines"], "F", (1, 1)), 2, 20)
    rows.append(PublishedRow(f"{len(flow.start)}³, y and z lines, F(1,1), factor", 0.83, factor))
    method = (
        "The tube of length 100 at Re 1000. The factor is the mean over 20 defect corrections, each one "
        "V(1,1) cycle; by level, the mean GMRES iterations in a plane. The paper's rows on 33³ and "
        "49³ are left out for their time."
    )
    title = "Oosterlee, Table 4: Navier-Stokes flow, defect correction"
    return PublishedTable(title, method, tuple(rows), (CHOICES,), "factor|level .*")


def cavity_rows(cells: int, tolerance: float = 1e-4) -> Iterator[PublishedRow]:
    fields, lines = cavity((cells, cells)).solve(tolerance=tolerance).fields, np.linspace(0, 128, cells + 1)
    for name, ours in (("ux", fields["ux"][cells // 2]), ("uz", fields["uz"][:, cells // 2])):
        differences = CubicSpline(lines, ours)(list(GHIA[name])) - list(GHIA[name].values())
        yield PublishedRow(f"cavity, {cells}², {name}", 0.02, float(abs(differences).max()), allowance=0)


def _duct_rows(cells: int) -> Iterator[PublishedRow]:
    solution = duct((cells,) * 3, reynolds=10, length=2).solve("plane", tolerance=1e-5)
    x, *across = solution.points["p"]
    profile, drop = poiseuille(*np.meshgrid(*across, indexing="ij"))
    error = abs(solution.fields["ux"][cells // 2] - profile).max() / profile.max()
    yield PublishedRow(f"duct, {cells}³, ux", None, float(error))
    ours = 10 * solution.fields["p"][cells // 2, cells // 2, cells // 2] / x[cells // 2]
    yield PublishedRow(f"duct, {cells}³, pressure drop", None, float(abs(ours / drop - 1)))


def known_flows(small: bool) -> PublishedTable:
    rows = [
        *cavity_rows(32),
        *_duct_rows(4 if small else 8),
        *_duct_rows(8 if small else 16),
    ]
    method = (
        "Errors of the second-order scheme. In the cavity at Re 100, the largest difference from seven of "
        "the values of Ghia, Ghia and Shin on each centre line, in speeds of the lid; 0.02 is our own "
        "bound. In a square duct of length 2 at Re 10, the relative errors halfway along, against "
        "Poiseuille's series."
    )
    return PublishedTable("Navier-Stokes flow: Ghia's cavity and Poiseuille's duct", method, tuple(rows))
