"""Seeded sites with drains in clay, peat, sand and gravel, on grids that are given by their lines."""

import copy

import numpy as np

YEAR = 3.15e7
CELLS = {1: {"z": 40}, 2: {"x": 12, "z": 20}, 3: {"x": 6, "y": 5, "z": 12}}
# The ranges of the decimal logarithms of mv in 1/Pa and of the conductivity in m/s.
SOILS = {
    "clay": ((-6.5, -5.7), (-10.5, -8.5)),
    "peat": ((-6, -5.3), (-7.5, -6)),
    "sand": ((-8, -7.3), (-6, -4)),
    "gravel": ((-8.3, -8), (-3, -1)),
}


def drained_site(seed, dimension, fineness=1):
    """Drains end on a face, on a layer or between lines, and may overlap, start late or hold a vacuum."""
    rng = np.random.default_rng(seed)
    depth, cells = rng.uniform(6, 25), CELLS[dimension]
    lines = {name: np.linspace(0, 3 * depth, count + 1) for name, count in cells.items()}
    lines["z"] = z = np.linspace(-depth, 0, cells["z"] + 1)
    sides, end = list(cells)[:-1], YEAR * 10 ** rng.uniform(-2, 0.5)

    def chance(share):
        return bool(rng.random() < share)

    def span(name, most):
        count = rng.integers(1, most + 1)
        low = rng.integers(0, cells[name] - count + 1)
        return lines[name][[low, low + count]].tolist()

    def soil(name, **where):
        mv, conductivity = (float(10 ** rng.uniform(*limits)) for limits in SOILS[name])
        return {"mv": mv, "poisson_ratio": 0.3, "conductivity": conductivity, **where}

    materials = [soil("clay")]
    for _ in range(rng.integers(4)):
        lens = {name: span(name, cells[name] - 1) for name in sides if chance(0.4)}
        materials.append(soil(rng.choice(list(SOILS)), z=span("z", cells["z"] // 4), **lens))
    blanket = float(z[-rng.integers(2, 4)])
    if chance(0.5):
        materials.append(soil(rng.choice(["sand", "gravel", "peat"]), z=[blanket, 0]))

    def drain():
        foot = rng.choice([-depth, z[rng.integers(cells["z"] // 2)], -depth * rng.uniform(0.5, 1)])
        head = rng.choice([0, 0, blanket, blanket * rng.uniform(0.2, 1.8)])
        table = {"diameter": 0.06, "spacing": rng.uniform(1, 2.5), "pattern": "square"}
        table |= {"z": [float(foot), float(head)]}
        table |= {name: [0, depth * rng.uniform(0.7, 2.5)] for name in sides}
        if chance(0.6):
            top, bottom = 10 ** rng.uniform(0, 3.5, 2) / YEAR
            table["discharge_capacity"] = {"top": top, "bottom": bottom} if chance(0.3) else top
        if chance(0.1):
            table["start"] = end / 4
        if chance(0.1):
            table["pore_pressure"] = -5e4
        return table

    top = [{}, {}, {"pore_pressure": -6e4}, {"drainage": "sealed"}][rng.integers(4)]
    places = [[depth * 0.4] * len(sides) + [-depth * share] for share in (0.13, 0.41, 0.87)]
    site = {
        "domain": {
            f"{name}_lines": np.linspace(x[0], x[-1], fineness * cells[name] + 1).tolist()
            for name, x in lines.items()
        },
        "material": materials,
        "drain": [drain() for _ in range(1 + chance(0.3))],
        "boundary": {"top": top, "bottom": {"drainage": str(rng.choice(["sealed", "drained"]))}},
        "load": [{"pressure": 5e4, **{name: [0, 1.5 * depth] for name in sides}}],
        "probe": [{"name": f"p{n}", "at": at} for n, at in enumerate(places)],
        "time": {"end": end, "steps": 4, "scheme": "implicit-euler"},
    }
    if sides and chance(0.2):
        site["patch"] = [{"face": "right", "z": [blanket, 0], "drainage": "drained", "pore_pressure": -3e4}]
    return site


def split(site, seed):
    """Return the same site with each material and drain given in parts, and the drains in another order."""
    rng = np.random.default_rng(seed)
    lines = {key[0]: np.array(values) for key, values in site["domain"].items()}

    def halves(table, on_a_line):
        name = rng.choice([*lines, "z"])
        low, high = table.get(name, lines[name][[0, -1]].tolist())
        between = lines[name][(lines[name] > low + 1e-9) & (lines[name] < high - 1e-9)]
        if on_a_line and not len(between):
            return [table]
        share = rng.uniform(0.05, 0.95)
        cut = float(rng.choice(between)) if on_a_line else low + share * (high - low)
        parts = [copy.deepcopy(table) | {name: ends} for ends in ([low, cut], [cut, high])]
        if name == "z" and isinstance(capacity := table.get("discharge_capacity"), dict):
            middle = np.interp(cut, [low, high], [capacity["bottom"], capacity["top"]])
            parts[0]["discharge_capacity"]["top"] = parts[1]["discharge_capacity"]["bottom"] = middle
        return parts

    materials, drains = site["material"], site["drain"]
    for _ in range(2):
        materials = [part for table in materials for part in halves(table, True)]
        drains = [part for table in drains for part in halves(table, rng.random() < 0.3)]
    return site | {"material": materials, "drain": [drains[n] for n in rng.permutation(len(drains))]}


def with_capacity(site, capacity):
    """Return the site with one discharge capacity for all its drains, or with ideal drains for None."""
    return site | {"drain": [drain | {"discharge_capacity": capacity} for drain in site["drain"]]}
