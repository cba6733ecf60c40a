from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consol import CaseError, load_case
from consol.case.reading.dates import Calendar

DAY = 86400.0
MARCH = Calendar(datetime(2024, 3, 1))


@pytest.mark.parametrize(
    ("text", "days"),
    [
        *(
            (text, 12)
            for text in ("2024-03-13", "2024/3/13", "13/3/2024", "3/13/24", "13-03-2024", "13.03.24")
        ),
        *((text, 12) for text in ("13 Mar 2024", "13-MRT-24", "March 13th, 2024", "Wed, 13. März 2024")),
        ("02.03.2024", 1),
        ("3/3/2024", 2),
        ("29/2/2024", -1),
        ("2024-03-02T06:00:00Z", 1.25),
        ("3/13/2024 12:00 AM", 12),
        ("3/13/2024 6:00:00 pm", 12.75),
        ("1 juillet 2024", 122),
    ],
)
def test_forms(text, days):
    assert MARCH.seconds([text]) == [days * DAY]


def test_summer_time_is_an_hour_short():
    assert MARCH.seconds(["2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00"]) == [30 * DAY, 31 * DAY - 3600]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 900), min_size=1, max_size=3),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%d-%m-%Y"]),
)
def test_a_column_is_read_rightly_or_refused(days, form):
    dates = [date(2024, 3, 1) + timedelta(day) for day in days]
    texts = [day.strftime(form) for day in dates]
    if any(day.day > 12 for day in dates) or all(day.day == day.month for day in dates):
        assert MARCH.seconds(texts) == [day * DAY for day in days]
    else:
        with pytest.raises(CaseError, match=r"ambiguous.*date_order"):
            MARCH.seconds(texts)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["13/3/2024", "3/14/2024"], "line 8: the dates change their order"),
        (["2024-03-01", "2023-02-29"], "line 8: .* no day of the calendar"),
        (["2024-03-01", "Total"], "line 8: found 'Total'; expected a date"),
    ],
)
def test_refusals(texts, message):
    with pytest.raises(CaseError, match=message):
        MARCH.seconds(texts, [7, 8])


def test_any_time_of_a_case_may_be_a_date(column):
    column["time"] = {"date": date(2024, 3, 1), "end": "2/4/2024", "date_order": "day-first"}
    column["load"][0]["history"] = [[date(2024, 3, 1), 0], ["2024-03-11", 1]]
    case = load_case(column)
    assert (case.time.date, case.time.end, case.load[0].history.times) == (
        "2024-03-01",
        32 * DAY,
        (0, 10 * DAY),
    )
    with pytest.raises(CaseError, match=r"^case: time.date: found 'soon'[^\n]*$"):
        load_case(column, {"time.date": "soon"})
    with pytest.raises(CaseError, match="say which day is time 0"):
        load_case(column, {"time.date": None})


@pytest.mark.parametrize(
    "text",
    [
        "date,factor\n2024-03-01,0\n2024-03-14,0.5\n",
        "Printed;14.03.2024\nDatum;Faktor\n01.03.2024;0\n14.03.2024;0,5\n",
        "factor,Date\n0,3/1/2024\n0.5,3/14/2024\n",
        "1 Mar 2024,0\n14 Mar 2024,0.5\n",
        "date,time,factor\n2024-03-01,00:00,0\n2024-03-14,00:00,0.5\n",
        "date,time (days),factor\n2024-03-01,0,0\n2024-03-14,13,0.5\n",
    ],
)
def test_a_history_table_with_dates(column, tmp_path, text):
    (tmp_path / "h.csv").write_text(text)
    case = load_case(column, {"time.date": "2024-03-01", "load.0.history": tmp_path / "h.csv"})
    assert (case.load[0].history.times, case.load[0].history.factors) == ((0, 13 * DAY), (0, 0.5))
    assert not [warning for warning in case.warnings if "h.csv" in warning]
