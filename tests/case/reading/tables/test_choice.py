"""No column is taken over another in silence."""

import itertools
import re

import pytest

from consol import CaseError

DAY = 86400.0
DAYS = (0, 7, 14, 28, 56)
DATES = ("2024-03-01", "2024-03-08", "2024-03-15", "2024-03-29", "2024-04-26")
TOTALS = (0, 0.5, 1.25, 1.5, 3)
INCREMENTS = (0, 0.5, 0.75, 0.25, 1.5)
OTHERS = (2, 2.25, 4, 4.5, 5)


@pytest.fixture
def read(site, filled, csv_file):
    """Return the days, the values and the warnings that a table gives as heights or as readings."""

    def load(kind, header, *columns, **keys):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        path = csv_file("\n".join([header, *rows]))
        if kind == "height":
            case = filled({"file": path, **keys})
            times, values = case.fill[0].height.times, case.fill[0].height.factors
        else:
            case = site(observation=[{"probe": "centre", "quantity": kind, "file": path, **keys}])
            times, values = zip(*case.observation[0].readings, strict=True)
        return tuple(time / DAY for time in times), values, case.warnings

    return load


def advised_columns(message):
    return [int(number) for number in re.search(r"columns = \[(\d+), (\d+)\]", message).groups()]


@pytest.mark.parametrize(
    ("kind", "wrong", "cells", "right"),
    [
        ("height", "Lift thickness (m)", INCREMENTS, "Total fill (m)"),
        ("height", "Thickness (m)", INCREMENTS, "So far (m)"),
        ("height", "Rod height (m)", OTHERS, "Fill (m)"),
        ("settlement", "Settlement (m)", INCREMENTS, "Cumulative (m)"),
        ("settlement", "Settlement (m)", INCREMENTS, "Gesamt (m)"),
        ("settlement", "centre (m)", INCREMENTS, "Gesamt (m)"),
        ("settlement", "Settlement (m)", INCREMENTS, "Settlement to date (m)"),
        ("settlement", "Weekly settlement (m)", OTHERS, "Total (m)"),
        ("settlement", "Settlement this period (m)", OTHERS, "To date (m)"),
        ("settlement", "Δ settlement (m)", OTHERS, "Σ (m)"),
        ("settlement", "Settlement plate level (m)", OTHERS, "Movement (m)"),
        ("settlement", "Northing (m)", OTHERS, "Settlement at ground level (m)"),
        ("uz", "Northing (m)", OTHERS, "centre level (m)"),
        ("p", "Pore pressure (Pa)", OTHERS, "Excess (Pa)"),
        ("p", "Pore pressure (Pa)", OTHERS, "Δu (Pa)"),
    ],
)
def test_a_warning_names_both_columns_and_its_advice_ends_it(read, kind, wrong, cells, right):
    table = (kind, f"Date,{wrong},{right}", DATES, cells, TOTALS)
    days, values, warnings = read(*table)
    assert (days, values) == (DAYS, TOTALS)
    assert f"from column 3 '{right}', and not from column 2 '{wrong}'" in warnings[0]
    assert read(*table, columns=advised_columns(warnings[0])) == (DAYS, TOTALS, ())


@pytest.mark.parametrize("kind", ["height", "settlement"])
def test_two_columns_of_lengths_are_never_told_apart_in_silence(read, kind):
    headings = ["Settlement (m)", "Height (m)", "Fill (m)", "Total (m)", "Level (m)", "Xyz (m)", "Xyz"]
    plain_log = {"Settlement (m)", "Height (m)" if kind == "height" else "Fill (m)"}
    for pair in itertools.permutations(headings, 2):
        if set(pair) == plain_log:
            continue
        try:
            message = read(kind, ",".join(["Date", *pair]), DATES, TOTALS, OTHERS)[2][0]
        except CaseError as error:
            message = str(error)
        assert "columns = [1, " in message and all(heading in message for heading in pair)


@pytest.mark.parametrize("kind", ["height", "settlement"])
@pytest.mark.parametrize("other", ["No.", "Rate (mm/day)", "Load (kPa)", "Temperature (°C)"])
def test_a_counter_or_another_dimension_is_no_rival(read, kind, other):
    assert read(kind, f"Date,{other},{kind} (m)", DATES, OTHERS, TOTALS) == (DAYS, TOTALS, ())


@pytest.mark.parametrize(
    ("kind", "heading"),
    [
        ("height", "Layer thickness (m)"),
        ("height", "Top of fill (m)"),
        ("height", "Fill height mAOD"),
        ("settlement", "Settlement plate RL (m)"),
        ("settlement", "Weekly settlement (m)"),
    ],
)
def test_an_only_column_that_may_be_something_else_gets_a_warning(read, kind, heading):
    _, values, (warning,) = read(kind, f"Date,{heading}", DATES, TOTALS)
    assert values == TOTALS and heading in warning and "not as a level" in warning


