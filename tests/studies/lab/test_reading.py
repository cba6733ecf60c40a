import math

import numpy as np
import pytest

import consol
from consol import CaseError
from consol.cli import main
from tests.studies.lab.oedometer import CLAY, LOADS, YEAR, ags, end_strains, readings, table
from tests.workbooks import write_workbook

STEP, STRESS, TIME, STRAIN = readings().T
KPA = STRESS / 1e3
IN_STEP = STRAIN - np.append(0, end_strains())[STEP.astype(int) - 1]
PLAIN = table("specimen,step,stress_kPa,t_s,strain_pct", ["A"] * len(STEP), STEP, KPA, TIME, 100 * STRAIN)
RATIOS = {"compression_ratio": 0.2, "recompression_ratio": 0.024, "preconsolidation_pressure": 70e3}

TABLES = {
    "plain": PLAIN,
    "titled": "Oedometer test, load and strain\n\n" + PLAIN + ",,,,\n",
    "european": table("Load [kN/m²];Time [min];Strain [%]", KPA, TIME / 60, 100 * STRAIN, separator=";")
    .replace(".", ",")
    .encode("cp1252"),
    "row of units": table(
        "pressure\ttime\tsettlement\theight\nMPa\th\tmm\tmm",
        KPA / 1e3,
        TIME / 3600,
        20 * STRAIN,
        20 + 0 * TIME,
        separator="\t",
    ).encode("utf-16"),
    "a degree in the heading": table(
        "stress (kPa),time (s),settlement to 100% consolidation (mm),height (mm)",
        *(KPA, TIME, 20 * STRAIN, 20 + 0 * TIME),
    ),
    "cumulative for each stage": table(
        "stress (kPa),time (s),cumulative strain per stage (%)", KPA, TIME, 100 * STRAIN
    ),
    "no units": table("Stress,Time,Axial_Strain", KPA, TIME / 60, 100 * STRAIN),
    "SI without units": table("stress,time,strain", STRESS, TIME, STRAIN),
    "running clock": table("stress (kPa),time (s),strain (-)", KPA, TIME + 86400 * (STEP - 1), STRAIN),
    "negative": table("stress (kPa),time (s),strain (%)", KPA, TIME, -100 * STRAIN),
    "zeroed": table("stress (kPa),time (s),strain (%)", KPA, TIME, 100 * IN_STEP),
    "falling height": table("stress (kPa),time (s),height (mm)\n0,0,20", KPA, TIME, 20 * (1 - STRAIN)),
    "zeroed and negative": table("stress (kPa),time (s),strain (%)", KPA, TIME, -100 * IN_STEP),
    "below a table of its own": "height,diameter,ring\n20,75,3\n" + PLAIN,
    "false zeros": PLAIN.replace("A,5,200,6,", "A,5,200,0,0\nA,5,200,6,"),
    "repeats and gaps": PLAIN + PLAIN.splitlines()[-1] + "\nA,9,50,90000,\n",
    "merged cells": table(
        "sample,stress (kPa),time (s),strain (%)",
        ["A", *[""] * (len(TIME) - 1)],
        [s if t == 6 else "" for s, t in zip(KPA, TIME, strict=True)],
        TIME,
        100 * STRAIN,
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_in_any_form_gives_the_same_soil(evaluated, name):
    (found,) = evaluated(TABLES[name])
    assert {key: found[key] for key in RATIOS} == pytest.approx(RATIOS, rel=1e-5)
    assert found["cv"] * YEAR == pytest.approx(1.5, rel=0.02)
    assert math.isnan(found["compression_index"])


ENDS = end_strains()
STARTS = np.append(0, ENDS[:-1])
STEP_KPA = np.array(LOADS) / 1e3
SHEETS = {
    "Initial dial (mm),Final dial (mm)": (12 - 20 * STARTS, 12 - 20 * ENDS),
    "Dial at start (mm),Dial at end (mm)": (np.arange(9) % 2, np.arange(9) % 2 + 20 * (ENDS - STARTS)),
    "Initial height (mm),Final height (mm)": (20 - 20 * STARTS, 20 - 20 * ENDS),
    "Average height (mm),Final height (mm)": (20 - 10 * (STARTS + ENDS), 20 - 20 * ENDS),
    "Height of voids (mm),Final height (mm)": (12 - 20 * ENDS, 20 - 20 * ENDS),
    "Machine deformation (mm),Final dial reading (mm)": (0.01 * STEP_KPA**0.5, 20 * ENDS),
    "Initial void ratio,Final void ratio": (1.5 - 2.5 * STARTS, 1.5 - 2.5 * ENDS),
    "Final void ratio,Strain (%)": (np.full(9, 1.1), 100 * ENDS),
    "Initial pressure (kPa),Strain (%)": (np.append(0, STEP_KPA[:-1]), 100 * ENDS),
    "Void ratio,Strain (%)": (1.5 - 2.5 * ENDS, 100 * ENDS),
    "Strain increment (%)": (100 * (ENDS - STARTS),),
}


@pytest.mark.parametrize("headings", SHEETS)
def test_a_sheet_with_a_row_for_each_step_is_read_at_the_ends(evaluated, headings):
    (found,) = evaluated(
        table(f"Final pressure (kPa),{headings}", STEP_KPA, *SHEETS[headings]), height="20 mm"
    )
    assert {key: found[key] for key in RATIOS} == pytest.approx(RATIOS, rel=1e-5)
    assert "contradict" not in found["remark"]


def test_two_measures_that_contradict_each_other_are_named(evaluated):
    voids = 1.5 - 2.5 * ENDS + 0.1 * (np.arange(9) == 7)
    (found,) = evaluated(table("stress (kPa),void ratio,strain (%)", STEP_KPA, voids, 100 * ENDS))
    assert "line 9: the void ratio and the strain contradict" in found["remark"]


def test_a_reported_cv_is_read_and_an_unused_column_is_named(evaluated):
    cv = np.where(STEP_KPA > 100, 1.5, 12)
    text = table("stress (kPa),strain (%),cv (m2/yr),Calpha", STEP_KPA, 100 * ENDS, cv, cv / 100)
    (found,) = evaluated(text)
    assert found["cv"] * YEAR == pytest.approx(1.5) and "'Calpha' is not used" in found["remark"]
    assert "'cv' is not used: it has no unit" in evaluated(text.replace(" (m2/yr)", ""))[0]["remark"]


def test_a_time_in_an_unknown_unit_gives_no_cv(evaluated):
    (found,) = evaluated(table("stress (kPa),time,strain (%)", KPA, TIME / 5, 100 * STRAIN))
    assert math.isnan(found["cv"])
    assert "the time has no unit" in found["remark"]


def test_depths_tell_specimens_apart_and_a_gap_in_them_does_not(evaluated):
    rows = "A,,50,1\nA,2,100,0.9\nA,5,50,1\n,,100,0.8\nthe end\n"
    found = evaluated("borehole,depth,stress (kPa),e\n" + rows)
    assert [row["name"] for row in found] == ["A at 2 m", "A at 5 m"]
    # The void ratio falls by 0.1 and by 0.2 over log10(2).
    assert [row["compression_index"] for row in found] == pytest.approx([0.3322, 0.6644], rel=1e-4)


def test_a_guessed_code_page_is_remarked_on(evaluated):
    (found,) = evaluated(PLAIN.replace("A,", "Проба,").encode("cp1251"))
    assert "not UTF-8" in found["remark"]


def test_a_second_table_describes_the_specimens(evaluated, tmp_path):
    (tmp_path / "about.csv").write_text(
        "specimen,top_m,bulk_density_g_cm3,e0,height_mm\nB,4,1.5,1,40\nA,2.5,1.6,1.5,20\n"
    )
    first, second = evaluated(PLAIN + PLAIN.replace("A,", "B,"), specimens=tmp_path / "about.csv")
    keys = "depth", "unit_weight", "compression_index"
    assert [row[key] for row in (first, second) for key in keys] == pytest.approx(
        [2.5, 15696, 0.5, 4, 14715, 0.4]
    )
    assert second["cv"] / first["cv"] == pytest.approx(4)


ONE_LOAD = readings(loads=(100e3,), height=0.018)
SECONDS, MILLIMETRES = ONE_LOAD[:, 2], 18 * ONE_LOAD[:, 3]
STEP_HEADINGS = "Load step time [s],Load step settlement [mm]"


@pytest.mark.parametrize(
    "text",
    [
        table(f"stress (kPa),{STEP_HEADINGS}", 100 + 0 * SECONDS, SECONDS, -MILLIMETRES),
        table("Load step (kPa),time (s),dial (mm)", 100 + 0 * SECONDS, SECONDS, 5 - MILLIMETRES),
        table("stress (kPa),time (s),settlement (mm)", 100 + 0 * SECONDS, SECONDS, MILLIMETRES),
        table(STEP_HEADINGS, SECONDS, -MILLIMETRES),
    ],
    ids=["downward", "a dial that runs down", "upward", "no stress"],
)
def test_a_single_load_step_gives_cv(evaluated, text):
    (found,) = evaluated(text, height="18 mm")
    assert found["cv"] * YEAR == pytest.approx(1.5, rel=0.02)
    assert "its only load" in found["remark"]


def test_a_remoulded_specimen_in_a_table_has_no_preconsolidation_pressure(evaluated):
    conditions = ["remoulded"] + [""] * (len(KPA) - 1)
    (found,) = evaluated(
        table("sample condition,p (kPa),t_s,strain_pct", conditions, KPA, TIME, 100 * STRAIN)
    )
    assert math.isnan(found["preconsolidation_pressure"])
    assert found["compression_ratio"] == pytest.approx(0.2, rel=1e-5)


def test_a_workbook_holds_the_tests_and_the_specimens(tmp_path, capsys):
    rows = [["specimen", "stress (kPa)", "time (s)", "strain (-)"]]
    rows += [["A", *row] for row in np.transpose([KPA, TIME, STRAIN]).tolist()]
    sheets = {"Specimens": [["specimen", "e0", "height (mm)"], ["A", 1.5, 20]], "Readings": rows}
    path = write_workbook(tmp_path / "lab.xlsx", sheets)
    (found,) = consol.lab(path, specimens=path).specimens
    assert {key: found[key] for key in CLAY} == pytest.approx(CLAY, rel=0.02, abs=0)
    write_workbook(
        path,
        sheets
        | {"One step": [["time (s)", "dial (mm)"], *zip(SECONDS, MILLIMETRES, strict=True)], "Again": rows},
    )
    command = ["lab", str(path), "-o", str(tmp_path / "out"), "--height", "18 mm"]
    assert main(command) == 2
    assert "'Readings' and 'Again'" in capsys.readouterr().err
    assert main([*command, "--sheet", "One step"]) == 0
    assert "nan" not in (tmp_path / "out/specimens.csv").read_text("utf-8")


AGS = ags()
AGS_FILES = {
    "plain": AGS,
    "from a spreadsheet": "\ufeff" + AGS.replace('"', "").replace("\r\n", ",,\r\n"),
    "loose quotes and lines": AGS.replace("grey", '2" of "grey",\r\nsilty').replace("short", '"short'),
    "out of order": "".join([*AGS.splitlines(True)[:-9], *AGS.splitlines(True)[:-10:-1]]),
    "other digits": AGS.replace('"3.00","3.10","Soft', '"3","3.1","Soft'),
    "a word for a value": AGS.replace('"12"', '"N/A"'),
}


@pytest.mark.parametrize("name", AGS_FILES)
def test_an_ags_file_in_any_form_gives_the_same_soil(evaluated, name):
    (found,) = evaluated(AGS_FILES[name])
    expected = CLAY | {"depth": 3.1, "creep_index": 0.02, "unit_weight": 1650 * 9.81}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.05, abs=0)
    assert found["compression_index"] == pytest.approx(0.5, rel=0.003)


def test_ags_units_are_heeded_and_nonsense_is_left_out(evaluated):
    (found,) = evaluated(AGS.replace('"kPa"', '"MPa"').replace('"1.65"', '"-0.41"'))
    assert found["preconsolidation_pressure"] == pytest.approx(70e6, rel=0.05)
    assert math.isnan(found["unit_weight"])
    assert "no soil's" in found["remark"]
    assert "float" in evaluated(AGS.replace('"1.65"', '"1.00"'))[0]["remark"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column of stress"),
        ('"**PROJ"\n"*PROJ_ID"\n"A"\n', "no oedometer test.*the groups are PROJ"),
        (AGS.partition('"GROUP","CONS"')[0], "no oedometer test"),
        (AGS.replace(',"0.008"', "", 1), "line 17: this row of CONS has 9 entries for 10"),
        (AGS.replace('"kPa"', '"kN"'), "the unit of CONS_INCF"),
        ("stress (kPa),e\n", "no rows"),
        ("time (s),strain (%)\n1,1\n9,2\n1,3\n", "line 4: another load step"),
        ("Druck,time (s),strain (%)\n50,1,1\n100,9,2\n", "no column of stress"),
        ("test,stress (kPa),e\nA,50,1\nTotal,50,1\n", "line 3: this row of totals"),
        ("stress (kPa),depth\n10,1\n", "no column of void ratio"),
        ("stress (kPa),e\n10,1.2\n20,soft\n", "line 3: void ratio"),
        ("stress (kPa),e\n10,1,2\n20,1,1\n", "line 2.*semicolons"),
        ("stress (kPa),e\n10,1.2\n-20,1.1\n", "line 3: the stress is negative"),
        ("stress (kPa),e\n10,1.2\n20,-1.1\n", "line 3: the void ratio must be above 0"),
        ("stress (kPa),e\n400,0.8\n200,1.0\n100,1.1\n", "order of the test"),
        ("stress (kPa),e\n0,1.2\n", "no load step"),
        ("stress,e\n0.5,1.2\n1,1.1\n", "the stress has no unit"),
        ("load (kN),e\n50,1.2\n100,1.1\n", "does not fit"),
        ("load_kg,e\n50,1.2\n100,1.1\n", "does not fit"),
        ("stress (kPa),strain (-)\n50,2\n100,5\n", "line 2: the strain is"),
        ("stress (kPa),settlement (mm)\n50,0.2\n100,0.5\n", "--height"),
        ("stress (kPa),load (kPa),e\n50,50,1\n", "both"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_input_is_refused_with_its_cause(evaluated, text, words):
    with pytest.raises(CaseError, match=words):
        evaluated(text)
