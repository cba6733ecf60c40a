"""Seeded columns of soft ground whose error is hard to estimate, and their true values."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

import consol
from benchmarks.measuring import table
from consol.arrays import Array
from consol.problem.build import build_problem
from consol.running.estimate import is_pressure
from consol.simulation.driver import Simulation

DAY = 86400.0
YEAR = 365.25 * DAY
Table = dict[str, Any]
SEEDS = range(80_000, 80_200)
"""None of these columns was looked at while the rules for the grid were made."""
_DENSITIES = 3, 6


@dataclass(frozen=True)
class _Dice:
    random: np.random.Generator

    def uniform(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """Draw a number whose logarithm is uniform."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]


# The ranges of the unit weight, the compression ratio, the creep ratio over that, and the conductivity.
_SOILS = {
    "peat": ((10.1e3, 12e3), (0.3, 0.55), (0.04, 0.08), (1e-9, 1e-6)),
    "clay": ((13e3, 18e3), (0.1, 0.35), (0.015, 0.06), (3e-11, 1e-8)),
    "crust": ((16e3, 19e3), (0.05, 0.15), (0.01, 0.04), (1e-9, 1e-7)),
}


def _layer(dice: _Dice, kind: str, creeps: bool, young: bool) -> Table:
    """Draw a material. Young soil is at or near its preconsolidation pressure."""
    if kind == "sand":
        stiffness = {"young_modulus": dice.spread(1e7, 8e7), "poisson_ratio": 0.3}
        return stiffness | {"unit_weight": dice.uniform(18e3, 21e3), "conductivity": dice.spread(1e-7, 1e-3)}
    weights, ratios, creep, conductivities = _SOILS[kind]
    compression = dice.uniform(*ratios)
    layer: Table = {
        "unit_weight": dice.uniform(*weights),
        "compression_ratio": compression,
        "recompression_ratio": compression / dice.spread(4, 20),
    }
    if kind == "crust":
        layer |= dice.pick({"ocr": dice.uniform(2, 8)}, {"pop": dice.spread(3e4, 1.5e5)})
    elif young:
        layer |= dice.pick(
            {"ocr": 1}, {"pop": 0}, {"ocr": dice.uniform(1, 1.3)}, {"pop": dice.spread(2e2, 5e3)}
        )
    else:
        falling = {"top": dice.uniform(1.5, 4), "bottom": dice.uniform(1, 1.5)}
        layer |= dice.pick({"ocr": dice.uniform(1.1, 3)}, {"ocr": falling}, {"pop": dice.spread(2e3, 5e4)})
    if creeps and dice.chance(0.9):
        layer["creep_ratio"] = compression * dice.uniform(*creep)
    if dice.chance(0.2):
        return layer | {"cv": 30 * dice.spread(*conductivities)}
    if dice.chance(0.6):
        layer["permeability_ratio"] = compression * dice.uniform(0.5, 2)
    return layer | {"conductivity": dice.spread(*conductivities)}


def _fill_heights(dice: _Dice, end: float) -> list[list[float]]:
    height = dice.pick(dice.spread(0.01, 0.5), dice.spread(0.5, 8), dice.spread(0.5, 8))
    first, second, third, fourth = sorted(end * dice.spread(1e-3, 0.9) for _ in range(4))
    left = dice.pick(0, dice.uniform(0.3, 0.9))
    rows = dice.pick(
        [(0, 1)],
        [(0, 0), (second, 1)],
        [(0, 0), (first, 0.4), (second, 0.4), (third, 1)],
        [(0, 0.3), (second, 0.3), (second, 0.6), (fourth, 0.6), (fourth, 1)],
        [(0, 0), (first, 1), (third, 1), (fourth, left)],
        [(0, 1), (fourth, 1), (fourth, left)],
    )
    return [[time, share * height] for time, share in rows]


