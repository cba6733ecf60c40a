import ast
import pickle
from pathlib import Path

import pytest

import consol
from consol.methods.registry import check_method
from consol.problem.build import build_problem

STRIP = {
    "domain": {"x": [0, 8], "z": [-4, 0], "cells": [8, 4]},
    "material": [{"young_modulus": 1e6, "poisson_ratio": 0.3, "conductivity": 1e-9}],
    "load": [{"x": [0, 2], "pressure": 1e4}],
    "probe": [{"name": "a", "at": [0, 0]}],
    "time": {"end": 1e6},
}
WEIBULL = {"distribution": "weibull", "mean": 1e6, "shape": 3}


def refusal(source, overrides=None):
    with pytest.raises(consol.CaseError) as caught:
        case = consol.load_case(source, overrides)
        check_method(case, build_problem(case))
    return caught.value


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        # Reading one key.
        ({"material.0.poisson_ratio": 0.7}, "material.0.poisson_ratio"),
        ({"material.0.poison_ratio": 0.3}, "material.0.poison_ratio"),
        ({"tilte": "a"}, "tilte"),
        ({"time.end": None}, "time.end"),
        ({"load.5.pressure": 1}, "load.5.pressure"),
        ({"material.0.young_modulus": WEIBULL | {"shape": -1}}, "material.0.young_modulus.shape"),
        ({"material.0.young_modulus": WEIBULL | {"mean": "1 m"}}, "material.0.young_modulus.mean"),
        ({"material.0.poisson_ratio": {"top": 0.3, "bottom": 2}}, "material.0.poisson_ratio.bottom"),
        ({"load.0.history": [[0, 0], ["1 m", 1]]}, "load.0.history"),
        ({"load.0.history": {"file": "a.csv", "columns": 3}}, "load.0.history.columns"),
        ({"load.0.history": "no-such-file.csv"}, "load.0.history"),
        ({"material.0.poisson_ratio": 0.7, "time.end": "1 m"}, "material.0.poisson_ratio"),
        # Rules that span keys or tables.
        ({"material.0.cv": 1e-7}, "material.0"),
        ({"time.handover": 1e9}, "time.handover"),
        ({"output.times": [1e9]}, "output.times"),
        ({"boundary.left.pore_pressure": 1e3}, "boundary.left.pore_pressure"),
        ({"observation": {"probe": "b", "readings": [[1, 0.1]]}}, "observation.0.probe"),
        # Building the problem, and choosing its method.
        ({"probe.0.at": [9, 0]}, "probe.0.at"),
        ({"load.0.x": [0, 9]}, "load.0.x"),
        ({"material.0.z": [-2, 0]}, "material"),
        ({"boundary.bottom.support": "free"}, "boundary"),
        ({"domain.cells": [10**7, 10**7]}, "domain.cells"),
        ({"exact.solution": "mandel"}, "exact.solution"),
        ({"solver.coupling": "lagged"}, "solver.coupling"),
        ({"solver.smoother": "vanka", "solver.smoother_options.no": 1}, "solver.smoother_options.no"),
    ],
)
def test_an_error_carries_its_key_also_to_another_process(overrides, key):
    error = refusal(STRIP, overrides)
    assert error.key == key
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.key, str(copy)) == (consol.CaseError, key, str(error))


def test_the_message_names_the_file_and_then_the_key():
    error = refusal("terzaghi", {"probe.0.at": [-5]})
    assert str(error).startswith("terzaghi: probe.0.at: ") and error.key == "probe.0.at"


def test_a_fault_of_the_whole_file_has_no_key(tmp_path):
    (tmp_path / "broken.toml").write_text("[domain")
    assert refusal(tmp_path / "broken.toml").key is None
    assert refusal(tmp_path / "missing.toml").key is None


def test_every_refusal_of_a_problem_is_given_a_key():
    """Reading adds the key of the table by itself, but nothing can add one to a problem's errors."""
    keyless = [
        f"{path.name}:{node.lineno}"
        for path in (Path(consol.__file__).parent / "problem").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "CaseError" and not node.keywords
    ]
    assert keyless == [], "raise CaseError.at(key, reason)"
