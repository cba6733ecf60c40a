"""Oedometer tests from a table: a row for each load, or for each reading in time."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.layout import find_table
from consol.case.reading.tables.rows import Rows
from consol.case.reading.tables.sheets import read_table, sheet_named
from consol.errors import CaseError
from consol.studies.lab.columns import Columns, LabChooser, has_unknown_numbers
from consol.studies.lab.facts import classify, facts_in, facts_in_titles
from consol.studies.lab.grouping import SpecimenRows, by_names, matching, separate_tests
from consol.studies.lab.specimen import GRAVITY, Specimen
from consol.studies.lab.steps import add_steps
from consol.studies.lab.strain import MEASURES, HeightNeeded

_TESTS = LabChooser((("stress",), MEASURES))
_ONE_LOAD = LabChooser((("time",), ("void ratio", "strain", "settlement")))
_SPECIMENS = LabChooser(
    (
        ("specimen", "location"),
        ("depth", "height", "density", "unit weight", "initial void ratio", "void ratio"),
    )
)
# Stresses without a unit are in kPa if the largest lies between these, and in Pa above them.
_LEAST_KPA, _MOST_KPA = 40.0, 40_000.0


def read_tests(
    sheets: Sequence[Rows], sheet: str | None, name: str, about: Columns | None, height: float
) -> list[Specimen]:
    """Return the specimens in a table, of which one without a name is called `name`.

    `about` is a table with a row for each specimen, and `height` is for one that has none; NaN if not known.
    """
    warnings: list[str] = []
    chooser = _chooser(sheets if sheet is None else [sheet_named(sheets, sheet)])
    table = read_table(sheets, chooser, warnings, sheet)
    for kinds in chooser.needed:
        if not table.numbers.keys() & set(kinds):
            raise CaseError(f"found no {listed(kinds)} at the steps' ends; its column is empty or missing")
    _assume_units(table, warnings)
    groups = [one for group in by_names(table, warnings) for one in separate_tests(table, group, warnings)]
    groups = [group if group.places or group.names else replace(group, names=(name,)) for group in groups]
    # The titles of a table with several specimens may be those of the first alone.
    in_titles = facts_in_titles(table, warnings) if len(groups) == 1 else {}
    others = [] if about is None else by_names(about, [])
    if others and groups and not any(matching(group, others) for group in groups):
        raise CaseError(
            f"none of its specimens, such as {shown(_named(groups[0]).name)}, is in the table of specimens"
        )
    unread = _sheet_of_specimens(sheets) if about is None else None
    if unread:
        warnings.append(
            f"the sheet {shown(unread)} is not read; if it describes the specimens, give --specimens-sheet"
        )
    specimens = []
    for group in groups:
        specimen = _named(group)
        specimen.warnings += warnings
        classify(specimen, table, group.rows)
        facts = in_titles | facts_in(table, group.rows)
        if about is not None:
            facts |= _described(specimen, about, matching(group, others))
        _take_facts(specimen, facts, height)
        try:
            add_steps(specimen, table, group.rows)
        except HeightNeeded as error:
            raise CaseError(f"{error}; {_ways_to_a_height(unread)}") from None
        specimens.append(specimen)
    return specimens


def _named(group: SpecimenRows) -> Specimen:
    location, reference = " ".join(group.places), " ".join(group.names)
    return Specimen(location or reference, reference if location else "")


def _described(specimen: Specimen, about: Columns, found: list[SpecimenRows]) -> dict[str, float]:
    """Return the values in the specimen's row of the second table, and note its condition."""
    if len(found) > 1:
        lines = listed([str(about.lines[group.rows[0]]) for group in found[:5]], "and")
        raise CaseError(
            f"{shown(specimen.name)} could be on lines {lines} of the table of specimens; "
            "give both tables the columns that tell these apart"
        )
    if not found:
        specimen.warnings.append(f"{shown(specimen.name)} is not in the table of specimens")
        return {}
    classify(specimen, about, found[0].rows)
    return facts_in(about, found[0].rows)


