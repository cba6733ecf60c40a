"""Luo et al., Tables 1, 5 and 6: the Uzawa parameter, as the smoother of a run computes it."""

from collections.abc import Mapping

import numpy as np

from consol.discretization.sparse_level import SparseLevel
from consol.discretization.vertex.layouts import BlockLayout, Collocated, StaggeredVertex
from consol.multigrid.smoothers.unknowns import UnknownBlocks
from consol.multigrid.smoothers.uzawa import schur_bounds
from consol.studies.reproduce.luo_setup import Homogeneous, held_box
from consol.studies.reproduce.table import PublishedRow, PublishedTable

KAPPAS = (1, 1e-3, 1e-6, 1e-10, 0)
METHOD = (
    "The smoother's own values, in the middle of the grid, with lambda = 12500 and mu = 8333. The paper "
    "rounds some to two digits, so 2% either way is no miss."
)


def bounds(level: SparseLevel) -> tuple[float, float]:
    """`beta_min` and `beta_max` in the middle of a level."""
    unknowns = UnknownBlocks(level)
    middle = np.argmin(abs(unknowns.point_index - unknowns.point_index.mean(axis=0)).sum(axis=1))
    low, high = (bound[middle] / unknowns.values.volume[middle] for bound in schur_bounds(unknowns))
    return float(low), float(high)


def _row(setup: str, published: float, ours: float) -> PublishedRow:
    return PublishedRow(setup, published, round(ours, 12), 0.02 * published, predicted=True)


def _parameters(
    number: int, layout: type[BlockLayout], published: Mapping[str, tuple[float, ...]]
) -> PublishedTable:
    box = held_box(layout, [1 / 256] * 2, [16] * 2)
    rows: list[PublishedRow] = []
    for kappa, *figures in zip(KAPPAS, *published.values(), strict=True):
        low, high = bounds(Homogeneous(box, kappa).levels[0])
        omega = 2 / (low + high)
        ours = high, low, high / low, omega * high, omega, omega * high - 1
        rows += map(_row, (f"{name}, kappa {kappa:g}" for name in published), figures, ours, strict=True)
    title = f"Luo et al., Table {number}: the parameter on `{layout.name}` with h = 1/256"
    return PublishedTable(title, METHOD, tuple(rows), across="kappa .*")


def staggered(small: bool) -> PublishedTable:
    published = {
        "beta_max": (5.24e5, 524.29, 0.52, 8.67e-5, 3.43e-5),
        "beta_min": (1.31e5, 131.07, 0.13, 4.74e-5, 3.43e-5),
        "their ratio": (4, 4, 4, 1.83, 1),
        "tau": (1.6, 1.6, 1.6, 1.29, 1),
        "omega": (3.05e-6, 3.10e-3, 3.05, 14913, 29166),
        "mu_S": (0.6, 0.6, 0.6, 0.29, 0),
    }
    return _parameters(1, StaggeredVertex, published)


def collocated(small: bool) -> PublishedTable:
    published = {
        "beta_max": (5.24e5, 524.28, 0.52, 1.21e-4, 6.86e-5),
        "beta_min": (1.31e5, 131.07, 0.13, 4.74e-5, 3.43e-5),
        "their ratio": (4, 4, 4, 2.55, 2),
        "tau": (1.6, 1.6, 1.6, 1.44, 1.33),
        "omega": (3.05e-6, 3.05e-3, 3.05, 11877, 19444),
        "mu_S": (0.6, 0.6, 0.6, 0.44, 0.33),
    }
    return _parameters(5, Collocated, published)


def by_level(small: bool) -> PublishedTable:
    published = {
        1e-3: (7.63e-4, 3.05e-3, 1.22e-2),
        1e-6: (0.76, 3.05, 12.2),
        1e-7: (7.63, 30.5, 121),
        1e-8: (76, 300, 1150),
    }
    box = held_box(Collocated, [1 / 512] * 2, [64] * 2)
    rows = [
        _row(f"h = 1/{512 >> depth}, kappa {kappa:g}", figures[depth], 2 / sum(bounds(level)))
        for kappa, figures in published.items()
        for depth, level in enumerate(Homogeneous(box, kappa).levels[:3])
    ]
    title = "Luo et al., Table 6: omega on three levels of `collocated`"
    return PublishedTable(title, METHOD, tuple(rows), across="kappa .*")
