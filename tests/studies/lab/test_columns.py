"""The columns of a table are read as they are meant. The right values are those of `oedometer.py`."""

import math

import numpy as np
import pytest

import consol
from consol import CaseError
from tests.studies.lab.oedometer import CLAY, LOADS, YEAR, end_strains, readings, table

KPA, ENDS = np.array(LOADS) / 1e3, end_strains()
VOIDS, MM = 1.5 - 2.5 * ENDS, 20 * ENDS
CHANGES = np.diff(MM, prepend=0)
STEP, STRESS, TIME, STRAIN = readings().T
RATIOS = {"compression_ratio": 0.2, "recompression_ratio": 0.024, "preconsolidation_pressure": 70e3}


@pytest.fixture
def clay(evaluated):
    """Check that a table gives the clay's curve, and return its row."""

    def check(text):
        (found,) = evaluated(text, height="20 mm")
        assert {key: found[key] for key in RATIOS} == pytest.approx(RATIOS, rel=1e-5)
        assert "jumps" not in found["remark"] and "contradict" not in found["remark"]
        return found

    return check


@pytest.mark.parametrize(
    "heading",
    [
        "cv (10-4 cm2/s)",
        "cv x 10-4 (cm2/s)",
        "Cv (cm2/s) x10^-4",
        "Cv ×10⁻⁸ (m2/s)",
        "cv x 10^4 (cm2/s)",
        "cv (cm²/s × 10⁴)",
        "cv 1E-8 [m2/s]",
        "cv (x10^(-8)) (m**2/s)",
        "cv_x10-4_cm2_s",
    ],
)
def test_a_multiplier_of_cv_is_applied(clay, heading):
    found = clay(table(f"stress (kPa),strain (-),{heading}", KPA, ENDS, [4.75] * 9))
    assert found["cv"] == pytest.approx(4.75e-8, rel=1e-9, abs=0)


STEP_SHEETS = {
    "Dial reading (0.002 mm)": (MM / 0.002,),
    "Dial (0.002 mm/div)": (MM / 0.002,),
    "Dial (1/100 mm)": (100 * MM,),
    "Dial (mm/100)": (100 * MM,),
    "Dial reading x 0.01 (mm)": (100 * MM,),
    "Dial reading (in x 10-4)": (MM / 25.4e-4,),
    "Strain x 1000": (1000 * ENDS,),
    "Settlement (24 h) (mm)": (MM,),
    "Dial (mm)": (24 - MM,),
    "Load (kg),Strain (-)": (KPA / 25, ENDS),
    "Load (N),Strain (-)": (KPA * 4.4, ENDS),
    "Depth from (m),Depth to (m),Strain (-)": ([4] * 9, [4.5] * 9, ENDS),
    "Deformation (mm),Corrected deformation (mm)": (MM + KPA / 2000, MM),
    "Settlement (mm),Cumulative settlement (mm)": (CHANGES, MM),
    "Change in height (mm)": (CHANGES,),
    "Change in dial reading (mm)": (-CHANGES,),
    "Settlement (mm)": (CHANGES,),
    "ΔH (mm)": (MM,),
    "Change in height (mm),Final height (mm),Initial height (mm)": (CHANGES, 20 - MM, [20] * 9),
    "Void ratio,ΔH (mm),e0": (VOIDS, CHANGES, [1.5] * 9),
    "Time (h),Settlement in step (mm)": ([24] * 9, CHANGES),
    "Step,Strain (-)": ([*range(1, 8), 1, 2], ENDS),
    "Stage,Strain (-)": ([*range(1, 8), 5, 3], ENDS),
}


@pytest.mark.parametrize("headings", STEP_SHEETS)
def test_a_row_for_each_step_gives_the_clay(clay, headings):
    clay(table(f"Stress (kPa),{headings}", KPA, *STEP_SHEETS[headings]))


def test_changes_are_found_without_an_unloading(clay):
    assert "added up" in clay(table("Stress (kPa),Change in height (mm)", KPA[:7], CHANGES[:7]))["remark"]


