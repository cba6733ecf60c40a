"""Histories that are picked from a log, and what all kinds of table have in common."""

import random

import pytest

import consol
from consol import CaseError, load_case
from tests.small_runs import write_case

DAY = 86400.0
TIMES = (0, 13 * DAY, 52 * DAY)
LOG = "P1,3/1/2024,0,0.000,0.000\nP1,3/14/2024,0,0.020,0.800\nP1,4/22/2024,0,0.110,2.100\n"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LOG, {"columns": [2, 5], "unit": "m"}),
        (LOG + LOG.replace("P1", "P2").replace("2.1", "9"), {"columns": [2, 5], "instrument": "P1"}),
        ("Time,Settle,Fill\n0,0,0\n13,2,80\n52,11,210\n", {"columns": ["Time", "Fill"], "unit": ["d", "cm"]}),
        ("0 0\n13 800\n52 2100\n", {"unit": ["mm", "days"]}),
        ("remark,date,fill (m)\nset,45352,0\ndry,45365,0.8\nwet,45404,2.1\n", {}),
        ("Heights (days)\nTag;Höhe (cm)\n0;0\n13;80\n52;210\n", {"unit": "days"}),
        ("Test 12 2024\ndays\tnote\theight\n0\t\t0\n13\tx\t0.8\n52\t\t2.1\n", {}),
    ],
)
def test_heights_from_a_log(filled, csv_file, text, keys):
    case = filled({"file": csv_file(text), **keys})
    assert (case.fill[0].height.times, case.fill[0].height.factors) == (TIMES, (0, 0.8, 2.1))
    assert case.warnings == ()


def test_any_history_takes_columns(site, csv_file):
    history = {"file": csv_file("0,5,0\n13,5,50\n"), "columns": [1, 3], "unit": ["days", "%"]}
    (load,) = site(load=[{"pressure": "1 kPa", "history": history}]).load
    assert (load.history.times, load.history.factors) == (TIMES[:2], (0, 0.5))


def test_survey_noise_counts_as_zero_and_gaps_in_a_log_are_left_out(filled, csv_file):
    text = LOG.replace("0.000\n", "-0.012\nP1,3/5/2024,0,0.010,\n")
    case = filled({"file": csv_file(text), "columns": [2, 5]})
    assert (case.fill[0].height.times, case.fill[0].height.factors) == (TIMES, (0, 0.8, 2.1))
    assert "line 2: rows without a height" in case.warnings[0]
    assert "-0.012 at the time 3/1/2024" in case.warnings[1]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LOG, {}, r"columns = \[2, 5\].* 2 '3/1/2024'"),
        (LOG.replace("0.800", "-0.3"), {"columns": [2, 5]}, "line 2: .*height -0.3 at the time 3/14/2024"),
        ("days,height\n0,0\n1,-0.02\n", {}, "negative height -0.02"),
        (LOG.replace("4/22", "3/13"), {"columns": [2, 5]}, "from the time 3/14/2024 to 3/13/2024"),
        (LOG.replace("P1,3/14", "P2,3/14"), {"columns": [2, 5]}, "names 'P1' and 'P2'"),
        (LOG, {"columns": [2, 5], "instrument": "P2"}, "but not 'P2'"),
        (LOG, {"columns": [1, 5]}, "not a time and a value"),
        (LOG, {"columns": [2, 6]}, "no column 6"),
        (LOG, {"column": [2, 5]}, "Did you mean 'columns'"),
        (LOG, {"columns": [2, 5], "unit": "kPa"}, "unit: .*expected a length"),
        (LOG, {"sheet": "P1"}, "no sheets"),
        ("days,fill (cm)\n0,0\n", {"unit": "m"}, "not the one that the key unit gives"),
        ("time,height\nTage,m\n0,0\n", {}, "'Tage' is not a known unit"),
    ],
)
def test_refusals(filled, csv_file, text, keys, message):
    with pytest.raises(CaseError, match=f"fill.0.height: .*{message}"):
        filled({"file": csv_file(text), **keys})