def _take_facts(specimen: Specimen, facts: dict[str, float], height: float) -> None:
    specimen.depth, specimen.height = facts.get("depth", math.nan), facts.get("initial height", height)
    if math.isnan(specimen.height) and "height" in facts:
        specimen.height = facts["height"]
        specimen.remarks.append("the height is that of the first row, which is under load")
    specimen.void_ratio = facts.get("initial void ratio", math.nan)
    specimen.weigh(facts.get("unit weight", facts.get("density", math.nan) * GRAVITY))


def _sheet_of_specimens(sheets: Sequence[Rows]) -> str | None:
    """Return the name of a workbook's sheet that looks like a table of specimens, if there is one."""
    for rows in sheets if len(sheets) > 1 else ():
        # A sheet that cannot be read as a table is no such sheet.
        with suppress(CaseError):
            headings = find_table(rows, _SPECIMENS.is_header).headings
            if _SPECIMENS.is_header(headings) and not (
                _TESTS.is_header(headings) or _ONE_LOAD.is_header(headings)
            ):
                return rows.sheet
    return None


def _ways_to_a_height(sheet: str | None) -> str:
    if sheet:
        return f"give --specimens-sheet {shown(sheet)} if that sheet has it, or else --specimens or --height"
    return "add a column of it, give --height, or give a table of the specimens with --specimens"


def _chooser(sheets: Sequence[Rows]) -> LabChooser:
    """Return the chooser for whole tests, unless the readings have nothing that could be a stress."""
    if any(_TESTS.is_header(find_table(rows, _TESTS.is_header).headings) for rows in sheets):
        return _TESTS
    tables = (find_table(rows, _ONE_LOAD.is_header) for rows in sheets)
    is_one_load = any(_ONE_LOAD.is_header(one.headings) and not has_unknown_numbers(one) for one in tables)
    return _ONE_LOAD if is_one_load else _TESTS


def read_specimens(sheets: Sequence[Rows], sheet: str | None, warnings: list[str]) -> Columns:
    """Return the table that has a row for each specimen."""
    table = read_table(sheets, _SPECIMENS, warnings, sheet)
    if not table.numbers:
        raise CaseError("found no values below the header")
    if "void ratio" in table.numbers:
        table.numbers.setdefault("initial void ratio", table.numbers.pop("void ratio"))
    _assume_units(table, [])
    # A flaw is found here, so that its message names this file.
    for group in by_names(table, warnings):
        facts_in(table, group.rows)
    return table


def _assume_units(table: Columns, warnings: list[str]) -> None:
    """Give a column without a unit the only one that makes sense, or refuse it."""
    for kind in sorted(table.without_unit - {"void ratio", "initial void ratio", "depth", "time"}):
        largest = float(np.nanmax(abs(table.numbers[kind])))
        if kind == "stress" and largest >= _LEAST_KPA:
            unit, size = ("kPa", 1e3) if largest < _MOST_KPA else ("Pa", 1.0)
        elif kind == "strain":
            unit, size = ("percent", 0.01) if largest >= 1 else ("a fraction", 1.0)
        elif kind.endswith("height") and (5 <= largest <= 200 or 0.005 <= largest <= 0.2):
            unit, size = ("mm", 1e-3) if largest > 1 else ("m", 1.0)
        elif kind == "density" and largest < 3:
            unit, size = "Mg/m³", 1e3
        elif kind.endswith("settlement") and table.numbers.keys() & {"void ratio", "strain"}:
            continue
        else:
            raise CaseError(f"the {kind} has no unit; add it to the heading, in brackets")
        table.numbers[kind] *= size
        if kind != "strain" or "void ratio" not in table.numbers:
            warnings.append(f"the {kind} has no unit, and is read as {unit}")
