"""Luo, Rodrigo, Gaspar and Oosterlee (2017): the Uzawa smoother on the staggered and collocated grids."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from consol.discretization.sparse_level import SparseLevel
from consol.discretization.vertex.coupled import Coupled
from consol.discretization.vertex.layouts import Collocated, StaggeredVertex
from consol.multigrid.smoothers import SmootherChoice
from consol.multigrid.smoothers.interface import Relax
from consol.multigrid.smoothers.uzawa import Uzawa
from consol.studies import lfa
from consol.studies.reproduce.luo_parameters import bounds
from consol.studies.reproduce.luo_setup import Homogeneous, held_box
from consol.studies.reproduce.measuring import cycle_count, mean_factor
from consol.studies.reproduce.table import PublishedRow, PublishedTable

FOURIER_ALLOWANCE = 0.02
ASYMPTOTIC = (
    "Held and drained all round, with lambda = 12500 and mu = 8333. F-cycles run from a random start with a "
    "right side of zero for 80 sweeps; the factor is the mean of the last ten cycles."
)
EVEN_PRESSURE = (
    "Where kappa is 1e-10 or 0, one error is slow in a held box: an even pressure that drops to zero at "
    "the drained boundary. The box resists it only in the boundary's half cells, which are twice as thick "
    "on each coarser grid. With `div u = 0` in the place of the normal displacement it is gone. The paper "
    "says Dirichlet, so that its code did this is an inference."
)
STILL = 1e-10
"""Up to this kappa, the rows for `div u = 0` stand beside the held ones."""
SMALLER = "The cells have the paper's size, in a smaller box to save time."


def _fourier(setup: str, published: float, ours: float) -> PublishedRow:
    return PublishedRow(setup, published, ours, FOURIER_ALLOWANCE, predicted=True)


def _factors(
    system: Homogeneous, sweeps: tuple[int, int], published: Sequence[float]
) -> Iterator[PublishedRow]:
    """Yield the smoothing factor of all sweeps, the two-grid factor, and that of the cycle itself."""
    layout = system.box.layout
    analysis = lfa.uzawa(layout.name, [widths[0] for widths in layout.grid.widths], system.kappa, sweeps)
    setup = f"kappa {system.kappa:g}, ({sweeps[0]},{sweeps[1]})"
    yield _fourier(f"{setup}, Fourier smoothing", published[0], analysis.smoothing ** sum(sweeps))
    yield _fourier(f"{setup}, Fourier two-grid", published[1], analysis.two_grid)
    factor, error = system.slowest_error(sweeps)
    pressure = error[system.levels[0].field == layout.dimension]
    even = abs(pressure.mean()) > 0.99 * np.sqrt(np.mean(pressure**2))
    yield PublishedRow(
        f"{setup}, multigrid", published[2], factor, remark="an even pressure is left" if even else ""
    )


def _released(
    box: Coupled, kappa: float, sweeps: tuple[int, int], published: float
) -> Iterator[PublishedRow]:
    if kappa <= STILL:
        setup = f"kappa {kappa:g}, ({sweeps[0]},{sweeps[1]}), multigrid, div u = 0"
        yield PublishedRow(setup, published, Homogeneous(box, kappa).slowest_error(sweeps)[0])


def _both_boxes(spacing: Sequence[float], cells: Sequence[int]) -> list[Coupled]:
    return [held_box(StaggeredVertex, spacing, cells, divergence_free=flag) for flag in (False, True)]


def staggered(small: bool) -> PublishedTable:
    published = {
        1: (0.60, 0.60, 0.59),
        1e-3: (0.61, 0.61, 0.60),
        1e-6: (0.60, 0.60, 0.59),
        1e-10: (0.52, 0.48, 0.54),
        0: (0.50, 0.61, 0.57),
    }
    cells = 32 if small else 256
    box, released = _both_boxes([1 / 256] * 2, [cells] * 2)
    rows: list[PublishedRow] = []
    for kappa, figures in published.items():
        rows += [
            *_factors(Homogeneous(box, kappa), (1, 0), figures),
            *_released(released, kappa, (1, 0), figures[2]),
        ]
    method = f"`staggered-vertex` on {cells}² with h = 1/256. {ASYMPTOTIC}"
    transposed = lfa.uzawa(StaggeredVertex.name, kappa=0, prolongation="transpose").two_grid
    notes = (
        EVEN_PRESSURE,
        f"At kappa = 0 the two-grid factor is {transposed:.3f} if the prolongation is the transpose of the "
        "six-point restriction; ours has the bilinear one that the paper's text names.",
    )
    return PublishedTable(
        "Luo et al., Table 2: Uzawa on the staggered grid", method, tuple(rows), notes, "kappa .*"
    )


def beside_vanka(small: bool) -> PublishedTable:
    published = {
        1e-2: {"vanka": (30, 16, 11, 9), "uzawa": (32, 17, 12, 10)},
        1e-6: {"vanka": (30, 16, 11, 9), "uzawa": (32, 17, 12, 10)},
        1e-10: {"vanka": (31, 16, 12, 11), "uzawa": (28, 15, 11, 9)},
        0: {"vanka": (31, 17, 14, 12), "uzawa": (35, 18, 13, 10)},
    }
    cells, fall, rows = 32 if small else 128, 1e-10, []
    box, released = _both_boxes([1 / 256] * 2, [cells] * 2)
    systems = {f"kappa {kappa:g}": Homogeneous(box, kappa) for kappa in published}
    systems |= {f"kappa {kappa:g}, div u = 0": Homogeneous(released, kappa) for kappa in (STILL, 0)}
    for setup, system in systems.items():
        for smoother, counts in published[system.kappa].items():
            options = {"damping": 0.7} if smoother == "vanka" else {}
            for sweeps, count in enumerate(counts, 1):
                cycle = system.cycle((sweeps - sweeps // 2, sweeps // 2), smoother, options)
                norms = system.norms(cycle, most=200, relative=fall)
                allowance = math.log(fall) / math.log(fall ** (1 / count) + 0.05) - count
                measured = len(norms) - 1 if norms[-1] <= fall * norms[0] else "no convergence"
                rows.append(PublishedRow(f"{setup}, {smoother}, sweeps {sweeps}", count, measured, allowance))
    method = (
        f"`staggered-vertex` on {cells}² with h = 1/256: F-cycles from a random start until the largest "
        "residual has fallen by 1e-10. Vanka is damped by 0.7. A count is marked where its mean factor is "
        "0.05 above the paper's."
    )
    return PublishedTable(
        "Luo et al., Table 3: cycles of Uzawa and Vanka",
        method,
        tuple(rows),
        (SMALLER, EVEN_PRESSURE),
        "kappa .*|div u = 0",
    )


def three_dimensions(small: bool) -> PublishedTable:
    flowing = (0.71, 0.71, 0.70), (0.51, 0.51, 0.49), (0.36, 0.36, 0.35), (0.26, 0.26, 0.24)
    published = {
        1: flowing,
        1e-3: flowing,
        1e-6: ((0.70, 0.70, 0.68), (0.49, 0.49, 0.47), (0.34, 0.34, 0.33), (0.24, 0.24, 0.22)),
        1e-10: ((0.55, 0.55, 0.54), (0.30, 0.30, 0.29), (0.16, 0.17, 0.17), (0.09, 0.12, 0.11)),
        0: ((0.55, 0.55, 0.54), (0.30, 0.30, 0.29), (0.17, 0.17, 0.17), (0.09, 0.12, 0.11)),
    }
    box, released = _both_boxes([1 / 16] * 3, [16] * 3)
    rows: list[PublishedRow] = []
    for kappa, by_sweeps in list(published.items())[: 1 if small else None]:
        system = Homogeneous(box, kappa)
        for sweeps, figures in list(zip(((1, 0), (1, 1), (2, 1), (2, 2)), by_sweeps, strict=True))[
            : 2 if small else None
        ]:
            rows += [*_factors(system, sweeps, figures), *_released(released, kappa, sweeps, figures[2])]
    notes = (
        "The paper does not name its grid. Its smoothing factors at kappa = 1e-6 are those of h = 1/16.",
        EVEN_PRESSURE,
    )
    return PublishedTable(
        "Luo et al., Table 4: Uzawa in 3D",
        f"`staggered-vertex` on 16³. {ASYMPTOTIC}",
        tuple(rows),
        notes,
        "kappa .*",
    )


def collocated(small: bool) -> PublishedTable:
    published = {
        1e-3: ((0.60, 0.60, 0.60), (0.36, 0.36, 0.36)),
        1e-6: ((0.60, 0.60, 0.60), (0.36, 0.36, 0.36)),
        1e-8: ((0.60, 0.60, 0.59), (0.35, 0.35, 0.38)),
    }
    cells = 32 if small else 256
    rows: list[PublishedRow] = []
    box = held_box(Collocated, [1 / 256] * 2, [cells] * 2)
    for kappa, by_sweeps in published.items():
        system = Homogeneous(box, kappa)
        for sweeps, figures in zip(((1, 0), (1, 1)), by_sweeps, strict=True):
            rows += _factors(system, sweeps, figures)
    method = f"`collocated` on {cells}² with h = 1/256. {ASYMPTOTIC}"
    return PublishedTable(
        "Luo et al., Table 7: Uzawa on the collocated grid", method, tuple(rows), (), "kappa .*"
    )


def _to_a_millionth(
    system: Homogeneous, setup: str, published: Sequence[float | None], smoother: SmootherChoice = "uzawa"
) -> Iterator[PublishedRow]:
    """F(1,1) on its own, and with recombination."""
    cycle = system.cycle((1, 1), smoother)
    norms = system.norms(cycle, most=150, absolute=1e-6)
    runs = {
        "multigrid": (norms[-1] / norms[0], len(norms) - 1),
        "recombined": system.recombined(cycle, most=150, absolute=1e-6),
    }
    for (name, (fall, cycles)), figure in zip(runs.items(), published, strict=True):
        measured = fall ** (1 / cycles) if fall < 1 else "diverges"
        yield PublishedRow(f"{setup}, {name}", figure or "diverges", measured, remark=f"{cycles} cycles")


TO_A_MILLIONTH = (
    "F(1,1) runs from a random start with a right side of zero until the largest residual is under 1e-6; the "
    "factor is the mean over all cycles. Recombination is that of a run: it minimises a scaled residual "
    "over all iterants of a round, and the paper's over the last five."
)


def weibull(small: bool) -> PublishedTable:
    published = {
        10: ((0.24, 0.12), (0.28, 0.13), (0.30, 0.14), (0.43, 0.17)),
        5: ((0.25, 0.12), (0.28, 0.14), (0.31, 0.15), (0.43, 0.19)),
        3: ((0.28, 0.13), (0.29, 0.16), (0.31, 0.19), (0.42, 0.24)),
        2: ((0.31, 0.15), (0.31, 0.24), (0.38, 0.28), (None, 0.69)),
    }
    cells = 32 if small else 128
    rows: list[PublishedRow] = []
    for shape, by_kappa in published.items():
        box = held_box(Collocated, [1 / 128] * 2, [cells] * 2, shape)
        for kappa, figures in zip((1e-3, 1e-6, 1e-7, 1e-8), by_kappa, strict=True):
            rows += _to_a_millionth(Homogeneous(box, kappa), f"shape {shape}, kappa {kappa:g}", figures)
    method = (
        f"`collocated` on {cells}² with h = 1/128; lambda, mu and kappa are independent Weibull fields whose "
        f"scales are the paper's means. {TO_A_MILLIONTH}"
    )
    notes = ("Each cell has its own values, and a coarse cell their mean; the paper uses full weighting.",)
    return PublishedTable("Luo et al., Table 8: Weibull ground", method, tuple(rows), notes, "kappa .*")


def _flat_cells(small: bool, across: int) -> tuple[list[float], list[int]]:
    return [1 / 128, 1 / across], [n // (4 if small else 1) for n in (128, across)]


def _omega(setup: str, published: float, ours: float) -> PublishedRow:
    return PublishedRow(f"{setup}, omega", published, ours, 0.005 * published, predicted=True)


def flat_staggered(small: bool) -> PublishedTable:
    rows = []
    for across, omega, two_grid in ((64, 22.17, 0.67), (128, 12.20, 0.38), (256, 5.55, 0.69)):
        spacing, cells = _flat_cells(small, across)
        analysis, setup = lfa.uzawa(StaggeredVertex.name, spacing, 1e-6, (1, 1)), f"hy = 1/{across}"
        measured = Homogeneous(held_box(StaggeredVertex, spacing, cells), 1e-6).slowest_error((1, 1))[0]
        rows += [
            _omega(setup, omega, analysis.omega),
            _fourier(f"{setup}, Fourier two-grid", two_grid, analysis.two_grid),
        ]
        rows.append(PublishedRow(f"{setup}, multigrid", None, measured))
    method = f"hx = 1/128, kappa = 1e-6, F(1,1), with both axes coarsened on every level. {ASYMPTOTIC}"
    notes = (
        "On square cells 0.36 is the square of the smoothing factor 0.60 in Table 2; the paper has 0.38 "
        "here. Its 0.69 is for cells of the same shape as its 0.67. We know no cause for either.",
    )
    return PublishedTable(
        "Luo et al., Table A1: cells that are not square, staggered", method, tuple(rows), notes, "hy .*"
    )


def flat_collocated(small: bool) -> PublishedTable:
    published = (
        (64, 22.17, 0.67, (0.58, 0.28)),
        (128, 12.20, 0.36, (0.27, 0.13)),
        (256, 5.55, 0.67, (0.60, 0.28)),
    )
    rows = []
    for across, omega, two_grid, figures in published:
        spacing, cells = _flat_cells(small, across)
        analysis, setup = lfa.uzawa(Collocated.name, spacing, 1e-6, (1, 1)), f"hy = 1/{across}"
        rows += [
            _omega(setup, omega, analysis.omega),
            _fourier(f"{setup}, Fourier two-grid", two_grid, analysis.two_grid),
        ]
        rows += _to_a_millionth(Homogeneous(held_box(Collocated, spacing, cells), 1e-6), setup, figures)
    method = f"hx = 1/128 and kappa = 1e-6, with both axes coarsened on every level. {TO_A_MILLIONTH}"
    return PublishedTable(
        "Luo et al., Table A2: cells that are not square, collocated", method, tuple(rows), (), "hy .*"
    )


def _square_omega(width: float, kappa: float) -> float:
    """Equation 52."""
    modulus = lfa.LAME_LAMBDA + 2 * lfa.SHEAR_MODULUS
    return 2 * width**2 * modulus / (10 * kappa * modulus + 3 * width**2)


def square_parameter(small: bool) -> PublishedTable:
    def smoother(level: SparseLevel) -> Relax:
        wanted = _square_omega(level.lines[0][1] - level.lines[0][0], 1e-6)
        return Uzawa(damping=float(wanted * sum(bounds(level)) / 2))(level)

    rows = []
    for across, two_grid, *figures in (
        (128, 0.81, 0.72, 0.36),
        (192, 0.60, 0.47, 0.21),
        (256, 0.36, 0.26, 0.12),
    ):
        spacing, setup = [1 / 256, 1 / across], f"hy = 1/{across}"
        analysis = lfa.uzawa(Collocated.name, spacing, 1e-6, (1, 1), omega=_square_omega(1 / 256, 1e-6))
        rows.append(_fourier(f"{setup}, Fourier two-grid", two_grid, analysis.two_grid))
        box = held_box(Collocated, spacing, [n // (8 if small else 1) for n in (256, across)])
        rows += _to_a_millionth(Homogeneous(box, 1e-6), setup, figures, smoother)
    method = f"hx = 1/256 and kappa = 1e-6, with the omega of square cells of width hx. {TO_A_MILLIONTH}"
    return PublishedTable(
        "Luo et al., Table A3: the parameter of square cells", method, tuple(rows), (), "hy .*"
    )


def by_grid(small: bool) -> PublishedTable:
    rows = []
    for cells in (32, 64) if small else (64, 128, 256, 512):
        system = Homogeneous(held_box(Collocated, [1 / cells] * 2, [cells] * 2), 1e-3)
        norms = system.norms(system.cycle((1, 1)), most=150, absolute=1e-6)
        rows.append(PublishedRow(f"multigrid, {cells}²", 0.22, mean_factor(norms), remark=cycle_count(norms)))
    method = "`collocated` on the unit square, with kappa = 1e-3, by F(1,1) cycles measured as in Table 8."
    return PublishedTable(
        "Luo et al., section 5.2: independence of the grid", method, tuple(rows), (), r"\d+²"
    )
