"""From a file to the one table in it that is meant."""

from collections.abc import Sequence
from typing import Protocol

from consol.case.reading.messages import listed, shown
from consol.case.reading.tables.cells import kind_of
from consol.case.reading.tables.data_table import DataTable
from consol.case.reading.tables.layout import find_table
from consol.case.reading.tables.rows import UNCALCULATED, Rows, cell_at, split_rows
from consol.case.reading.tables.workbook import is_workbook, read_workbook
from consol.case.reading.text import decode
from consol.errors import CaseError


class Chooser[T](Protocol):
    r"""A chooser recognises the header of one kind of table, and picks its columns.

    The reader does the rest: separators, titles, rows of units, footers and workbooks.

    Examples
    --------
    >>> class Boreholes:
    ...     def is_header(self, headings):
    ...         return "borehole" in headings
    ...
    ...     def read(self, table, warnings):
    ...         return table.cells(table.find("borehole"))
    >>> sheets = sheets_of(b"Site A\nborehole;depth (m)\nBH1;12,5\nBH2;8\n")
    >>> read_table(sheets, Boreholes(), warnings=[])
    ['BH1', 'BH2']
    """

    def is_header(self, headings: list[str]) -> bool:
        """Tell whether a row names what such a table must have.

        Parameters
        ----------
        headings : list of str
            The cells of a row near the top of the sheet. Titles and rows of data are offered too.

        Returns
        -------
        bool
            True if the row could be the header.
        """

    def read(self, table: DataTable, warnings: list[str]) -> T:
        """Choose the columns and return their values.

        Parameters
        ----------
        table : DataTable
            The headings, and the rows of data as text. `cells.read_numbers` converts cells to SI.
        warnings : list of str
            The chooser appends a message for each guess that it makes.

        Returns
        -------
        T
            What this kind of table holds, with its numbers in SI.

        Raises
        ------
        CaseError
            If a column is missing or cannot be told from another, or if a needed cell cannot be read.
        """


def sheets_of(data: bytes) -> list[Rows]:
    """Return the sheets of a workbook, or the rows of a text file as its only sheet."""
    return read_workbook(data) if is_workbook(data) else [split_rows(decode(data).text)]


def read_table[T](
    sheets: Sequence[Rows], chooser: Chooser[T], warnings: list[str], sheet: str | None = None
) -> T:
    """Read the table on the sheet of that name, or else on the only sheet that holds such a table."""
    if sheet is not None:
        sheets = [sheet_named(sheets, sheet)]
    sheets = [rows for rows in sheets if rows.cells] or sheets[:1]
    if not sheets:
        raise CaseError("the workbook has no sheet of cells")
    if len(sheets) > 1:
        sheets = [_only_fitting(sheets, chooser)]
    return _read(sheets[0], chooser, warnings)


def sheet_named(sheets: Sequence[Rows], name: str) -> Rows:
    """Return the sheet of that name, in any letter case."""
    names = [rows.sheet for rows in sheets if rows.sheet is not None]
    if not names:
        raise CaseError(f"the sheet {shown(name)} is asked for, but this is a text file, which has no sheets")
    for rows in sheets:
        if str(rows.sheet).strip().casefold() == name.strip().casefold():
            return rows
    raise CaseError(f"there is no sheet {shown(name)}; the sheets are {listed(map(shown, names), 'and')}")


def _only_fitting(sheets: Sequence[Rows], chooser: Chooser[object]) -> Rows:
    fitting = [rows for rows in sheets if _fits(rows, chooser)]
    if len(fitting) == 1:
        return fitting[0]
    names = listed([shown(rows.sheet) for rows in fitting or sheets], "and")
    if fitting:
        raise CaseError(f"the sheets {names} could each hold the table; say which sheet is meant")
    raise CaseError(f"none of the sheets {names} holds such a table; name one sheet to see why")


def _fits(rows: Rows, chooser: Chooser[object]) -> bool:
    """Tell whether the sheet may be meant. A flaw in its cells must not hand the choice to another sheet."""
    table = find_table(rows, chooser.is_header)
    columns = [n for n, kind in enumerate(table.kinds) if kind in ("number", "date")]
    if len(columns) > 1 and (chooser.is_header(table.headings) or not any(table.headings)):
        return True
    # Under other headings the chooser decides, from the rows that have no flaw.
    sound = [
        n
        for n, cells in enumerate(table.rows)
        if all(kind_of(cell := cell_at(cells, c)) == table.kinds[c] and cell != UNCALCULATED for c in columns)
    ]
    try:
        chooser.read(table.only(sound or range(len(table.rows))), [])
    except CaseError:
        return False
    return True


def _read[T](rows: Rows, chooser: Chooser[T], warnings: list[str]) -> T:
    place = "" if rows.sheet is None else f"sheet {shown(rows.sheet)}: "
    own: list[str] = []
    try:
        table = find_table(rows, chooser.is_header)
        result = chooser.read(table, own)
    except CaseError as error:
        raise CaseError(f"{place}{error}{_advice_on_formulas(rows)}") from None
    warnings.extend(place + warning for warning in (*table.warnings, *own))
    return result


def _advice_on_formulas(rows: Rows) -> str:
    for line, cells in zip(rows.lines, rows.cells, strict=True):
        if UNCALCULATED in cells:
            return (
                f". The formulas of this sheet, from line {line} on, were saved without their values; "
                "open the workbook in a spreadsheet program, let it calculate, and save it"
            )
    return ""
