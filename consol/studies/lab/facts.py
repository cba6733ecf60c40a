"""What a table says of a specimen as a whole: its height, its void ratio and its condition."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from consol.arrays import Array
from consol.case.reading import units
from consol.case.reading.messages import shown
from consol.case.reading.numbers import plain_text
from consol.errors import CaseError
from consol.studies.lab.columns import Columns
from consol.studies.lab.headings import KINDS, kind_of, moment_of, unit_size
from consol.studies.lab.specimen import Specimen, one_line

_IN_TITLES = {"height": "initial height", "initial void ratio": "initial void ratio"}
_NO = re.compile(r"no?|false|none|-", re.IGNORECASE)


def facts_in(table: Columns, rows: Array) -> dict[str, float]:
    """Return the first value that each column has in these rows, by its kind."""
    known = {kind: values[rows][~np.isnan(values[rows])] for kind, values in table.numbers.items()}
    facts = {kind: float(values[0]) for kind, values in known.items() if len(values)}
    if "height" in facts:
        is_unloaded = facts.get("stress", 0) == 0 or facts.get("time") == 0
        if is_unloaded or not np.ptp(known["height"]):
            facts.setdefault("initial height", facts["height"])
    for kind in "height", "initial height", "initial void ratio":
        if facts.get(kind, 1) <= 0:
            raise CaseError(f"line {table.lines[rows[0]]}: the {kind} must be above 0")
    return facts


def facts_in_titles(table: Columns, warnings: list[str]) -> dict[str, float]:
    """Return the height and the void ratio that titles like "Initial height (mm): 20" give."""
    facts: dict[str, float] = {}
    for label, text in _labelled_titles(table):
        kind = kind_of(label)
        if kind in _IN_TITLES and moment_of(label) in ("", "start") and (dimension := KINDS[kind].dimension):
            # A title is free text, and need not hold a number.
            with suppress(CaseError):
                value, unit = units.to_si(text, dimension)
                size = 1 if unit or dimension == units.RATIO else unit_size(label, dimension)
                if size and value > 0 and _IN_TITLES[kind] not in facts | table.numbers:
                    facts[_IN_TITLES[kind]] = value * float(size)
                    warnings.append(
                        f"the {_IN_TITLES[kind]} is that of the title {shown(f'{label}: {text}')}"
                    )
    return facts


def _labelled_titles(table: Columns) -> Iterator[tuple[str, str]]:
    """Yield each piece of the titles as a label, with the piece after it as its value."""
    for row in table.titles:
        pieces = [plain_text(one_line(piece)) for cell in row for piece in re.split("[:=]", cell)]
        pieces = [piece for piece in pieces if piece]
        yield from zip(pieces, [*pieces[1:], ""], strict=False)


def classify(specimen: Specimen, table: Columns, rows: Array) -> None:
    """Note whether the specimen is remoulded or wetted, by any text in its rows or in the titles."""
    texts = {
        (kind, text)
        for kind, columns in table.texts.items()
        for cells in columns
        for text in {cells[row] for row in rows}
    }
    stated = {kind for kind, text in texts if text}
    # The titles speak for a specimen whose own rows do not.
    for label, text in _labelled_titles(table):
        if kind_of(label) in {"condition", "test type"} - stated:
            texts.add((kind_of(label), text))
        if "condition" not in stated and not _NO.fullmatch(text):
            texts.add(("note", label))
    for kind, text in texts:
        if kind == "condition":
            specimen.classify(text, "")
        elif kind == "test type":
            specimen.classify("", text)
        elif kind != "step":
            specimen.classify_by_description(text)