def test_a_column_that_could_be_a_total_or_a_change_is_named(clay):
    assert "read as the total" in clay(table("Stress (kPa),Change in height (mm)", KPA[:7], MM[:7]))["remark"]


def test_rows_sorted_by_stress_are_put_in_the_order_of_their_steps(clay):
    order = np.argsort(KPA)
    assert (
        "order" in clay(table("Step,Stress (kPa),Strain (-)", order + 1, KPA[order], ENDS[order]))["remark"]
    )


@pytest.mark.parametrize("heading", ["t90 (min)", "t_50 (min)", "Time for 90% (min)", "√t90", "Duration (h)"])
def test_one_time_for_each_step_is_no_reading(clay, heading):
    found = clay(table(f"Stress (kPa),Strain (-),{heading},cv (m2/yr)", KPA, ENDS, KPA / 9, [1.5] * 9))
    assert found["cv"] * YEAR == pytest.approx(1.5)
    assert math.isnan(found["creep_time"])


def clock(seconds):
    return [f"{int(t // 3600)}:{int(t // 60 % 60):02}:{round(t % 60):02}" for t in seconds]


RUNNING, DIRECTIONS = TIME + 86400 * (STEP - 1), np.where(STEP < 8, "Loading", "Unloading")
TIMED_SHEETS = {
    "√t (min)": (np.sqrt(TIME / 60),),
    "time_sqrt (s^1/2)": (np.sqrt(TIME),),
    "Time (min),√t (min^0.5)": (TIME / 60, np.sqrt(TIME / 60)),
    "Time (s),t90 (min)": (TIME, 30 + 0 * TIME),
    "Total time (s),Step time (s)": (RUNNING, TIME),
    "Elapsed time (hh:mm:ss)": (clock(TIME),),
    "Time (mm:ss)": ([f"{int(t // 60)}:{round(t % 60):02}" for t in TIME],),
    "Time": (clock(RUNNING),),
    "Stage,Time (s)": (DIRECTIONS, TIME),
    "Test phase,Time (s)": (DIRECTIONS, RUNNING),
    "Step,Time (s)": ((STEP - 1) % 7 + 1, TIME),
}


@pytest.mark.parametrize("headings", TIMED_SHEETS)
def test_readings_in_time_give_the_clay(clay, headings):
    found = clay(table(f"Stress (Pa),Strain (-),{headings}", STRESS, STRAIN, *TIMED_SHEETS[headings]))
    assert found["cv"] * YEAR == pytest.approx(1.5, rel=0.02)


def test_the_ramp_of_a_load_stays_in_its_step(clay):
    clay(table("Step,Stress (Pa),Time (s),Strain (-)", STEP, STRESS * np.minimum(TIME / 40, 1), TIME, STRAIN))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dial_counts_from_its_first_reading(tmp_path, sign):
    text = table("Stress (Pa),Time (s),Dial (mm)\n0,0,12", STRESS, TIME, 12 + sign * 20 * STRAIN)
    (tmp_path / "dial.csv").write_text(text)
    (test,) = consol.lab(tmp_path / "dial.csv", height="20 mm")._tests
    assert [step.strain for step in test.specimen.steps] == pytest.approx([0, *ENDS], abs=1e-7)
    assert test.values["cv"] == pytest.approx(CLAY["cv"], rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Stress x 10 (kPa),e", KPA, VOIDS), "multiplied by 10 or divided"),
        (table("Stress (kPa),Dial x 104 (mm)", KPA, MM), "cannot read its multiplier"),
        (table("Stress (kPa),Dial x 0.01", KPA, MM), "no unit"),
        (table("Stress (kPa),Dial (25 mm)", KPA, MM), "cannot read the unit"),
        (table("Stress (Pa),Strain (-),Time", STRESS, STRAIN, clock(TIME + 9 * 3600)), "time of day"),
        ("Stress (kPa),Strain (%),Time\n50,1,0:01\n50,2,0:04\n", "in hours or in minutes"),
    ],
    ids=range(6),
)
def test_what_cannot_be_told_is_refused(evaluated, text, words):
    with pytest.raises(CaseError, match=words):
        evaluated(text, height="20 mm")
