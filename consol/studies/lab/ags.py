"""Oedometer tests from the groups CONG (one row for each specimen) and CONS (its load increments)."""

import math
from dataclasses import dataclass, field, replace

from consol.case.reading import units
from consol.case.reading.ags import AgsFile, AgsRow
from consol.case.reading.messages import listed
from consol.errors import CaseError
from consol.studies.lab.increments import Increment, end_void_ratios, in_order, rounding_of
from consol.studies.lab.specimen import DENSITY, GRAVITY, LoadStep, Specimen, first_known, one_line

_NAMES = ("LOCA_ID", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF")
_DEPTHS = ("SAMP_TOP", "SPEC_DPTH")
# With the unit of the standard dictionary, for a file that leaves its own empty.
_UNITS = {
    **dict.fromkeys(_DEPTHS, (units.LENGTH, "m")),
    **dict.fromkeys(("CONS_CVRT", "CONS_CVLG", "CONS_INCV"), (units.DIFFUSIVITY, "m2/yr")),
    "CONG_HIGT": (units.LENGTH, "mm"),
    "CONG_BDEN": (DENSITY, "Mg/m3"),
    "CONS_INCF": (units.STRESS, "kPa"),
    "CONS_INMV": (units.COMPLIANCE, "m2/MN"),
}
_SAME_START = 0.012
"""Two statements of the first void ratio may differ by this much, from rounding."""

_Identity = tuple[str, ...]


@dataclass
class _Test:
    general: AgsRow
    increments: list[AgsRow] = field(default_factory=list)


def read_ags(text: str) -> list[Specimen]:
    file = AgsFile(text)
    increments = file.rows("CONS", needed=("LOCA_ID", "CONS_INCF"))
    if not increments:
        names = listed(file.group_names[:60], "and")
        raise CaseError(
            f"found no oedometer test, which needs rows in the group CONS; the groups are {names}"
        )
    for row in increments:
        try:
            units.unit_factor(row.unit("CONS_INCF") or "kPa", units.STRESS)
        except CaseError as error:
            raise CaseError(f"the unit of CONS_INCF: {error}") from None
    return [_specimen(test, file) for test in _tests(file.rows("CONG", needed=("LOCA_ID",)), increments)]


def _number(row: AgsRow, heading: str, remarks: list[str]) -> float:
    """Return an entry in SI. One that cannot be read, or whose unit cannot, is left out with a remark."""
    try:
        return row.number(heading, *_UNITS.get(heading, (units.RATIO, "")))
    except CaseError as error:
        if (remark := f"{error}; it is left out") not in remarks:
            remarks.append(remark)
        return math.nan


def _identity(row: AgsRow) -> _Identity:
    """Return the entries that name a specimen. A depth counts by its value, since 2.0 and 2.00 are one."""
    depths = {heading: _number(row, heading, []) for heading in _DEPTHS}
    return (
        *map(row.text, _NAMES),
        *(row.text(heading) if math.isnan(depth) else repr(depth) for heading, depth in depths.items()),
    )


def _tests(general: list[AgsRow], increments: list[AgsRow]) -> list[_Test]:
    tests = {_identity(row): _Test(row) for row in general}
    by_specimen: dict[_Identity, list[AgsRow]] = {}
    for row in increments:
        by_specimen.setdefault(_identity(row), []).append(row)
    unmatched = tests.keys() - by_specimen.keys()
    for identity, rows in by_specimen.items():
        if identity not in tests:
            # One of the two groups may leave a part of the name empty.
            alike = [other for other in unmatched if _do_not_differ(identity, other)]
            if len(alike) == 1:
                unmatched.remove(identity := alike[0])
        tests.setdefault(identity, _Test(rows[0])).increments = rows
    return list(tests.values())


def _do_not_differ(one: _Identity, other: _Identity) -> bool:
    return all(a == b or not a or not b for a, b in zip(one, other, strict=True))


def _specimen(test: _Test, file: AgsFile) -> Specimen:
    general, naming = test.general, [test.general, *test.increments[:1]]
    specimen = Specimen(
        one_line(general.text("LOCA_ID")),
        reference=one_line(general.text("SPEC_REF") or naming[-1].text("SPEC_REF")),
        description=one_line(general.text("SPEC_DESC")),
    )
    remarks = specimen.remarks
    specimen.depth = first_known(*(_number(row, name, remarks) for name in _DEPTHS[::-1] for row in naming))
    specimen.height = _number(general, "CONG_HIGT", remarks)
    specimen.weigh(_unit_weight(general, remarks))
    _classify(specimen, general, file)
    increments = [_increment(row, remarks) for row in test.increments]
    starts = {one.start for one in increments}
    # In AGS 3 CONS_IVR is the "initial voids ratio", and so some repeat the specimen's in every row.
    if len(increments) > 1 and len(starts) == 1:
        increments = [replace(one, start=math.nan) for one in increments]
    increments = in_order(increments, specimen)
    first_start = first_known(*(one.start for one in increments[:1]), *(starts if len(starts) == 1 else ()))
    ends = end_void_ratios(increments, specimen)
    specimen.void_ratio = e0 = _initial_void_ratio(general, first_start, ends, remarks)
    specimen.rounding = rounding_of(ends)
    for one, end in zip(increments, ends, strict=True):
        if not (one.stress >= 0 and end > 0):
            remarks.append(
                f"line {one.line}: the increment lacks a sound stress or void ratio, and is left out"
            )
            continue
        specimen.steps.append(
            LoadStep(
                one.stress,
                (e0 - end) / (1 + e0),
                root_time_cv=one.root_time_cv,
                log_time_cv=one.log_time_cv,
                chosen_cv=one.chosen_cv,
                creep_ratio=one.creep_ratio,
            )
        )
    return specimen


def _unit_weight(general: AgsRow, remarks: list[str]) -> float:
    """Return the unit weight, which some laboratories give in place of the density."""
    if not units.fits(general.unit("CONG_BDEN"), units.UNIT_WEIGHT):
        return _number(general, "CONG_BDEN", remarks) * GRAVITY
    try:
        return general.number("CONG_BDEN", units.UNIT_WEIGHT)
    except CaseError as error:
        remarks.append(f"{error}; it is left out")
        return math.nan


def _classify(specimen: Specimen, general: AgsRow, file: AgsFile) -> None:
    """Find out in which state the specimen was tested, and by which kind of test."""
    specimen.classify(file.spelled_out(general, "CONG_COND"), file.spelled_out(general, "CONG_TYPE"))
    specimen.classify("", general.text("CONG_TYPE"))
    if not general.text("CONG_COND").strip("-"):
        specimen.classify("", file.spelled_out(general, "SAMP_TYPE"))
    for heading in "CONG_COND", "SPEC_PREP", "CONG_REM", "CONG_METH":
        specimen.classify_by_note(general.text(heading))
    specimen.classify_by_description(specimen.description)


def _increment(row: AgsRow, remarks: list[str]) -> Increment:
    def number(name: str) -> float:
        return _number(row, f"CONS_{name}", remarks)

    # Some programs write 0 for a void ratio that they do not have.
    start, end = (value if value > 0 else math.nan for value in (number("IVR"), number("INCE")))
    return Increment(
        row.line,
        row.text("CONS_INCN"),
        stress=number("INCF"),
        start=start,
        end=end,
        mv=_number(row, "CONS_INMV", []) or math.nan,
        root_time_cv=number("CVRT"),
        log_time_cv=number("CVLG"),
        chosen_cv=number("INCV"),
        creep_ratio=number("INSC"),
    )


def _initial_void_ratio(general: AgsRow, first_start: float, ends: list[float], remarks: list[str]) -> float:
    stated = _number(general, "CONG_IVR", remarks)
    if stated > 0:
        if abs(stated - first_start) > _SAME_START:
            remarks.append(
                f"the void ratio is {stated:g} by CONG_IVR, which is taken, "
                f"but {first_start:g} by the first CONS_IVR"
            )
        return stated
    if math.isnan(first_start) and any(end > 0 for end in ends):
        remarks.append("the void ratio is that after the first load, since the file has none before it")
    return first_known(first_start, *(end for end in ends if end > 0))
