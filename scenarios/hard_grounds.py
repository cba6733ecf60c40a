"""Hard grounds for the solver: a unit box with E = 1 and nu = 0.3, loaded on a corner of its top."""

import numpy as np

from consol.case import load_case
from consol.discretization.staggered.system import Staggered
from consol.methods.iterative import staggered_solver
from consol.problem.build import build_problem
from consol.problem.history import Instant


def soil(young=1.0, mobility=1e-2, poisson=0.3, **where):
    return {"young_modulus": young, "poisson_ratio": poisson, "mobility": mobility, **where}


def _materials(words, lines):
    z, d = lines[-1], len(lines)

    def line(height):
        return float(z[np.searchsorted((z[1:] + z[:-1]) / 2, height)])

    if "layers" in words:
        return [soil(25, 1e-4), soil(1, 1e-8, z=[line(0.3), 1]), soil(15, 1, z=[line(0.8), 1])]
    if "lens" in words:
        return [
            soil(1, 1e-5),
            soil(100, 10, **{name: [line(0.27), line(0.67)] for name in "xyz" if d == 3 or name != "y"}),
        ]
    if "pile" in words:
        return [
            soil(1, 1e-5),
            soil(1e4, 0, 0.2, z=[line(0.4), 1], **{name: [0, line(0.1)] for name in "xy"[: d - 1]}),
        ]
    if "beds" in words:
        beds = int(words[-1])
        return [
            soil(1, 1e-6),
            *(soil(20, 1e2, z=[line(n / beds), line((n + 1) / beds)]) for n in range(1, beds, 2)),
        ]
    if "seam" in words:
        cell = 2 * (len(z) - 1) // 3
        return [soil(1, 1e-6), soil(20, 1e2, z=[z[cell], z[cell + 1]])]
    if "cone-log" in words:
        log = np.convolve(np.random.default_rng(0).normal(size=len(z) + 3), np.full(5, 5**-0.5), "valid")
        return [
            soil(np.exp(0.8 * v), 1e-2 * np.exp(3 * v), z=z[n : n + 2].tolist()) for n, v in enumerate(log)
        ]
    if "weibull" in words:
        field = {"distribution": "weibull", "shape": float(words[-1])}
        return [soil({**field, "scale": 1.0}, {**field, "scale": 1e-2})]
    poisson = 0.4999 if "incompressible" in words else 0 if "cork" in words else 0.3
    mobility = [0.1] * (d - 1) + [0.01] if "anisotropic" in words else 0 if "impermeable" in words else 1e-2
    return [soil(1, mobility, poisson)]


def ground(name, cells):
    words, d = name.split(), len(cells)
    lines = [np.linspace(0, 1, n + 1) for n in cells]
    if "flat" in words:
        lines[:-1] = [20 * x for x in lines[:-1]]
    if "graded" in words:
        x = np.r_[0, np.cumsum(np.geomspace(1, 30, cells[0]))]
        lines = [3 * x / x[-1]] * (d - 1) + [1 - x[::-1] / x[-1]]
    names = "xyz" if d == 3 else "xz"
    case = {
        "domain": {f"{name}_lines": x.tolist() for name, x in zip(names, lines, strict=True)},
        "material": _materials(words, lines),
        "load": [
            {"pressure": 1e-3, **{name: [0, 0.3 * x[-1]] for name, x in zip(names[:-1], lines, strict=False)}}
        ],
        "time": {"end": 1, "steps": 1, "scheme": "implicit-euler"},
        "solver": {"tolerance": 1e-8},
    }
    if "footing" in words:
        sides = ["left", "right", "front", "back"][: 2 * d - 2]
        case["boundary"] = {side: {"support": "free", "drainage": "drained"} for side in sides}
        case["boundary"]["bottom"] = {"drainage": "drained"}
    return case


def iterations(case, step=1.0, **overrides):
    """Of one step from rest, started from zero."""
    case = load_case(case, overrides)
    system = Staggered(build_problem(case))
    rest = system.initial_state(0)
    return len(staggered_solver(system, case.solver).solve(rest.copy(), rest, rest, step, Instant(1))) - 1
