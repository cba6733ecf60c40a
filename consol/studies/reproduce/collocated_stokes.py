"""Stokes' equations with all unknowns on the vertices (Oosterlee and Gaspar, sections 3.1.3 and 4.3)."""

from typing import Any

from consol.multigrid.smoothers import SMOOTHERS
from consol.studies.model_problems import collocated_stokes, transformed_stokes
from consol.studies.reproduce.dgs import smoothing_factor
from consol.studies.reproduce.table import PublishedRow, PublishedTable


def smoothing(small: bool) -> PublishedTable:
    rows = []
    for setup, build, smoother, published in (
        ("artificial pressure term, boxes", collocated_stokes, "vanka", 0.63),
        ("artificial pressure term, box lines", collocated_stokes, "vanka-line", 0.56),
        ("transformed, collective points", transformed_stokes, "triad", 0.5),
    ):
        options: dict[str, Any] = {"damping": 1.0} | ({"axes": "x"} if smoother == "vanka-line" else {})
        problem = build((48, 48))
        level = problem.levels[0]
        factor = smoothing_factor(level, SMOOTHERS[smoother](**options)(level), 4 if small else 16)
        rows.append(PublishedRow(f"{setup}, smoothing", published, factor, predicted=True))
        rows.append(PublishedRow(f"{setup}, F(1,1)", None, problem.solve(smoother, options).factor))
    method = (
        "The cavity on 48², with undamped lexicographic sweeps; the artificial term has epsilon = 1/16, "
        "and lines run along x. Smoothing is measured on each high-frequency mode, in the middle of the "
        "grid. A cycle's factor is the mean of the last five on the way to 1e-8."
    )
    note = "The paper gives no boundary equation for the transformed pressure; ours is the normal momentum."
    title = "Oosterlee and Gaspar: collocated and transformed Stokes"
    return PublishedTable(title, method, tuple(rows), (note,), r"smoothing|F.*")
