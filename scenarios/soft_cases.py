"""Small cases of soft ground."""

import numpy as np

import consol

DAY, YEAR = 86400, 365 * 86400
CLAY = {
    "unit_weight": 15e3,
    "compression_ratio": 0.3,
    "recompression_ratio": 0.03,
    "creep_ratio": 0.01,
    "pop": 15e3,
    "conductivity": 1e-9,
    "permeability_ratio": 0.3,
}
SAND = {"unit_weight": 2e4, "young_modulus": 2e7, "poisson_ratio": 0.3, "conductivity": 1e-6}


def site(dimension, cells=(6, 6, 8), steps=6, **tables):
    """Clay on sand, under a load that rises, jumps and is partly taken off."""
    plan = "xy"[: dimension - 1]
    history = [[0, 0.2], [100 * DAY, 1], [400 * DAY, 1], [400 * DAY, 0.3]]
    return {
        "domain": {**{a: [0, 12] for a in plan}, "z": [-8, 0], "cells": [*cells[: dimension - 1], cells[-1]]},
        "ground": {"water_table": -1, "surcharge": 5e3, "large_strain": True, "submergence": True},
        "material": [CLAY, {**SAND, "z": [-8, -6]}],
        "load": [{"pressure": 4e4, "history": history, **{a: [0, 4] for a in plan}}],
        "probe": [{"name": "clay", "at": [3] * (dimension - 1) + [-2.5]}],
        "time": {"end": 600 * DAY, "steps": steps},
        **tables,
    }


def run(case, changes=None):
    return consol.run(consol.load_case(case, changes))


def at_times(history, column, times):
    return np.interp(times, history["time"], history[column])


def random_site(seed):
    """Up to three soft layers, at times with sand, under a sudden, a staged or a removed load."""
    rng = np.random.default_rng(seed)
    plan = "xy"[: [0, 1, 0, 1, 0, 1, 0, 1, 0, 2][seed % 10]]

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def chance(share):
        return bool(rng.random() < share)

    def soft(top):
        compression = rng.uniform(0.08, 0.45)
        past = [{"ocr": 1}, {"ocr": rng.uniform(1, 3)}, {"pop": between(2e3, 6e4)}][rng.integers(3)]
        flow = {"cv": between(1e-8, 1e-6)} if chance(0.5) else {"conductivity": between(1e-10, 1e-7)}
        return {
            "z": [-depth, top],
            "unit_weight": rng.uniform(10.5e3, 19e3),
            "compression_ratio": compression,
            "recompression_ratio": compression / rng.choice([3, 6, 10, 20]),
            "creep_ratio": creeps * compression * between(0.005, 0.07),
            "permeability_ratio": compression * rng.uniform(0.6, 2) if chance(0.6) else None,
            "poisson_ratio": rng.uniform(0.1, 0.4),
            **past,
            **flow,
        }

    depth, creeps, end = between(3, 20), chance(0.6), between(0.3, 100) * YEAR
    tops = [
        0,
        *sorted(-depth * rng.choice(np.arange(1, 8), rng.integers(3), replace=False) / 8, reverse=True),
    ]
    materials = [soft(float(top)) for top in tops]
    if chance(0.3):
        low = -depth * rng.integers(1, 9) / 8
        materials.append({**SAND, "z": [low, low + depth / 8], "conductivity": between(1e-7, 1e-3)})
    first, second, third = np.sort(end * 10 ** rng.uniform(-3, -0.1, 3))
    history = [
        [[0, 1]],
        [[0, 0], [first, 0.4], [second, 0.4], [third, 1]],
        [[0, 0.3], [first, 0.3], [first, 0.6], [second, 0.6], [second, 1]],
        [[0, 0], [first, 1], [second, 1], [third, rng.choice([0, 0.6])]],
        [[0, 1], [third, 1], [third, rng.choice([0, 0.6])]],
    ][rng.integers(5)]
    ranges, pressure = {a: [0, depth * rng.choice([0.5, 1, 1.5])] for a in plan}, between(1e4, 2e5)
    case = {
        "domain": {
            **{a: [0, 3 * depth] for a in plan},
            "z": [-depth, 0],
            "cells": [[48], [18, 16], [6, 6, 8]][len(plan)],
        },
        "ground": {
            "water_table": rng.choice([0, -1, 2]),
            "surcharge": rng.choice([0, 0, 1e4]),
            "large_strain": chance(0.6),
            "submergence": chance(0.4),
        },
        "material": materials,
        "boundary": {"bottom": {"drainage": rng.choice(["drained", "sealed"])}},
        "time": {"end": end, "steps": int(rng.integers(4, 25)) if chance(0.4) else None},
    }
    if chance(0.4):
        height = [[time, factor * pressure / 2e4] for time, factor in history]
        case["fill"] = {**ranges, "unit_weight": 2e4, "height": height, **({"slope": 2} if plan else {})}
    else:
        case["load"] = {**ranges, "pressure": pressure, "history": history, "rigid": chance(0.15)}
    if chance(0.3):
        drains = {
            "z": [-depth * 0.75, 0],
            "diameter": 0.06,
            "spacing": rng.uniform(1, 3),
            "pattern": "square",
        }
        case["drain"] = {**ranges, **drains, "pore_pressure": -6e4 if chance(0.3) else 0}
    if chance(0.3):
        case["time"]["scheme"] = rng.choice(["bdf2", "implicit-euler", "staggered"])
    return case
