"""Finds the floating subdomains of a staggered grid, from the mobilities in its table of coefficients."""

import numpy as np

from consol.arrays import at
from consol.discretization.staggered.levels.coefficients import LevelCoefficients
from consol.discretization.staggered.levels.sinks import Sinks
from consol.discretization.subdomains import NO_SUBDOMAINS, FloatingSubdomains, regrouped, subdomain_groups
from consol.kernels.pipes import EXCHANGE_AT_REST
from consol.kernels.staggered import stencil


def find_subdomains(level: LevelCoefficients, sinks: Sinks) -> FloatingSubdomains:
    layout, real = level.layout, level.layout.real_samples() > 0
    points = np.arange(real.size, dtype=np.int32).reshape(real.shape)
    links, mobility = [], []
    for a in range(layout.dimension):
        low, high = at(a, slice(-1)), at(a, slice(1, None))
        inner = real[low] & real[high]
        links.append([points[low][inner], points[high][inner]])
        mobility.append(level.column(stencil.MOBILITY + a)[high][inner])
    seams = points[:1].ravel(), points[-2:-1].ravel()
    drained, owned = not level.problem.sealed, [axis.mine(False) for axis in layout.axes]
    found = list(
        subdomain_groups(real.size, np.hstack(links), np.concatenate(mobility), drained, layout.comm, seams)
    )
    if not found:
        return NO_SUBDOMAINS
    if sinks.ties_cells:
        pipes = sinks.pipes_at(-1)
        cells = points.reshape(-1, real.shape[-1])[pipes.verticals, : pipes.cells + 2]
        exchanges = pipes.table[:, EXCHANGE_AT_REST] > 0
        found = [
            new
            for group in found
            for new in regrouped(group, np.where(exchanges, group[cells], -1), layout.comm)
        ]
    flat = np.arange(np.prod(layout.shape)).reshape(layout.shape)
    entries = layout.view(flat, layout.pore_pressure)[layout.mine(-1)].ravel()
    numbers = (layout.expand(group.reshape(real.shape), owned).ravel() for group in found)
    return FloatingSubdomains(entries, numbers, layout.comm, level.units.stress)