@pytest.mark.parametrize("gap", ["-9999", "-999.0", "-9999.99", "-7999", "-6999.0"])
def test_a_loggers_gap_is_one_in_every_kind_of_table(site, filled, csv_file, gap):
    path = csv_file(f"days,value (mm)\n0,0\n5,{gap}\n13,800\n")
    fill, plate = filled(path), site(observation=[{"probe": "centre", "file": path}])
    assert fill.fill[0].height.factors == (0, 0.8)
    assert plate.observation[0].readings == ((0, 0), (13 * DAY, 0.8))
    lab = consol.lab(csv_file(f"stress (kPa),e\n10,1.5\n50,{gap}\n100,1.2\n"))
    assert lab.specimens[0]["compression_index"] == pytest.approx(0.3)
    for warnings in fill.warnings, plate.warnings, lab.warnings:
        assert f"line 3: {gap} is taken for a gap" in warnings[0]


def test_a_positive_9999_is_kept_with_a_warning(filled, csv_file):
    case = filled(csv_file("days,height (mm)\n0,0\n5,9999\n13,800\n"))
    assert case.fill[0].height.factors == (0, 9.999, 0.8)
    assert "line 3: 9999 is read as a height" in case.warnings[0]
    assert filled(csv_file("days,height (mm)\n0,0\n5,9999e0\n")).warnings == ()


def test_a_true_value_like_a_gap_survives_saving(site, tmp_path):
    rows = [[f"{day} days", -999.0] for day in range(60)]
    case = site(
        load=[{"pressure": "1 Pa", "history": rows}],
        observation=[{"probe": "centre", "quantity": "p", "readings": rows}],
    )
    write_case(case, tmp_path)
    again = load_case(tmp_path / "case.toml")
    assert (again.load, again.observation) == (case.load, case.observation)


@pytest.mark.parametrize("heading", ["remark", "Bemerkungen", "what happened"])
@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_the_columns_does_not_matter(site, csv_file, heading, seed):
    columns = [
        [heading, "first reading", "dry", "second lift", "dry"],
        ["SP2 (mm)", "0", "11.2", "30.4", "40"],
        ["centre (mm)", "0", "22.5", "62.5", "80"],
        ["date", "2024-03-01", "2024-03-02", "2024-03-03", "2024-03-04"],
    ]
    if seed:
        random.Random(seed).shuffle(columns)
    path = csv_file("\n".join(map(",".join, zip(*columns, strict=True))))
    (found,) = site(observation=[{"probe": "centre", "file": path}]).observation
    assert found.readings == ((0, 0), (DAY, 0.0225), (2 * DAY, 0.0625), (3 * DAY, 0.08))


def test_a_remark_does_not_pick_rows_and_names_are_not_mixed(site, csv_file):
    path = csv_file("remark,days,s (m)\nset,0,0\ncentre,1,0.1\ndry,2,0.2\n")
    assert len(site(observation=[{"probe": "centre", "file": path}]).observation[0].readings) == 3
    path = csv_file("Platte,days,s (m)\nNord,0,0\nSüd,1,0\nNord,2,0.2\nSüd,3,0.4\n")
    with pytest.raises(CaseError, match="names 'Nord' and 'Süd'"):
        site(observation=[{"probe": "centre", "file": path}])


def test_numbers_above_the_header_are_not_dropped_in_silence(filled, csv_file):
    case = filled(csv_file("x,y\n100,200\ndays,height\n0,0\n13,1\n"))
    assert case.fill[0].height.factors == (0, 1)
    assert "line 2 looks like data" in case.warnings[0]


def plate_readings(site, path, **keys):
    case = site(observation=[{"probe": "centre", "file": path, **keys}])
    return case.observation[0].readings, case.warnings