def _drain(dice: _Dice, depth: float, end: float, vacuum: bool) -> Table:
    tip = dice.pick(depth, round(depth * dice.uniform(0.3, 0.95), 2))
    drain = {"z": [-tip, 0], "diameter": 0.06, "spacing": dice.uniform(0.9, 3), "pattern": "triangle"}
    on, off = sorted(end * dice.spread(3e-3, 0.9) for _ in range(2))
    if dice.chance(0.4):
        drain |= {"smear_diameter": 0.2, "smear_ratio": dice.uniform(1.5, 5)}
    if dice.chance(0.2):
        drain["discharge_capacity"] = dice.spread(10, 500) / YEAR
    if dice.chance(0.25):
        drain["start"] = on
    if vacuum:
        drain["pore_pressure"] = -dice.uniform(2e4, 8e4)
        pumped = [[on, 0], [(9 * on + off) / 10, 1], [off, 1], [off + dice.pick(0, DAY), 0]]
        drain["history"] = dice.pick([[0, 1]], pumped[:2], pumped, pumped)
    return drain


def hard_column(seed: int) -> Table:
    """Draw one to five layers. The title says what drives them: creep alone, a vacuum, or a fill."""
    dice = _Dice(np.random.default_rng([seed, 20]))
    drive = ("creep", "vacuum", "fill", "fill", "fill")[seed % 5]
    creeps, end = drive == "creep" or dice.chance(0.5), dice.spread(10 * DAY, 100 * YEAR)
    kinds = [dice.pick("clay", "clay", "peat", "crust", "sand") for _ in range(dice.pick(1, 1, 2, 3, 4, 5))]
    if not {"clay", "peat"} & set(kinds):
        kinds[-1] = dice.pick("clay", "peat")
    thicknesses = [
        dice.spread(0.3, 2.5) if kind in ("crust", "sand") else dice.spread(0.8, 14) for kind in kinds
    ]
    levels = [0.0, *(-np.cumsum(thicknesses).round(2)).tolist()]
    depth, youth = -levels[-1], 0.8 if drive == "creep" else 0.35
    case: Table = {
        "title": drive,
        "domain": {"z": [-depth, 0]},
        "material": [
            {"name": f"{kind} {number}", "z": [low, high]} | _layer(dice, kind, creeps, dice.chance(youth))
            for number, (kind, (high, low)) in enumerate(zip(kinds, pairwise(levels), strict=True))
        ],
        "ground": {
            "water_table": dice.pick(0, -min(dice.spread(0.1, 3), depth / 2)),
            "surcharge": dice.pick(0, 0, 0, 0, dice.spread(1e2, 2e4)),
            "large_strain": dice.chance(0.5),
            "submergence": dice.chance(0.4),
        },
        "boundary": {"bottom": {"drainage": dice.pick("drained", "sealed")}},
        "time": {"end": end},
        "output": {"times": sorted(end * dice.spread(1e-4, 1) for _ in range(dice.pick(0, 1, 2, 4)))},
        "probe": [
            {"name": f"probe{number}", "at": [-round(depth * dice.pick(share, share**3), 2)]}
            for number in range(dice.pick(0, 0, 1, 3))
            for share in [dice.uniform(0, 1)]
        ],
    }
    if drive == "creep" and not any("creep_ratio" in layer for layer in case["material"]):
        softest = max(case["material"], key=lambda layer: layer.get("compression_ratio", 0))
        softest["creep_ratio"] = 0.04 * softest["compression_ratio"]
    if drive == "fill" or (drive == "vacuum" and dice.chance(0.7)):
        case["fill"] = [{"unit_weight": 19e3, "height": _fill_heights(dice, end)}]
    if drive == "vacuum" or dice.chance(0.25):
        case["drain"] = [_drain(dice, depth, end, drive == "vacuum")]
    if drive != "creep" and dice.chance(0.4):
        _add_rarity(dice, case, depth, end)
    return case


def _add_rarity(dice: _Dice, case: Table, depth: float, end: float) -> None:
    """Add one of the things that few sites have."""
    late = end * (1 - dice.spread(1e-4, 0.5))
    level = -round(depth * dice.uniform(0.1, 0.9), 2)
    match dice.pick("late load", "drawdown", "sheet", "seam", "open water", "handover", "scheme"):
        case "late load":
            case["load"] = [{"pressure": dice.spread(5e2, 5e4), "history": [[late, 0], [late, 1]]}]
        case "drawdown":
            case["aquifer"] = [{"z": [level, level], "pore_pressure": -dice.spread(2e3, 5e4)}]
        case "sheet":
            case["boundary"]["top"] = {"pore_pressure": -dice.uniform(2e4, 8e4)}
        case "seam":
            seam = _layer(dice, dice.pick("sand", "peat", "clay"), creeps=True, young=True)
            case["material"].append(seam | {"z": [level - dice.spread(0.005, 0.08), level]})
        case "open water":
            case["ground"]["water_table"] = dice.spread(0.2, 10)
        case "handover":
            case["time"]["handover"] = end * dice.spread(1e-3, 0.5)
        case "scheme":
            case["time"]["scheme"] = dice.pick("bdf2", "staggered")


