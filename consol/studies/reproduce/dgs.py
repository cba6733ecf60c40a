"""The smoothing factor of distributive Gauss-Seidel (Oosterlee and Gaspar, section 2.2.2)."""

import itertools

import numpy as np

from consol.discretization.sparse_level import SparseLevel
from consol.multigrid.smoothers.distributive import Distributive
from consol.multigrid.smoothers.interface import Relax
from consol.studies import lfa
from consol.studies.model_problems import stokes
from consol.studies.reproduce.table import PublishedRow, PublishedTable


def smoothing_factor(level: SparseLevel, relax: Relax, samples: int) -> float:
    """Return the most that a lexicographic sweep leaves of a high frequency, in the middle of the grid."""
    offset = (level.position - [len(lines) - 1 for lines in level.lines]) / 2
    masks = [level.field == field for field in np.unique(level.field)]
    middle = [np.argmin(np.where(mask, abs(offset).sum(axis=1), np.inf)) for mask in masks]
    worst, nothing = 0.0, np.zeros(len(offset))
    for steps in itertools.product(range(1 - samples, samples + 1), repeat=len(level.lines)):
        if 2 * max(map(abs, steps)) < samples:
            continue
        mode = np.exp(1j * np.pi / samples * (offset @ steps))
        errors = np.array([[mask * mode.real, mask * mode.imag] for mask in masks])
        for error in errors.reshape(-1, len(offset)):
            relax(error, nothing)
        amplification = (errors[:, 0, middle] + 1j * errors[:, 1, middle]) / mode[middle]
        worst = max(worst, float(abs(np.linalg.eigvals(amplification)).max()))
    return worst


def stokes_smoothing(small: bool) -> PublishedTable:
    level = stokes((48, 48)).levels[0]
    measured = smoothing_factor(
        level, Distributive(order="lexicographic", strip=0)(level), 4 if small else 16
    )
    figures = {"the smoother itself": measured, "local Fourier analysis": lfa.dgs().smoothing}
    rows = tuple(PublishedRow(setup, 0.5, figure, predicted=True) for setup, figure in figures.items())
    method = (
        "Stokes, with lexicographic sweeps and no strip. The smoother is applied to each high-frequency "
        "mode on 48², and the spectral radius of what it leaves in the middle of the grid is taken."
    )
    return PublishedTable(
        "Oosterlee and Gaspar: the smoothing factor of distributive Gauss-Seidel", method, rows
    )
