import numpy as np
import pytest

from consol.case import load_case, parse_override
from consol.errors import CaseError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[64,64]", [64, 64]),
        ("0.4", 0.4),
        ("true", True),
        ("3 years", "3 years"),
        ('"3 years"', "3 years"),
        ("vanka-line", "vanka-line"),
        ("a=b", "a=b"),
        ("5 #2", "5 #2"),
        ("1\nb = 2", "1\nb = 2"),
        ('{file="k.npy"}', {"file": "k.npy"}),
        ("", None),
    ],
)
def test_a_value_is_toml_or_else_a_string(text, value):
    assert parse_override(f"some.key={text}") == ("some.key", value)


@pytest.mark.parametrize("text", ["time.steps", "=3"])
def test_key_and_equals_sign_are_needed(text):
    with pytest.raises(CaseError, match="KEY=VALUE"):
        parse_override(text)


def test_keys_lead_into_lists_and_new_tables(strip):
    case = load_case(
        strip,
        {
            "domain.cells": np.array([6, 5]),
            "domain.cells.1": np.int64(7),
            "Material[0].Poisson_Ratio": np.float32(0.25),
            "load.-1.x": (1, 2),
            "probe.1.name": "deep",
            "probe.1.at": (3, 4),
            "domain.refine.0.size": 0.5,
            "solver.smoother_options.C": "ssor",
        },
    )
    assert (case.domain.cells, case.material[0].poisson_ratio, case.load[0].x) == ((6, 7), 0.25, (1, 2))
    assert [probe.name for probe in case.probe] == ["centre", "deep"]
    assert (case.domain.refine[0].size, case.solver.smoother_options) == (0.5, {"C": "ssor"})


def test_overriding_a_case_equals_overriding_its_source(strip):
    strip["material"][0]["young_modulus"] = {"distribution": "weibull", "shape": 3, "mean": "2 MPa"}
    strip["load"][0]["history"] = [[0, 0], ["1 day", 1]]
    changes = {"material.0.young_modulus.shape": 2, "load.0.history.1.1": 0.5, "probe.0": None, "seed": 4}
    case = load_case(strip)
    changed = load_case(case, changes)
    assert changed == load_case(strip, changes) != case
    assert (changed.load[0].history.factors, changed.probe, case.seed) == ((0, 0.5), (), 0)


def test_the_callers_values_are_left_alone(strip):
    solver = {"cycle": "V"}
    load_case(strip, {"solver": solver, "solver.cycle": "W", "material.0.poisson_ratio": 0.1})
    assert (solver, strip["material"][0]["poisson_ratio"]) == ({"cycle": "V"}, 0.3)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("material.poisson_ratio", r"as in material\.0\.poisson_ratio"),
        ("material.5.poisson_ratio", "has 1 entries"),
        ("time.end.unit", "has no keys"),
        ("time..end", "expected a dotted key"),
        ("time.step", "Did you mean 'steps'"),
    ],
)
def test_bad_keys(strip, key, cause):
    with pytest.raises(CaseError, match=cause):
        load_case(strip, {key: 1})


def test_a_dict_that_holds_itself_is_refused(strip):
    strip["solver"] = strip
    with pytest.raises(CaseError, match="nested more than"):
        load_case(strip)