def dense_lines(case: consol.Case, density: int) -> Array:
    """Return grid lines that owe nothing to the chosen grid.

    Cells grow from `1 µm / density` at the faces, the water table and the ends of layers and drains,
    by `0.2 / density` from one to the next, up to a hundredth of the depth over `density`.
    They start so small because a surface with no stress at rest can seal itself in a skin of micrometres.
    """
    bottom, top = case.domain.extent("z")
    ranges = [region.range("z") or () for region in (*case.material, *case.drain, *case.aquifer)]
    water_table = np.clip(case.ground.water_table or top, bottom, top)
    edges = np.unique([bottom, top, water_table, *(end for ends in ranges for end in ends)])
    lines = [edges]
    for low, high in pairwise(edges):
        distances = np.append(0, np.geomspace(1e-10, (high - low) / 2, 4000))
        sizes = np.minimum(1e-6 + 0.2 * distances, (top - bottom) / 100)
        cells = np.append(0, np.cumsum(np.diff(distances) / sizes[1:]))
        inner = np.interp(np.linspace(0, cells[-1], density * int(cells[-1] + 1) + 1), cells, distances)[1:]
        lines += [low + inner, high - inner[:-1]]
    return np.sort(np.concatenate(lines))


def dense_run(case: consol.Case, density: int, times: Array) -> dict[str, Array]:
    """Return the settlement and the probes at the times, on dense lines and with short steps."""
    changes = {
        "domain": {"z_lines": dense_lines(case, density).tolist()},
        "time.tolerance": 1e-4 / density**2,
        "time.scheme": "auto",
        "solver.tolerance": 1e-8,
    }
    dense, found = consol.load_case(case, changes), {}
    for state in Simulation(dense, build_problem(dense)).states():
        found[state.time] = {"settlement": state.row.settlement, **state.row.probes}
    return {name: np.array([found[time][name] for time in times]) for name in found[times[0]]}


def measure(seed: int) -> dict[str, float] | None:
    """Return the estimated and the true error of a column, as shares of its fields; None if nothing moves.

    The true error is the distance from the denser of two runs, plus what second order leaves in that one.
    """
    case = consol.load_case(hard_column(seed))
    result = consol.run(case)
    history, times, refinement = result.history, result.extrapolated["time"], result.summary["refinement"]
    rows = np.searchsorted(history["time"], times, side="right") - 1
    coarse, fine = (dense_run(case, density, times) for density in _DENSITIES)
    if not refinement["displacement"] and not any(values.any() for values in fine.values()):
        return None
    errors = [
        np.max(abs(history[name][rows] - fine[name]) + abs(fine[name] - coarse[name]) / 3)
        / refinement["pressure" if is_pressure(name) else "displacement"]
        for name in fine
    ]
    return {"estimate": result.summary["estimated_error"], "error": max(errors), "met": refinement["met"]}


def _row(name: str, columns: list[dict[str, float]]) -> list[object]:
    ratios = np.array([column["estimate"] / max(column["error"], 1e-300) for column in columns])
    met = sum(column["met"] for column in columns)
    return [name, len(columns), met, int(sum(ratios >= 1)), float(np.median(ratios)), float(ratios.min())]


def tables() -> list[str]:
    found = [(hard_column(seed)["title"], column) for seed in SEEDS if (column := measure(seed))]
    drives = ("creep", "vacuum", "fill")
    rows = [_row(drive, [column for own, column in found if own == drive]) for drive in drives]
    header = ["driven by", "columns that move", "tolerance met", "covered", "median ratio", "least ratio"]
    return [table(header, [*rows, _row("all", [column for _, column in found])])]