def test_a_first_column_of_text_may_start_with_a_number_sign(site, csv_file):
    rows = "remark,days,s (mm)\n#1 reading,0,0\n#2 lift,1,5\n# read in the rain\ndry,2,9\n"
    readings, warnings = plate_readings(site, csv_file(rows))
    assert readings == ((0, 0), (DAY, 0.005), (2 * DAY, 0.009)) and "read as a label" in warnings[0]
    readings, warnings = plate_readings(site, csv_file(rows.replace("#2 lift", "#wet")))
    assert len(readings) == 2 and "line 3 looks like data" in warnings[1]
    path = csv_file("id,days,s (mm)\n#12,0,0\n#13,0,0\n#12,1,5\n#13,1,7\n")
    assert plate_readings(site, path, instrument="#13") == (((0, 0), (DAY, 0.007)), ())
    # Before a number, the sign still takes a row out.
    assert plate_readings(site, csv_file("days,s (mm)\n0,0\n#1,70\n2,9\n")) == (
        ((0, 0), (2 * DAY, 0.009)),
        (),
    )
    found = consol.lab(csv_file("specimen,stress (kPa),e\n#1,10,1.5\n#1,100,1.2\nA2,10,1\nA2,100,0.9\n"))
    assert [one["compression_index"] for one in found.specimens] == pytest.approx([0.3, 0.1])


def test_a_loggers_gap_is_no_time(site, filled, csv_file):
    path = csv_file("days,value (mm)\n-9999,3\n0,0\n13,800\n")
    assert filled(path).fill[0].height.times == TIMES[:2]
    readings, warnings = plate_readings(site, path)
    assert readings == ((0, 0), (13 * DAY, 0.8)) and "line 2: -9999 is taken for a gap" in warnings[0]


def test_a_history_that_the_first_release_stored_has_no_gaps(site, tmp_path):
    rows = [[f"{day} days", -990.0 - day] for day in range(60)]
    case = site(load=[{"pressure": "1 Pa", "history": rows}])
    write_case(case, tmp_path)
    (stored,) = (tmp_path / "inputs").iterdir()
    stored.write_text(stored.read_text("utf-8").replace("-999.0e0", "-999.0"), "utf-8")
    assert load_case(tmp_path / "case.toml").load == case.load


def test_a_history_is_not_taken_from_mixed_plates_or_from_another_quantity(filled, csv_file):
    with pytest.raises(CaseError, match="names 'P1' and 'P2'"):
        filled(csv_file("plate,days,height (m)\nP1,0,0\nP2,0,5\nP1,7,1\nP2,7,6\n"))
    with pytest.raises(CaseError, match="none of the fill's height"):
        filled(csv_file("days,settlement (m),remark\n0,0,a\n7,0.1,b\n"))
    assert "not added up" in filled(csv_file("days,height increment (m)\n0,0\n7,1\n")).warnings[0]
    stages = filled(csv_file("name,days,height (m)\nstart,0,0\nfirst lift,7,1\nrest,20,1\n"))
    assert stages.fill[0].height.factors == (0, 1, 1)


@pytest.mark.parametrize(
    ("other", "right"),
    [
        ("Fill height at centre (m)", "Settlement (mm)"),
        ("centre level (m)", "Settlement (mm)"),
        ("Settlement since last reading (mm)", "Total (mm)"),
        ("Incremental settlement (mm)", "Cumulative (mm)"),
        ("Predicted settlement (mm)", "Measured (mm)"),
        ("Mean settlement (mm)", "centre (mm)"),
        ("Barometric pressure (kPa)", "VWP (mbar)"),
        ("centre level (m)", "Northing (mm)"),
        ("centre offset (mm)", "Settlement (mm)"),
    ],
)
def test_a_column_of_something_else_is_not_taken_for_the_readings(site, csv_file, other, right):
    path = csv_file(f"Installed,Day,{other},{right}\n2024-03-01,0,0,0\n2024-03-01,1,1,30\n")
    if "Northing" in right or "offset" in other:
        with pytest.raises(CaseError, match="cannot tell which column"):
            plate_readings(site, path)
    else:
        quantity, value = ("p", 3000) if "VWP" in right else ("settlement", 0.03)
        assert plate_readings(site, path, quantity=quantity)[0] == ((0, 0), (DAY, value))
