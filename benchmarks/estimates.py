"""Whether the estimated error is honest: seeded sites without `cells`, each beside a much finer run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import consol
from benchmarks.measuring import table
from consol.arrays import Array
from consol.problem.build import build_problem
from consol.running.estimate import is_pressure
from consol.running.refining import RefinementLevel
from consol.simulation.driver import Simulation

DIMENSIONS = [1] * 40 + [2] * 54 + [3] * 6
TOLERANCES = {1: 0.005, 2: 0.005, 3: 0.02}
FINER = {1: 8, 2: 3, 3: 2}
"""The reference's cells along each axis over those of the result."""
YEAR = 3.156e7
SAND, CONCRETE = {"young_modulus": 4e7, "conductivity": 1e-5}, {"young_modulus": 3e10, "conductivity": 1e-10}


def site(seed: int, dimension: int) -> dict[str, Any]:
    """Layers of clay and sand under a load, with one of the things that make a grid hard to choose."""
    random = np.random.default_rng([seed, dimension])

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")

    depth, width, end = between(6, 25), between(1.5, 8), between(0.03, 10) * YEAR
    plan, length = "xy"[: dimension - 1], round(width * between(2.5, 6))
    tops = [
        0.0,
        *sorted(-np.round(random.uniform(0.08, 0.9, random.integers(4 - dimension // 3 * 2)) * depth, 1)),
    ]
    materials = [
        {"z": [-depth, float(top)], "poisson_ratio": between(0.2, 0.4)}
        | (
            SAND
            if number and random.random() < 0.35
            else {"young_modulus": between(1e6, 1e7), "conductivity": between(1e-10, 1e-8)}
        )
        for number, top in enumerate(sorted(set(tops), reverse=True))
    ]
    load: dict[str, Any] = {axis: [0, width] for axis in plan} | {"pressure": 4e4}
    if random.random() < 0.5:
        load["history"] = [[0, 0], [between(0.02, 0.5) * end, 1]]
    case: dict[str, Any] = {
        "domain": {"z": [-depth, 0], "tolerance": TOLERANCES[dimension]} | dict.fromkeys(plan, (0, length)),
        "material": materials,
        "load": [load],
        "boundary": {"bottom": {"drainage": str(random.choice(["sealed", "drained"]))}},
        "time": {"end": end},
        "output": {"times": sorted(between(0.01, 0.8) * end for _ in range(random.integers(3)))},
        "probe": [
            {"name": name, "at": [*(round(x * width, 1) for _ in plan), -round(between(0.1, 0.9) * depth, 1)]}
            for name, x in (("axis", 0), ("aside", random.uniform(0.3, 1.6)))
        ],
    }
    # The references of the larger sites are affordable only with few steps.
    if dimension == 3 or (dimension == 2 and seed % 10):
        case["time"] |= {"steps": 16 // dimension, "scheme": "implicit-euler"}
    kinds = {
        1: ["plain", "drains", "pumped", "creep"],
        2: ["plain", "drains", "pumped", "plate", "raft", "wall", "lens", "fill", "well"],
        3: ["plain", "plate", "fill"],
    }[dimension]
    case["title"] = kind = kinds[seed % len(kinds)]
    under, solid = dict.fromkeys(plan, (0, width)), {"poisson_ratio": 0.2}
    match kind:
        case "drains":
            pattern = {"diameter": 0.06, "spacing": between(1, 3), "pattern": "square"}
            case["drain"] = [under | pattern | {"z": [-round(0.6 * depth, 1), 0]}]
        case "pumped":
            materials.append(SAND | solid | {"z": [-depth, -round(0.85 * depth, 1)]})
            case |= {"load": [], "boundary": {"bottom": {"drainage": "drained", "pore_pressure": -5e4}}}
        case "creep":
            materials[0]["secondary_viscosity"] = between(1e12, 1e14)
        case "plate":
            load["rigid"] = True
        case "raft":
            materials.append(CONCRETE | solid | under | {"z": [-between(0.2, 0.8), 0]})
            load["x"] = [0, round(width / 4, 1)]
        case "wall":
            materials.append(CONCRETE | solid | {"x": [width, width + 0.5], "z": [-round(depth / 2), 0]})
        case "lens":
            level = -round(depth / 3, 1)
            materials.append(SAND | solid | {"x": [width / 2, 2 * width], "z": [level - 0.6, level]})
        case "fill":
            height = [[0, 0], [0.2 * end, width / 4]]
            case |= {"load": [], "fill": [under | {"slope": 2, "unit_weight": 2e4, "height": height}]}
        case "well":
            rate = -2 * min(material["conductivity"] for material in materials)
            case |= {"load": [], "source": [{"at": [2 * width, -depth / 2], "rate": rate}]}
    return case


def reference(case: consol.Case, fineness: float, times: Array) -> dict[str, Array]:
    stepped, found = RefinementLevel(case, fineness=fineness).stepped_case, {}
    for state in Simulation(stepped, build_problem(case, 1, fineness)).states():
        found[state.time] = {"settlement": state.row.settlement, **state.row.probes}
    return {name: np.array([found[time][name] for time in times]) for name in found[times[0]]}


def measure(seed: int, dimension: int) -> dict[str, float]:
    """The estimated and the true errors: the largest of all, as shares, and those of the last settlement."""
    case = consol.load_case(site(seed, dimension))
    result = consol.run(case)
    history, estimates, finer = result.history, result.extrapolated, FINER[dimension]
    refinement = result.summary["refinement"]
    rows = np.searchsorted(history["time"], estimates["time"], side="right") - 1
    # At second order, the reference keeps this share of the error that it is to show.
    errors = {
        name: abs(history[name][rows] - values) / (1 - finer**-2)
        for name, values in reference(case, finer * result.fineness, estimates["time"]).items()
    }
    sizes = {name: refinement["pressure" if is_pressure(name) else "displacement"] for name in errors}
    return {
        "estimate": result.summary["estimated_error"],
        "error": max(values.max() / sizes[name] for name, values in errors.items()),
        "settlement's estimate": estimates["settlement.error"][-1],
        "settlement's error": errors["settlement"][-1],
        "met": refinement["met"],
        "grids": len(refinement["grids"]),
    }


def _row(name: str, sites: Sequence[dict[str, float]]) -> list[object]:
    row: list[object] = [name, len(sites), sum(s["met"] for s in sites), np.mean([s["grids"] for s in sites])]
    for prefix in ("", "settlement's "):
        ratios = np.array([s[f"{prefix}estimate"] / max(s[f"{prefix}error"], 1e-300) for s in sites])
        row += [int(sum(ratios >= 1)), float(np.median(ratios)), float(ratios.min())]
    return row


def tables() -> list[str]:
    found = [measure(seed, dimension) for seed, dimension in enumerate(DIMENSIONS)]
    rows = [_row(f"{d}D", [s for s, own in zip(found, DIMENSIONS, strict=True) if own == d]) for d in FINER]
    figures = ("covered", "median ratio", "least ratio")
    header = ["ground", "sites", "tolerance met", "grids", *figures, *(f"settlement: {f}" for f in figures)]
    return [table(header, [*rows, _row("all", found)])]
