"""Which rows of a table belong to which specimen."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from consol.arrays import Array
from consol.case.reading.messages import shown
from consol.errors import CaseError
from consol.studies.lab.columns import Columns

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_DESCRIBING = ("condition", "test type", "note")
_RESTART = 0.5
"""Another test starts from less than this share of the highest stress of the one before."""


@dataclass(frozen=True, eq=False)
class SpecimenRows:
    """The rows of one specimen, with what its columns of locations and of names say."""

    places: tuple[str, ...]
    names: tuple[str, ...]
    depth: float
    rows: Array


def filled_down(values: Array) -> Array:
    """Fill each gap with the value above it, as a sheet may give a value only in the first of its rows."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def labels(table: Columns, kind: str) -> list[list[str]]:
    """Return the columns of text of one kind, with each empty cell filled from above."""
    return [_filled_texts(cells) for cells in table.texts.get(kind, [])]


def _filled_texts(cells: list[str]) -> list[str]:
    return list(accumulate(cells, lambda above, own: own or above, initial=""))[1:]


def by_names(table: Columns, warnings: list[str]) -> list[SpecimenRows]:
    """Group the rows by all locations, names and depths together. A row without a number belongs to none."""
    places, names = labels(table, "location"), labels(table, "specimen")
    if table.numbers.keys() & {"stress", "time"} and (counters := _row_counters([*places, *names])):
        warnings.append(f"the column that starts with {shown(counters[0][0])} names rows, and no specimens")
        places, names = ([cells for cells in own if cells not in counters] for own in (places, names))
    named = defaultdict(list)
    has_number = np.isfinite([*table.numbers.values()]).any(axis=0)
    for row, line in enumerate(table.lines):
        place, name = (tuple(cells[row] for cells in own if cells[row]) for own in (places, names))
        if any(map(_TOTAL.fullmatch, place + name)):
            raise CaseError(f"line {line}: this row of totals is no reading; take it out")
        if has_number[row]:
            named[place, name].append(row)
    groups = []
    for (place, name), rows in named.items():
        depths = table.numbers.get("depth", np.zeros(len(table.lines)))[rows]
        depths = np.nan_to_num(filled_down(filled_down(depths)[::-1])[::-1])
        groups += [
            SpecimenRows(place, name, own, np.array(rows)[depths == own])
            for own in dict.fromkeys(depths.tolist())
        ]
    return groups


def _row_counters(columns: list[list[str]]) -> list[list[str]]:
    """Return the columns that change in every row, if no two rows would be of one specimen with them."""
    rows = list(zip(*columns, strict=True))
    if len(rows) < 3 or len(set(rows)) < len(rows):
        return []
    return [cells for cells in columns if all(above != own for above, own in pairwise(cells))]


def separate_tests(table: Columns, group: SpecimenRows, warnings: list[str]) -> Iterator[SpecimenRows]:
    """Cut the rows of one name where the loading starts again below a new header or a new description."""
    if "stress" not in table.numbers:
        yield group
        return
    rows, stress = group.rows, filled_down(table.numbers["stress"][group.rows])
    is_break = np.diff(np.searchsorted(table.repeated_headers, table.lines[rows])) > 0
    for cells in (cells for kind in _DESCRIBING for cells in table.texts.get(kind, [])):
        own = _filled_texts([cells[row] for row in rows])
        is_break |= np.array([above != cell for above, cell in pairwise(own)], dtype=bool)
    start = 0
    for first, end in pairwise([*(np.flatnonzero(is_break) + 1).tolist(), len(rows)]):
        if _starts_again(stress[start:first], stress[first:end]):
            warnings.append(
                f"line {table.lines[rows[first]]}: the loading starts again, and is read as another specimen"
            )
            yield replace(group, rows=rows[start:first])
            start = first
    yield replace(group, rows=rows[start:])


def _starts_again(before: Array, after: Array) -> bool:
    """Tell whether the stresses `after` are a first loading, and no unloading or reloading."""
    before, after = (own[~np.isnan(own)] for own in (before, after))
    loads = after[after != after[:1]] if len(after) else after
    if not (len(before) and len(loads) and loads[0] > after[0]):
        return False
    return bool(after[0] <= before[-1] and after[0] < _RESTART * before.max())


def matching(group: SpecimenRows, others: Sequence[SpecimenRows]) -> list[SpecimenRows]:
    """Return the groups of another table that may be this specimen. Either table may have fewer names."""
    found = [other for other in others if _agree(group, other)]
    found = [other for other in found if other.names == group.names] or found
    return [other for other in found if other.depth == group.depth] or found


def _agree(one: SpecimenRows, other: SpecimenRows) -> bool:
    if one.names and other.names:
        return _nested(one.names, other.names) and _nested(one.places, other.places)
    own, theirs = one.places + one.names, other.places + other.names
    return bool(own and theirs) and _nested(own, theirs)


def _nested(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    return set(one) <= set(other) or set(other) <= set(one)
