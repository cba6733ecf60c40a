"""The default solver's iterations to 1e-8 on hard ground."""

from benchmarks.measuring import table
from scenarios.hard_grounds import ground, iterations

GROUNDS = {
    "footing": "footing",
    "footing incompressible": "nu = 0.4999",
    "footing cork": "nu = 0",
    "odd": "odd cell counts",
    "flat": "cells 20:1 flat",
    "graded": "graded 30:1",
    "anisotropic": "kh = 10 kv",
    "impermeable": "zero permeability",
    "layers": "layers, k contrast 1e8",
    "layers graded": "layers, graded",
    "lens": "stiff, permeable lens",
    "pile": "a pile 1e4 times as stiff",
    "beds 16": "16 alternating beds",
    "beds 200": "200 alternating beds (200², 32² x 200)",
    "seam": "a seam one cell thick",
    "seam flat": "the seam, flat cells",
    "cone-log": "cone log, a layer per cell",
    "weibull 3": "Weibull, shape 3",
    "weibull 2": "Weibull, shape 2",
    "weibull 1": "Weibull, shape 1",
}
GRIDS = {"odd": ([259, 261], [35, 37, 39]), "beds 200": ([200, 200], [32, 32, 200])}


def tables() -> list[str]:
    rows = []
    for name, title in GROUNDS.items():
        cases = [ground(name, cells) for cells in GRIDS.get(name, ([256] * 2, [32] * 3))]
        others = [max(iterations(case, step) for step in (0, 1e-10, 1e-4, 1e4)) for case in cases]
        rows.append((title, *map(iterations, cases), *others))
    rows.append(("footing, 96³", "", iterations(ground("footing", [96] * 3)), "", ""))
    return [
        table(
            ["ground", "256²", "32³", "256², worst of the steps 0, 1e-10, 1e-4 and 1e4", "32³, likewise"],
            rows,
        )
    ]
