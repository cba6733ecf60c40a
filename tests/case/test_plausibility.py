import pytest

from consol.case import load_case


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"material.0.permeability": 1e-5}, 'conductivity = "1e-05 m/s"'),
        ({"material.0.permeability": 1e-9}, 'conductivity = "1e-09 m/s"'),
        ({"material.0.permeability": [1e-16, 1e-4]}, "conductivity ="),
        ({"material.0.permeability": None, "material.0.conductivity": 1e-16}, "permeability ="),
        ({"material.0.young_modulus": 30}, '"30 kPa" or "30 MPa"'),
        ({"material.0.young_modulus": 30000}, '"30000 kPa"'),
        ({"material.0.young_modulus": {"distribution": "lognormal", "mean": 2, "cov": 1}}, '"2 MPa"'),
        ({"material.0.young_modulus": None, "material.0.mv": 0.5}, '"0.5 m2/MN"'),
        ({"fluid.unit_weight": 9.81}, '"9.81 kN/m3"'),
        ({"load.0.history": [["2020 years", 0], ["2021 years", 1]]}, "after the run ends"),
        ({"load.0.pressure": 100}, '"100 kPa"'),
        (
            {"drain": {"diameter": 1, "influence_diameter": 9, "smear_diameter": 2, "smear_ratio": 0.5}},
            "2 to 5",
        ),
    ],
)
def test_likely_slips_of_unit_get_one_warning(strip, changes, warning):
    (found,) = load_case(strip, changes).warnings
    assert warning in found


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"material.0.young_modulus": "50 kPa"},
        {"material.0.permeability": "1e-5 m2"},
        {"material.0.young_modulus": "100 MPa", "material.0.permeability": 1e-9},
        {"material.0.young_modulus": 3e4, "material.0.permeability": 1e-7},
    ],
)
def test_what_may_be_meant_gets_none(strip, changes):
    assert load_case(load_case(strip, changes), {"seed": 1}).warnings == ()


def test_consistent_units_get_none(column):
    assert load_case(column).warnings == ()


def test_days_without_a_header_get_a_warning(strip, tmp_path):
    (tmp_path / "h.csv").write_text("0,0\n90,1\n")
    (found,) = load_case(strip, {"load.0.history": tmp_path / "h.csv"}).warnings
    assert "ends after 90 s" in found
