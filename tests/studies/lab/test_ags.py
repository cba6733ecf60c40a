"""Oedometer tests in AGS files. The right values are those of the made-up clay in `oedometer.py`."""

import math
import random

import numpy as np
import pytest

from tests.studies.lab.oedometer import CLAY, LOADS, YEAR, end_strains

STRESSES = (*LOADS[:7], 1600e3, 200e3, 50e3, 800e3)
ENDS = 1.5 - 2.5 * end_strains(CLAY, STRESSES)
STARTS = np.append(1.5, ENDS[:-1])
MV = 1e6 * (STARTS - ENDS) / (1 + STARTS) / np.diff(STRESSES, prepend=5e3)
SLOPES = {key: CLAY[key] for key in ("compression_index", "recompression_index")}
KEY = {"LOCA_ID": "BH1", "SAMP_TOP": "4.00", "SPEC_REF": "1a"}


def increments(**columns):
    columns = {
        "INCN": range(1, 12),
        "IVR": [f"{e:.3f}" for e in STARTS],
        "INCF": [f"{stress / 1e3:g}" for stress in STRESSES],
        "INCE": [f"{e:.3f}" for e in ENDS],
        "INMV": [f"{mv:.2g}" for mv in MV],
        "CVRT": [1.5] * 11,
        "INSC": [0.008] * 11,
    } | columns
    columns = {f"CONS_{name}": cells for name, cells in columns.items() if cells}
    return [KEY | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def lines(*rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


def ags4(rows=None, general=None, units=None, **groups):
    groups |= {"CONG": [KEY | {"CONG_IVR": "1.500"} | (general or {})], "CONS": rows or increments()}
    return "".join(
        lines(
            ["GROUP", name],
            ["HEADING", *own[0]],
            ["UNIT", *((units or {}).get(heading, "") for heading in own[0])],
            ["TYPE", *("0DP" if heading == "CONS_INCF" else "X" for heading in own[0])],
            *(["DATA", *row.values()] for row in own),
        )
        for name, own in groups.items()
    )


def ags3(rows):
    general = lines(
        ["**CONG"],
        ["*HOLE_ID", "*SAMP_TOP", "*SPEC_REF", "*CONG_BDEN", "*CONG_REM"],
        ["<UNITS>", "m", "", "Mg/m3", ""],
        ["BH1", "4.0", "", "1.", "Soft "],
        ["<CONT>", "", "", "65", "clay"],
    )
    headings = [f"*{name}".replace("LOCA", "HOLE").replace("*CONS_CV", "*?CONS_CV") for name in rows[0]]
    header = lines(["**CONS"], headings[:4])[:-2] + ",\r\n" + lines(headings[4:])
    units = ["<UNITS>", *("kN/m2" if name == "*CONS_INCF" else "" for name in headings[1:])]
    return general + header + lines(units, *(row.values() for row in rows))


def assert_is_the_clay(found):
    # Void ratios of three decimals leave up to 1% in Cr, and 2% in the preconsolidation pressure.
    assert {key: found[key] for key in CLAY} == pytest.approx(CLAY, rel=0.02, abs=0)


@pytest.mark.parametrize(
    "columns",
    [{}, {"CVRT": None, "INCV": [1.5] * 11}, {"IVR": ["1.500"] * 11}, {"IVR": ["1.500"] + [""] * 10}],
    ids=["root time", "chosen cv", "e0 in every row", "e0 in the first row"],
)
def test_ags3_gives_the_same_clay(evaluated, columns):
    (found,) = evaluated(ags3(increments(**columns)))
    assert_is_the_clay(found)
    assert (found["name"], found["unit_weight"]) == ("BH1 at 4 m (1a)", pytest.approx(1650 * 9.81))
    assert "contradict" not in found["remark"]


@pytest.mark.parametrize("heading", ["CONS_INCE", "CONS_IVR"])
@pytest.mark.parametrize("row", range(2, 10))
def test_one_false_void_ratio_is_outvoted(evaluated, heading, row):
    rows = increments()
    rows[row][heading] = f"{float(rows[row][heading]) + (-1) ** row * 0.065:.3f}"
    (found,) = evaluated(ags4(rows))
    assert_is_the_clay(found)
    assert "contradict" in found["remark"]


@pytest.mark.parametrize("row", range(1, 10))
def test_a_false_void_ratio_that_the_next_row_repeats_is_outvoted_by_mv(evaluated, row):
    rows = increments()
    rows[row]["CONS_INCE"] = rows[row + 1]["CONS_IVR"] = f"{ENDS[row] - 0.1:.3f}"
    (found,) = evaluated(ags4(rows))
    # mv has two digits.
    assert {key: found[key] for key in CLAY} == pytest.approx(CLAY, rel=0.04, abs=0)
    assert f"line {row + 10}: the void ratios contradict" in found["remark"]


@pytest.mark.parametrize("count", [10, 11])
def test_an_unloading_counted_from_the_first_void_ratio_is_mended(evaluated, count):
    rows = increments()[:count]
    rows[9] |= {"CONS_IVR": "1.500", "CONS_INCE": f"{1.5 + ENDS[9] - STARTS[9]:.3f}"}
    (found,) = evaluated(ags4(rows))
    assert_is_the_clay(found)
    assert "line 19: the void ratios contradict" in found["remark"]


def test_a_contradiction_that_nothing_settles_is_named(evaluated):
    for column, row, words in ("INMV", 9, "nothing bears it out"), ("IVR", 10, "INMV contradicts"):
        rows = increments(**{column: None})
        rows[row]["CONS_INCE"] = "1.2"
        assert words in evaluated(ags4(rows))[0]["remark"]
    assert evaluated(ags4())[0]["remark"] == ""


@pytest.mark.parametrize(
    "labels",
    [
        [f"1.{n}" for n in range(1, 12)],
        [f"Inc {n}" for n in range(1, 12)],
        ["1", "2", "2.25", "2.5", "3", "4", "5", "6", "7", "8", "9"],
        ["1", "2", "2a", "2b", "3", "4", "5", "6", "9", "10", "11"],
        [*(f"L{n}" for n in range(1, 9)), "U1", "U2", "R1"],
    ],
    ids=lambda labels: labels[-1],
)
def test_labels_of_increments_are_text(evaluated, labels):
    rows = increments(INCN=labels)
    shuffled = rows[:1] + random.Random(1).sample(rows[1:], 10)
    for own in (
        rows,
        sorted(rows, key=lambda row: row["CONS_INCN"]),
        shuffled,
        increments(INCN=labels, IVR=None),
    ):
        (found,) = evaluated(ags4(own))
        assert_is_the_clay(found)
        assert found["remark"] == ""


def test_a_point_marks_thousands_only_among_whole_numbers(evaluated):
    stresses = ["12", *(f"{stress / 1e3:g}" for stress in STRESSES[1:])]
    assert_is_the_clay(evaluated(ags4(increments(INCF=stresses)).replace('"1600"', '"1.600"'))[0])
    assert_is_the_clay(evaluated(ags4(increments(INCF=[f"{one / 1e3:.3f}" for one in STRESSES])))[0])


def test_a_comma_may_mark_thousands(evaluated):
    for text in ags4(), ags3(increments()):
        assert evaluated(text.replace('"1600"', '"1,600"'))[0]["remark"] == evaluated(text)[0]["remark"]
        assert_is_the_clay(evaluated(text.replace('"1600"', '"1,600"'))[0])


@pytest.mark.parametrize(
    ("general", "words"),
    [
        ({"CONG_COND": "REMOULDED"}, "remoulded"),
        ({"CONG_COND": "R"}, "remoulded"),
        ({"CONG_COND": "", "SPEC_PREP": "Recompacted at natural water content"}, "remoulded"),
        ({"CONG_TYPE": "SWELLPRESS"}, "swelling"),
        ({"CONG_TYPE": "SETTLESAT"}, "collapse"),
        ({"CONG_COND": "UNDISTURBED", "CONG_TYPE": "1D Oedometer"}, None),
        ({"CONG_COND": "REM"}, "remoulded"),
        ({"CONG_COND": "Natural moisture content", "CONG_REM": "Specimen remoulded"}, "remoulded"),
        ({"SPEC_DESC": "Remoulded brown CLAY"}, "remoulded"),
        ({"CONG_METH": "Swelling pressure test to BS1377"}, "swelling"),
        ({"CONG_COND": "UNDISTURBED", "SPEC_PREP": "Cut from tube, disturbed ends discarded"}, None),
        ({"SPEC_DESC": "Compacted clay FILL", "CONG_REM": "Swelling pressure 20 kPa"}, None),
        ({"CONG_TYPE": "Consolidation and swelling"}, None),
        ({"CONG_REM": "Top slightly disturbed, not remoulded"}, None),
    ],
)
def test_only_an_undisturbed_loading_test_has_a_preconsolidation_pressure(evaluated, general, words):
    codes = [{"ABBR_HDNG": "CONG_COND", "ABBR_CODE": "R", "ABBR_DESC": "Reconstituted"}]
    (found,) = evaluated(ags4(general=general, ABBR=codes))
    assert {key: found[key] for key in SLOPES} == pytest.approx(SLOPES, rel=0.02)
    assert math.isnan(found["preconsolidation_pressure"]) == (words is not None)
    assert words in found["remark"] if words else found["remark"] == ""


def test_an_odd_unit_costs_at_most_its_own_column(evaluated):
    (found,) = evaluated(ags4(general={"CONG_BDEN": "16.2"}, units={"CONG_BDEN": "kN/m3"}))
    assert (found["unit_weight"], found["cv"] * YEAR) == pytest.approx((16200, 1.5))
    odd = dict.fromkeys(["CONG_BDEN", "CONG_HIGT", "CONS_INMV", "CONS_CVRT", "SAMP_TOP"], "n.d.")
    (found,) = evaluated(ags4(general={"CONG_BDEN": "1.6", "CONG_HIGT": "20"}, units=odd))
    assert {key: found[key] for key in SLOPES} == pytest.approx(SLOPES, rel=0.02)
    assert np.isnan([found["unit_weight"], found["cv"], found["depth"]]).all()
    assert found["remark"].count("the unit of CONS_CVRT") == 1


def test_a_slope_from_few_steps_of_rounding_is_called_rough(evaluated):
    rows = increments(IVR=None, INMV=None, INCE=[f"{e:.2f}" for e in ENDS])
    rows[8] |= {"CONS_INCF": "800", "CONS_INCE": f"{ENDS[7] + 0.018:.2f}"}
    assert "Cr is rough" in evaluated(ags4(rows[:9]))[0]["remark"]
