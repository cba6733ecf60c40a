"""Seeded sites as engineers enter them: clay with layers, lenses, rafts, walls, drains and aquifers."""

import numpy as np

import consol

YEAR = 3.15e7
CELLS = {1: ([420], [700]), 2: ([16, 14], [34, 24]), 3: ([6, 5, 7], [9, 7, 9])}


def random_site(seed):
    """Conductivities span 1e-12 to 1e-1 m/s, or are zero, and moduli 1 MPa to 10 GPa."""
    rng = np.random.default_rng(seed)
    dimension = (2, 1, 2, 3, 2)[seed % 5]
    names = {1: "z", 2: "xz", 3: "xyz"}[dimension]
    depth, sides = rng.uniform(8, 30), names[:-1]
    cells = dict(zip(names, rng.integers(*CELLS[dimension]).tolist(), strict=True))
    lines = {n: np.linspace(0, depth * rng.uniform(1, 4), cells[n] + 1) for n in sides}
    lines["z"] = np.linspace(-depth, 0, cells["z"] + 1)
    if rng.random() < 0.3:
        lines |= {n: lines[n][-1] * (lines[n] / lines[n][-1]) ** 1.5 for n in sides}

    def power(low, high):
        return float(10 ** rng.uniform(low, high))

    def span(name, share):
        count = rng.integers(1, max(2, share * cells[name]) + 1)
        low = rng.integers(0, cells[name] - count + 1)
        return lines[name][[low, low + count]].tolist()

    def soil(young, conductivity, **more):
        flow = [conductivity * float(rng.choice([1, 1, 3]))] * len(sides) + [conductivity]
        poisson = float(rng.choice([0.1, 0.25, 0.3, 0.35, 0.45]))
        return {"young_modulus": young, "poisson_ratio": poisson, "conductivity": flow} | more

    def clay(**where):
        young = power(6, 7)
        creep = young * YEAR * power(-2, 1) if creeps else 0.0
        return soil(young, power(-12, -8), secondary_viscosity=creep, **where)

    def gravel(**where):
        return soil(power(7.3, 8.3), power(-6, -1), storage=float(rng.choice([0, 1.5e-10])), **where)

    def concrete(**where):
        return soil(1e10, float(rng.choice([0, 1e-12])), poisson_ratio=0.2, **where)

    creeps, plan = (
        rng.random() < 0.25,
        {n: [0, float(lines[n][rng.integers(2, cells[n] // 2 + 1)])] for n in sides},
    )
    materials = [clay()]
    materials += [(clay if rng.random() < 0.5 else gravel)(z=span("z", 0.25)) for _ in range(rng.integers(3))]
    for _ in range(rng.integers(4)):
        materials.append(gravel(z=span("z", 0.12), **{n: span(n, 0.6) for n in sides}))
    if sides and rng.random() < 0.25:
        materials.append(concrete(z=lines["z"][[-3, -1]].tolist(), **plan))
    if sides and rng.random() < 0.15:
        materials.append(concrete(x=span("x", 0), z=[float(lines["z"][cells["z"] // 3]), 0]))
    end = YEAR * power(-1, 2)
    load = {"pressure": power(4, 5), "rigid": bool(sides and rng.random() < 0.15), **plan}
    histories = [[0, 1]], [[0, 0], [0.2 * end, 1]], [[0, 0.5], [end / 2, 0.5], [end / 2, 1]]
    bodies = [[np.mean(m.get(n, lines[n][[0, -1]])) for n in names] for m in materials]
    site = {
        "domain": {f"{n}_lines": lines[n].tolist() for n in names},
        "material": materials,
        "boundary": {"bottom": {"drainage": str(rng.choice(["sealed", "drained"]))}},
        "load": [load | {"history": histories[rng.choice([0, 0, 1, 2])]}],
        "probe": [{"name": f"body{n}", "at": list(map(float, at))} for n, at in enumerate(bodies)],
        "time": {"end": end, "scheme": str(rng.choice(["auto", "auto", "implicit-euler"]))},
    }
    if rng.random() < (0.8 if dimension < 3 else 0.93):
        site["time"]["steps"] = int(rng.integers(1, 7))
    else:
        site["time"] |= {"scheme": "auto", "tolerance": 0.03}
    if rng.random() < 0.2:
        reach = [float(lines["z"][rng.integers(cells["z"] // 2)]), 0]
        site["drain"] = [{"diameter": 0.06, "spacing": 1.5, "pattern": "square", "z": reach, **plan}]
    if rng.random() < 0.15:
        site["boundary"]["top"] = {"pore_pressure": -power(4, 4.8)}
    if rng.random() < 0.1:
        level = float(lines["z"][rng.integers(1, cells["z"] // 3)])
        site["aquifer"] = [{"z": [level, level], "pore_pressure": -power(3.5, 4.5)}]
    return site


def run(site, **solver):
    return consol.run(consol.load_case(site, {f"solver.{key}": value for key, value in solver.items()}))


def difference(found, expected):
    """The worst of two histories' columns, as a share of the largest value of its kind.

    Chosen steps may part ways, and then only the rows before that and the last one compare.
    """
    shared = min(len(found["time"]), len(expected["time"]))
    together = np.isclose(found["time"][:shared], expected["time"][:shared], rtol=1e-4, atol=0)
    rows, worst = [*np.flatnonzero(together), -1], [0.0]
    pressures = [name for name in expected if name.endswith(("pressure", ".p"))]
    displacements = [name for name in expected if name == "settlement" or ".u" in name]
    for names in pressures, displacements:
        errors = [np.abs(found[name][rows] - expected[name][rows]).max() for name in names]
        worst.append(np.max(errors) / max(np.abs(expected[name]).max() for name in names))
    degrees = (np.nan_to_num(h["degree_of_consolidation"][rows], nan=9) for h in (found, expected))
    return float(np.max([*worst, np.abs(np.subtract(*degrees)).max()]))
