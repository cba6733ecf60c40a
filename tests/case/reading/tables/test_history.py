import math
from contextlib import suppress

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from consol.case import load_case
from consol.case.reading import limits
from consol.case.reading.tables.cells import is_loggers_gap, is_over_range
from consol.case.reading.tables.history import HistoryChooser
from consol.case.reading.tables.rows import split_rows
from consol.case.reading.tables.sheets import read_table
from consol.case.reading.text import decode
from consol.errors import CaseError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)
DAY = 86400
STAGES = ([0, 12.5 * DAY, 1250 * DAY], [0, 0.25, 1])
BODY = "0,0\n12.5,0.25\n1250,1\n"


def parse_table(text, warnings):
    return read_table([split_rows(text)], HistoryChooser(), warnings)


def read(text, expected_warnings=0):
    warnings = []
    series = parse_table(text, warnings)
    assert len(warnings) == expected_warnings, warnings
    return series.times, series.values


@pytest.mark.parametrize(
    "header",
    [
        "time (days),factor",
        "Time [d],Factor [-]",
        "TIME (DAYS),FACTOR",
        "time_days,load_factor",
        "TimeDays,LoadFactor",
        "time in days,factor",
        "time / d,factor",
        "time (in days),factor",
        "time since start in days,factor",
        "days,load",
        "Zeit (d),Faktor",
        "t(d),f(t)",
        '"time, days","factor"',
        "# time (days), factor",
        "time,factor\ndays,-",
        "time,factor\n(d),",
        "time (days)",
        "time (days);factor",
        "Stages of the fill\n\n,,\ntime (days),factor,,",
        "Load over time, site A\nBorehole,12\ntime (days),factor\n# first lift, north side",
        "2024 fill, 3 lifts\ntime (days),factor",
        "sep=,\ntime (days),factor",
    ],
)
def test_headers(header):
    assert read(f"{header}\n{BODY}") == STAGES


@pytest.mark.parametrize(
    "text",
    [
        "time (days);factor\n0;0\n12,5;0,25\n1250;1\n",
        "time (days);factor;\n0;0;\n;;\n12,5;0,25;\n1.250;1;\n;;\n",
        "time, days;factor\n0,000;0,000\n12,500;0,250\n1.250,000;1,000",
        "time (days)\tfactor\n0\t0\n12,5\t0,25\n1 250\t1\n",
        'time (days),factor\n"0","0"\n"12,5","0,25"\n"1250","1"\n',
        'time (days),factor\n0,0\n12.5,0.25\n"1,250",1.000\n',
        "time (days) , factor\n 0 , 0\n\n 12.5 , .25 # half way\n# a remark\n 1.25E+03 , 1.\n",
        "  time (days)   load factor\n   0   0\n  12,5  0,25\n  1250   1\n",
        "# time (days),factor\n0.0e+00 0.0e+00\n1.25e+01 2.5e-01\n1.25e+03 1.0e+00\n",
        "| time (days) | factor |\n|---|---|\n| 0 | 0 |\n| 12.5 | 0.25 |\n| 1250 | 1 |\n",
        "factor t\n[-] [d]\n0 0\n0.25 12.5\n1 1250\n",
        "factor,time (days)\n0,0\n0.25,12.5\n1,1250\n",
        "time (days),factor\n0,0%\n12.5,25%\n1250,100 %\n",
        "time (days),load (%)\n0,0\n12.5,25%\n1250,100\n",
        "0,0\n300 h,0.25\n1250 days,1\n",
        ",time (days),factor\n0,0,0\n1,12.5,0.25\n2,1250,1\n",
        ",,\n,time (days),factor\n,0,0\n,12.5,0.25\n,1250,1\n",
        'stage,time (days),height (m),factor,note\nA,0,0,0,"two\nlines"\nB,12.5,1,0.25\nC,1250,4,1,"a, b"\n',
        'time (days),factor\n\'0,0\n\u00a012.5,0.25\n="1250",+1\n',
    ],
)
def test_layouts(text):
    assert read(text) == STAGES


@pytest.mark.parametrize("top", ["", "time,factor\n", "Stages\n", "Zeit,Faktor\n", "# made by hand\n"])
def test_without_a_unit_times_are_seconds(top):
    assert read(top + BODY) == ([0, 12.5, 1250], [0, 0.25, 1])