@pytest.mark.parametrize("heading", ["Fill height (m AOD)", "Fill (m NAP)", "Fill (mOD)"])
@pytest.mark.parametrize("keys", [{}, {"columns": [1, 2], "unit": "m"}])
def test_levels_above_a_datum_are_no_heights(read, heading, keys):
    with pytest.raises(CaseError, match="levels above a datum"):
        read("height", f"Date,{heading}", DATES, OTHERS, **keys)


@pytest.mark.parametrize(
    ("kind", "heading"), [("settlement", "Settlement to date (m)"), ("height", "Fill (m above ground)")]
)
def test_a_plain_heading_is_read_without_a_warning(read, kind, heading):
    assert read(kind, f"Date,{heading}", DATES, TOTALS) == (DAYS, TOTALS, ())


@pytest.mark.parametrize("kind", ["height", "settlement"])
class TestTimes:
    def test_dates_and_days_that_agree(self, read, kind):
        days = (0, 7.5, 14, 28, 56)
        assert read(kind, f"Date,Days,{kind} (m)", DATES, days, TOTALS) == (days, TOTALS, ())

    @pytest.mark.parametrize(
        ("heading", "cells", "shift"),
        [("Days", [day + 30 for day in DAYS], 30), ("Duration (days)", (1, 2, 3, 5, 6), 50)],
    )
    def test_dates_count_where_the_days_differ(self, read, kind, heading, cells, shift):
        days, _, (warning,) = read(kind, f"Date,{heading},{kind} (m)", DATES, cells, TOTALS)
        assert days == DAYS and f"'{heading}', which differs by up to {shift} days" in warning

    @pytest.mark.parametrize(
        ("dates", "cause"),
        [
            ([date.replace("2024", "2020") for date in DATES], "all lie before time 0"),
            ([f"{day}/4/2024" for day in range(1, 6)], "cannot all be read"),
        ],
    )
    def test_days_count_where_the_dates_are_of_no_use(self, read, kind, dates, cause):
        days, _, (warning,) = read(kind, f"Date,Days,{kind} (m)", dates, DAYS, TOTALS)
        assert days == DAYS and cause in warning

    def test_durations_are_not_taken_for_times_in_silence(self, read, kind):
        (warning,) = read(kind, f"Duration (days),{kind} (m)", DAYS, TOTALS)[2]
        assert "'Duration (days)' is read as the time since time 0" in warning


def test_a_second_column_of_dates_is_named(read):
    days, _, (warning,) = read("height", "Start date,End date,Height (m)", DATES, DATES, TOTALS)
    assert days == DAYS and "not from column 2 'End date'" in warning


def test_a_log_without_a_header_shows_its_columns_and_gives_no_example(filled, csv_file):
    with pytest.raises(CaseError) as refusal:
        filled(csv_file("P1,3/1/2024,0,1,2,3,0.0\nP1,3/14/2024,0,1,2,3,0.8\n"))
    assert re.search(r"log.csv\", columns = \[2, N\] }.*; 7 '0.0', '0.8'$", str(refusal.value))


@pytest.mark.parametrize(("kind", "expected"), [("height", OTHERS), ("settlement", TOTALS)])
def test_a_plates_log_of_fill_and_settlement_needs_no_warning(read, kind, expected):
    assert read(kind, "Date,Fill height (m),Settlement (m)", DATES, OTHERS, TOTALS) == (DAYS, expected, ())


def test_a_total_displacement_is_not_the_settlement(read):
    _, values, (warning,) = read(
        "settlement", "Date,Settlement (m),Total displacement (m)", DATES, TOTALS, OTHERS
    )
    assert values == TOTALS and "not from column 3" in warning


@pytest.mark.parametrize("kind", ["height", "settlement"])
def test_a_column_of_types_beside_the_named_quantity_drops_no_row(read, kind):
    types = ("Baseline", kind, kind, kind, "Final")
    assert read(kind, f"Date,{kind} (m),Type", DATES, TOTALS, types) == (DAYS, TOTALS, ())


def test_a_height_above_ground_level_is_no_level(read):
    assert read("height", "Date,Height (m above ground level)", DATES, TOTALS)[1] == TOTALS


@pytest.mark.parametrize(("days", "differ"), [((0, 7, 7, 14, 28), True), ([day + 30 for day in DAYS], False)])
def test_days_are_checked_against_dates_also_without_a_date_of_time_0(site, csv_file, days, differ):
    rows = [",".join(map(str, row)) for row in zip(DATES, days, TOTALS, strict=True)]
    fill = {"unit_weight": "18 kN/m3", "height": csv_file("\n".join(["Date,Days,Height (m)", *rows]))}
    warnings = site(fill=[fill], **{"time.date": None}).warnings
    assert any("whose dates advance otherwise" in warning for warning in warnings) == differ


def test_a_log_whose_settlements_are_not_yet_filled_in_says_so(read):
    with pytest.raises(CaseError, match="found no readings in column 3"):
        read("settlement", "Date,Fill height (m),Settlement (mm)", DATES, TOTALS, [""] * len(DATES))
