"""What no soil would do is never silent. The right values are those of the clay in `oedometer.py`."""

import numpy as np
import pytest

import consol
from tests.studies.lab.oedometer import CLAY, LOADS, ags, end_strains, table

KPA, VOIDS = np.array(LOADS) / 1e3, 1.5 - 2.5 * end_strains()


def result_of(tmp_path, text):
    (tmp_path / "clay.txt").write_text(text)
    return consol.lab(tmp_path / "clay.txt")


def uncertain_keys(result):
    return [line.split()[0] for line in result.materials.splitlines() if "# uncertain" in line]


@pytest.mark.parametrize("loads", [LOADS, (*LOADS[:5], 50e3, 12.5e3, 50e3, *LOADS[4:])])
def test_a_sound_test_gets_no_warning(tmp_path, loads):
    result = result_of(tmp_path, ags(loads=loads))
    assert (result.warnings, uncertain_keys(result)) == ((), [])


@pytest.mark.parametrize("shift", [0, -0.3, -0.7, 0.5])
def test_two_tests_under_one_name_get_a_warning(tmp_path, shift):
    result = result_of(tmp_path, table("stress (kPa),e", [*KPA, *KPA], [*VOIDS, *(VOIDS + shift)]))
    assert "clay: the void ratio jumps against the load" in result.warnings[0]


def test_a_pressure_without_a_recompression_branch_is_marked(tmp_path):
    result = result_of(tmp_path, ags(loads=LOADS[2:]))
    assert "no recompression branch was measured" in result.specimens[0]["remark"]
    assert uncertain_keys(result) == ["preconsolidation_pressure"]


def test_a_pressure_after_swelling_under_the_first_load_is_marked(tmp_path):
    result = result_of(tmp_path, table("stress (kPa),e", [0, 2, *KPA], [1.5, 1.56, *VOIDS]))
    assert "swelled under its first load" in result.specimens[0]["remark"]
    assert uncertain_keys(result) == ["preconsolidation_pressure"]


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        # Saturated, 2.15 Mg/m³ at e = 1.5 needs Gs = 2.15 * 2.5 - 1.5.
        (ags().replace('"1.65"', '"2.15"'), "unit_weight", "specific gravity of at least 3.88"),
        (ags().replace('"m2/yr"', '"m2/s"'), "cv", "cv is 4.73e+07 m²/yr"),
        (ags().replace('"kPa"', '"MPa"'), "preconsolidation_pressure", "check the file's units"),
        (table("p (kPa),strain (%),e0", KPA, end_strains(CLAY), [1.5] * 9), "compression_index", "0.002"),
    ],
    ids=range(4),
)
def test_a_value_that_no_soil_has_is_marked(tmp_path, text, key, words):
    result = result_of(tmp_path, text)
    assert uncertain_keys(result) == [key]
    assert words in result.warnings[-1] and words in result.materials
