"""A table that has been found in a sheet: its headings, its rows of data, and what its columns hold."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

from consol.case.reading.messages import shown
from consol.case.reading.tables.cells import Kind, is_blank, kind_of
from consol.case.reading.tables.headings import (
    BRACKETS,
    folded_words,
    mentions,
)
from consol.case.reading.tables.rows import (
    Rows,
    cell_at,
)
from consol.errors import CaseError

Column = str | int
"""A column as a user names it: by its heading, or by its number from 1."""

_SAMPLE_CELLS = 20
_LISTED_COLUMNS = 15


@dataclass(frozen=True)
class DataTable:
    """The rows of data under their headings. Columns are counted from 0."""

    source: Rows
    headings: list[str]
    """One for each column, with any row of units joined on in brackets; empty for a column without one."""
    header_line: int | None
    lines: list[int]
    rows: list[list[str]]
    above: list[list[str]]
    """The titles, the header and the rows of units, as they are in the file."""
    warnings: tuple[str, ...] = ()

    def cells(self, column: int) -> list[str]:
        return [cell_at(row, column) for row in self.rows]

    def filled_down(self, column: int) -> list[str]:
        """Return a column of labels. A spreadsheet may give each only in the first of its rows."""
        labels = self.cells(column)
        for row in range(1, len(labels)):
            labels[row] = labels[row] or labels[row - 1]
        return labels

    def first_cells(self, column: int) -> list[str]:
        """Return the first few cells of a column that are not blank."""
        cells = (cell_at(row, column) for row in self.rows)
        return list(islice((cell for cell in cells if not is_blank(cell)), _SAMPLE_CELLS))

    @cached_property
    def kinds(self) -> list[Kind]:
        """What most of the first cells of each column hold; `gap` for a column that is empty."""
        counts = (Counter(map(kind_of, self.first_cells(n))) for n in range(len(self.headings)))
        return [count.most_common(1)[0][0] if count else "gap" for count in counts]

    def only(self, rows: Iterable[int]) -> Self:
        kept = list(rows)
        return replace(self, lines=[self.lines[n] for n in kept], rows=[self.rows[n] for n in kept])

    def overview(self) -> str:
        """List the columns for a message, each with its number, its heading and its first values."""
        entries = []
        for column, heading in enumerate(self.headings[:_LISTED_COLUMNS]):
            cells = [*dict.fromkeys(self.first_cells(column))]
            values = ", ".join(map(shown, cells[:3])) or "empty"
            values += ", ..." if len(cells) > 3 else ""
            entries.append(
                f"{column + 1} {shown(heading)}: {values}" if heading else f"{column + 1} {values}"
            )
        if len(self.headings) > _LISTED_COLUMNS:
            entries.append(f"and {len(self.headings) - _LISTED_COLUMNS} more")
        return "; ".join(entries)

    def find(self, column: Column) -> int:
        """Return the place of a column that the user names."""
        if isinstance(column, int):
            found = [column - 1] if column <= len(self.headings) else []
        else:
            wanted, numbered = folded_words(column), list(enumerate(self.headings))
            found = (
                [n for n, heading in numbered if folded_words(heading) == wanted]
                or [n for n, heading in numbered if folded_words(BRACKETS.sub(" ", heading)) == wanted]
                or [n for n, heading in numbered if mentions(heading, column)]
            )
        if len(found) != 1:
            raise CaseError(
                f"columns: {'several columns are' if found else 'there is no column'} {shown(column)}; "
                f"the columns are {self.overview()}"
            )
        return found[0]