@pytest.mark.parametrize("top", ["Times are in days\n", "All in days\ntime,factor\n", "a,b\n", "Tage,Last\n"])
def test_seconds_that_may_not_be_meant_get_a_warning(top):
    assert read(top + BODY, expected_warnings=1)[0] == [0, 12.5, 1250]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time;factor\n0;0\n1,000;1\n", "line 3: time: .*ambiguous"),
        ("time;factor\n0;0\n1.000;1\n", "line 3: time: .*ambiguous"),
        ("time;factor\n0;0.5\n2;0,7\n1.000;1\n", "line 4: time: .*ambiguous"),
        ("time,factor\n0,0\n12,5,0,25\n", "line 3: .*decimal commas"),
        ("time,factor,\n0,0,\n10,0,5\n", "line 3: .*decimal commas"),
        ("0,0,0\n10,0,5\n", "line 1: .*more than the 2 columns"),
        ("time,a,b\n0,0,0\n", "cannot tell which"),
        ("time (days),time (h)\n0,0\n", "cannot tell which"),
        ("time (m),factor\n0,0\n", "unit of a length"),
        ("time (Tage),factor\n0,0\n", "'Tage' is not a known unit"),
        ("time_tage,factor\n0,0\n", "not a known unit of time"),
        ("time (1000 s),factor\n0,0\n", "cannot read the unit"),
        ("sqrt time (min),factor\n0,0\n", "expected the time itself"),
        ("time (d),load (kPa)\n0,0\n", "a factor is a pure number"),
        ("time (d),load_kPa\n0,0\n", "a factor is a pure number"),
        ("time,factor\n2024-01-01,0\n2024-02-01,1\n", "line 2: .*a date; say which day is time 0"),
        ("time;factor\n01.02.2024;0\n", "a date"),
        ("time,factor\n0:30,0\n", "a date or a time of day"),
        ("O,0\n10,1\n", "line 1: time"),
        ("time,factor\n0,\n10,1\n", "line 2"),
        ("time,factor\n0,0\n,1\n", "line 3: time: the cell is empty"),
        ("time,factor\n0,0\n#N/A,1\n", "line 3: time"),
        ("time,factor\n0,0\n1,nan\n", "line 3: factor"),
        ("time,factor\n0,0\n1,1e999\n", "beyond the range"),
        ("time,factor\n0,0\n5,1\nTotal,1\n", "line 4: time"),
        ("time,factor\n0,0\n10 days,1\n20,1\n", "line 4: this time has no unit"),
        ('time,factor,note\n0,0,"open\n5,1,x\n9,2,y\n', "line 2: a quote opens"),
        ("time,factor\n", "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_refusals_name_their_line_and_cause(text, cause):
    with pytest.raises(CaseError, match=cause):
        parse_table(text, [])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, ending):
    text = "Remblai à côté\ntime (µs);factor\n0;0\n2;0,5\n".replace("\n", ending)
    assert read(decode(text.encode(encoding)).text) == ([0, 2e-6], [0, 0.5])


def test_a_workbook_is_named_as_such():
    with pytest.raises(CaseError, match="spreadsheet"):
        decode(b"PK\x03\x04\x14\x00")


def test_a_table_and_a_case_agree_on_a_time_to_the_last_bit(tmp_path, strip):
    days = [f"{tenths / 10}" for tenths in range(200)]
    (tmp_path / "h.csv").write_text("time (days),factor\n" + "".join(f"{day},1\n" for day in days))
    case = load_case(
        strip, {"load.0.history": tmp_path / "h.csv", "output.times": [f"{d} days" for d in days]}
    )
    assert case.load[0].history.times == case.output.times == tuple(8640.0 * n for n in range(200))


def test_a_history_that_runs_backwards_names_key_file_and_line(tmp_path, strip):
    (tmp_path / "h.csv").write_text("time,factor\n\n0,0\n9,1\n9,2\n5,1\n")
    with pytest.raises(CaseError, match=r"load\.0\.history: .*h\.csv: line 6: the history runs backwards"):
        load_case(strip, {"load.0.history": tmp_path / "h.csv"})


def test_cells_that_look_alike_are_each_read_right():
    text = "time;factor\n0,125;0,500\n0,250;1,500\n1.000;2,500\n2.000;-0,5\n2.000.000;10%\n3.000.000;20%\n"
    assert read(text) == ([0.125, 0.25, 1000, 2000, 2e6, 3e6], [0.5, 1.5, 2.5, -0.5, 0.1, 0.2])


def test_a_long_table_is_read_and_a_longer_one_refused(monkeypatch):
    text = "time (h);factor\n" + "".join(f"{row};{row},5\n" for row in range(100_000))
    assert read(text) == ([3600 * row for row in range(100_000)], [row + 0.5 for row in range(100_000)])
    monkeypatch.setattr(limits, "TABLE_ROWS", 1000)
    with pytest.raises(CaseError, match="at most 1,000 rows"):
        parse_table(text, [])


PIECES = [
    *"0159.,;\t| \n\n\n\"'#%-e()[]=",
    "time",
    "factor",
    "days",
    "(d)",
    "1,000",
    "0,0\n",
    "\u00a0",
    "\u2028",
]


@SEEDED
@given(
    st.one_of(st.binary(), st.lists(st.sampled_from(PIECES), min_size=5).map(lambda p: "".join(p).encode()))
)
def test_any_bytes_give_a_table_or_a_case_error(data):
    with suppress(CaseError):
        series = parse_table(decode(data).text, [])
        assert len(series.times) == len(series.values) > 0
        assert all(map(math.isfinite, series.times + series.values))


@SEEDED
@given(
    rows=st.lists(st.tuples(st.integers(0, 10**8), st.integers(-(10**7), 10**7)), min_size=1, max_size=6),
    decimals=st.integers(0, 4),
    form=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    header=st.booleans(),
)
def test_a_table_of_numbers_is_read_right_or_called_ambiguous(rows, decimals, form, header):
    separator, mark = form
    cells = [[f"{number / 10**decimals:.{decimals}f}" for number in row] for row in rows]
    # A logger's gap, such as -9999, has tests of its own.
    assume(not any(is_loggers_gap(factor) for _, factor in cells))
    lines = [[cell.replace(".", mark) for cell in row] for row in cells]
    if header:
        lines.insert(0, ["time", "factor"])
    try:
        has_warning = any(is_over_range(factor) for _, factor in cells)
        found = read("\n".join(map(separator.join, lines)), expected_warnings=int(has_warning))
    except CaseError as error:
        assert decimals == 3 and "ambiguous" in str(error)
    else:
        assert found == ([float(time) for time, _ in cells], [float(factor) for _, factor in cells])


def test_a_title_that_ends_in_a_unit_does_not_swap_the_columns():
    with pytest.raises(CaseError, match="is a title"):
        read("Fill stages, days\n" + BODY)
    assert read("Fill stages, days\ntime (days),factor\n" + BODY) == STAGES
