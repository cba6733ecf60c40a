"""Long tables, in which each row says which quantity its value is, and in which unit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import NumberColumn, is_blank
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.headings import folded_words, names_time, notes_of, says_remark
from consol.case.reading.tables.series import with_clock
from consol.case.reading.units import TIME, Dimension, fits, has_dimension, unit_factor
from consol.errors import CaseError

_QUANTITY_HEADINGS = {"parameter", "quantity", "variable", "measurand", "grootheid", "messgrösse"}
_VAGUE_HEADINGS = {"type", "kind", "measurement"}
"""These head a column of quantities only if one of its labels names the quantity."""
_UNIT_HEADINGS = {"unit", "units", "uom", "einheit", "eenheid", "unité", "unidad"}
_MOST_LABELS = 20


def rows_of_quantity(
    table: DataTable,
    rows: list[int],
    time: int,
    value: int,
    name: str,
    is_wanted: Callable[[str], bool],
    warnings: list[str],
) -> list[int]:
    """Return the rows of the quantity `name`, if a column of text tells several quantities apart.

    Such a column is known by its heading, or because its labels come with the same times. A heading is not
    enough if that of the column `value` names the quantity itself.
    """
    names_quantity = is_wanted(table.headings[value])
    for column, heading in enumerate(table.headings):
        if table.kinds[column] != "text" or says_remark(heading) or _says_unit(heading):
            continue
        labels, by_label = table.filled_down(column), defaultdict(list)
        for row in rows:
            by_label[labels[row].casefold()].append(row)
        groups = {labels[own[0]]: own for own in by_label.values()}
        if len(groups) < 2:
            continue
        words, wanted = set(folded_words(heading)), [label for label in groups if is_wanted(label)]
        is_headed = bool(words & _QUANTITY_HEADINGS or (wanted and words & _VAGUE_HEADINGS))
        is_headed = is_headed and not names_quantity
        if not (is_headed or _share_times(table, [*groups.values()], time)):
            continue
        found = f"column {column + 1} names {listed([*map(shown, groups)][:_MOST_LABELS], 'and')}"
        if len(wanted) == 1:
            warnings.append(f"{found}; only the rows of {shown(wanted[0])} are read as the {name}")
            rows = groups[wanted[0]]
        elif is_headed:
            raise CaseError(f"{found}; cannot tell which is the {name}, so keep only its rows in the file")
        else:
            warnings.append(f"{found} at the same times; the rows of all are read as the {name}")
    return rows


def _share_times(table: DataTable, groups: list[list[int]], time: int) -> bool:
    """Tell whether two groups of rows have mostly the same times. Stages share only their ends."""
    if len(groups) > _MOST_LABELS:
        return False
    times = [{with_clock(table.rows[row], time) for row in rows} for rows in groups]
    return any(len(a & b) > max(1, min(len(a), len(b)) / 2) for a, b in combinations(times, 2))


def with_row_units(table: DataTable, rows: Sequence[int], value: int, numbers: NumberColumn) -> NumberColumn:
    """Return the cells of the column `value` with the units that another column gives for these rows."""
    column = _unit_column(table, value, numbers.dimension)
    if column is None:
        return numbers
    units, cells = table.filled_down(column), []
    sizes = {}
    for row, cell in zip(rows, numbers.cells, strict=True):
        unit = "" if is_blank(units[row]) else units[row]
        if unit and unit not in sizes:
            try:
                sizes[unit] = unit_factor(unit, numbers.dimension)
            except CaseError as error:
                raise CaseError(f"line {table.lines[row]}: column {column + 1}: {error}") from None
            if numbers.size not in (None, sizes[unit]):
                raise CaseError(
                    f"line {table.lines[row]}: column {column + 1} gives the unit {shown(unit)}, but the "
                    "heading or the key unit gives another; take that one out"
                )
        cells.append(f"{cell} {unit}" if unit and cell[-1:].isdigit() else cell)
    return replace(numbers, cells=cells)


def _unit_column(table: DataTable, value: int, dimension: Dimension) -> int | None:
    """Return the column of units that belongs to the values. It follows them, or is the only one."""
    columns = [n for n in range(len(table.headings)) if _holds_units(table, n, dimension)]
    others = [
        n
        for n, kind in enumerate(table.kinds)
        if kind == "number" and n != value and not names_time(table.headings[n])
    ]
    for column in columns:
        if column > value and not any(value < n < column for n in others):
            return column
    has_own_unit = any(map(has_dimension, notes_of(table.headings[value])))
    return columns[0] if len(columns) == 1 and not (others and has_own_unit) else None


def _holds_units(table: DataTable, column: int, dimension: Dimension) -> bool:
    if table.kinds[column] != "text":
        return False
    cells = table.first_cells(column)
    if _says_unit(table.headings[column]):
        # A unit may also be a stratum, or belong to the time.
        return any(
            fits(c, dimension) or (len(c) > 1 and has_dimension(c) and not fits(c, TIME)) for c in cells
        )
    return all(len(cell) > 1 and has_dimension(cell) and fits(cell, dimension) for cell in cells)


def _says_unit(heading: str) -> bool:
    return bool(_UNIT_HEADINGS.intersection(folded_words(heading)))
