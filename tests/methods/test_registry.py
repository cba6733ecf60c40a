import pytest

import consol
from consol.case.schema.solver import DISCRETIZATIONS as NAMES
from consol.communicator import Communicator
from consol.methods.registry import DISCRETIZATIONS, check_method, method_warnings
from consol.multigrid.smoothers import SMOOTHERS
from consol.problem.build import build_problem


def prepared(source, name, overrides=None):
    case = consol.load_case(source, {"solver.discretization": name, **(overrides or {})})
    return build_problem(case), case


def test_every_name_of_the_schema_is_built():
    assert set(DISCRETIZATIONS) == set(NAMES)


@pytest.mark.parametrize(
    ("source", "name", "overrides", "reason"),
    [
        ("mandel", "staggered-vertex", {}, "rigid load"),
        ("mandel", "collocated", {}, "rigid load"),
        ("mandel", "transformed", {}, "rigid load"),
        ("layered-strip", "transformed", {}, "constant coefficients"),
        ("weibull", "transformed", {}, "constant coefficients"),
        ("footing", "transformed", {"material.0.permeability": [1e-7, 1e-7, 1e-8]}, "anisotropic"),
        ("footing", "transformed", {"drain": [{"diameter": 0.1, "influence_diameter": 2}]}, "drains"),
        ("terzaghi", "transformed", {"domain.cells": [1]}, "one cell"),
        ("terzaghi", "transformed", {"solver.smoother": "uzawa"}, "red-black"),
    ],
)
def test_refusals_name_the_method_and_the_reason(source, name, overrides, reason):
    with pytest.raises(consol.CaseError, match=f"'{name}' cannot take .*{reason}"):
        check_method(*prepared(source, name, overrides)[::-1])


def test_assembled_grids_refuse_several_processes():
    class Pair(Communicator):
        size = 2

    problem, case = prepared("terzaghi", "collocated")
    with pytest.raises(consol.CaseError, match="one process"):
        check_method(case, problem, Pair())


@pytest.mark.parametrize(
    "change", [{"material.0.poisson_ratio": 0.499}, {"material.0.secondary_viscosity": 1e5}]
)
def test_locking_is_announced(change):
    assert "locks" in method_warnings(*prepared("footing", "collocated", change))[0]
    assert not method_warnings(*prepared("footing", "staggered-vertex", change))
    assert not method_warnings(*prepared("footing", "collocated"))


@pytest.mark.parametrize("name", ["staggered", "staggered-vertex", "collocated"])
@pytest.mark.parametrize("cells", [100, 200, 201, 400, 401])
def test_a_warning_comes_exactly_where_the_smoother_is_never_called(name, cells):
    def own(level):
        levels.append(level)
        return SMOOTHERS["vanka-line"]()(level)

    levels = []
    changes = {
        "solver.smoother": own,
        "solver.discretization": name,
        "domain.cells": [cells],
        "time.steps": 1,
    }
    warnings = consol.run(consol.load_case("terzaghi", changes)).summary["warnings"]
    assert any("solver.smoother has no effect" in text for text in warnings) == (not levels)


@pytest.mark.parametrize(
    "change", [{"solver.stabilization": False}, {"solver.method": "direct", "solver.smoother": "uzawa"}]
)
def test_a_choice_without_effect_is_announced(change):
    assert "has no effect" in method_warnings(*prepared("footing", "staggered-vertex", change))[0]
