"""A solve of layered ground over one of uniform ground, on one thread and in turns."""

from benchmarks.growth import measure
from benchmarks.measuring import grid_name, table

GRIDS = [32] * 3, [64] * 3, [128] * 2, [512] * 2


def tables() -> list[str]:
    rows = []
    for cells in GRIDS:
        turns = [
            [measure(name, cells, 1)["nanoseconds"] for name in ("footing", "layered")] for _ in range(5)
        ]
        uniform, layered = map(min, zip(*turns, strict=True))
        rows.append((grid_name(cells), uniform, layered, layered / uniform))
    return [table(["grid", "uniform (ns per unknown)", "layered", "ratio"], rows)]
