import numpy as np

import consol
from consol.discretization.staggered.system import Staggered
from consol.problem import build
from consol.problem.supports import check_supports

SOIL = {"young_modulus": 1, "poisson_ratio": 0.25, "mobility": 1}
FACES = {"x": ("left", "right"), "y": ("front", "back"), "z": ("bottom", "top")}
SUPPORTS = ["free", "free", "roller", "fixed", "tangent-fixed", "tangent-fixed"]


def thin_case(seed):
    random = np.random.default_rng(seed)
    names = "xyz" if seed % 2 else "xz"
    cells = random.choice([1, 2, 6], len(names))
    cells[random.integers(len(names))] = 1
    faces = {face: name for name in names for face in FACES[name]}
    patches = [
        {"face": face, "support": str(random.choice(SUPPORTS))}
        | {name: [0, 0.5] for name, count in zip(names, cells, strict=True) if name != across and count > 1}
        for face, across in faces.items()
        if random.random() < 0.2
    ]
    return consol.load_case({
        "domain": {name: [0, 1] for name in names} | {"cells": cells.tolist()},
        "material": [SOIL],
        "boundary": {face: {"support": str(random.choice(SUPPORTS))} for face in faces},
        "patch": patches,
        "time": {"end": 1},
    })  # fmt: skip


def test_a_thin_grid_is_refused_only_if_its_stiffness_is_singular(monkeypatch):
    monkeypatch.setattr(build, "check_supports", lambda grid, boundary: None)
    verdicts = []
    for seed in range(150):
        problem = build.build_problem(thin_case(seed))
        system = Staggered(problem)
        system.set_step(1.0)
        level = system.finest_level()
        moving = np.flatnonzero(level.field < problem.grid.dimension)
        stiffnesses = np.linalg.eigvalsh(level.matrix.toarray()[np.ix_(moving, moving)])
        try:
            check_supports(problem.grid, problem.boundary)
            verdicts.append(True)
        except consol.CaseError:
            verdicts.append(False)
        assert verdicts[-1] == np.all(stiffnesses > 1e-10 * stiffnesses.max(initial=0)), seed
    assert 30 < sum(verdicts) < 120
