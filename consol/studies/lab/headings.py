"""What the heading of a laboratory's column says: its kind, its moment in the load step, and its unit."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from consol.case.reading import units
from consol.case.reading.messages import shown
from consol.case.reading.tables.headings import BRACKETS, is_time, notes_of, says_remark
from consol.errors import CaseError
from consol.studies.lab.multipliers import split_multiplier
from consol.studies.lab.specimen import DENSITY

# After a number, as in "at 100% consolidation", it is no unit. The 50 of "d50 %" is part of a name.
_PERCENT = re.compile(r"(?<!\d)(?<!\b\d\d )(?<!\b\d\d\d )(%|\b(pct|percent|per cent)\b)")
_NO_UNIT = ("", "-", "1", "mm/mm", "m/m")


# A sheet with a row for each load step may give a quantity at the start and at the end of that step.
OF_A_STEP = ("stress", "void ratio", "strain", "settlement", "height")
_MOMENTS = {
    "end": r"\b(final|end|after)\b|\bto$",
    "start": r"^(initial|start|starting|from)\b|\b(at (the )?(start|beginning)|before)\b"
    r"|(?<!from )(?<!since )(?<!the )\b(initial|start|from)$",
    "mean": r"\b(average|mean|avg)\b",
    "change": r"\bincremental\b|(strain|settlement|displacement|deformation|compression) increment"
    r"|\b(in|per|during) (the |each )?(load )?(step|stage|increment)",
}
_ROOT = re.compile(r"√|sqrt|root|wurzel|½|\^ ?\(?(0?[.,]5|1/2)\)?", re.IGNORECASE)
_TIME_TO_A_DEGREE = re.compile(
    r"\bt[ _]?\(?(50|90|95|100)\b|\b(50|90|95|100) ?%|\btime (to|for) ", re.IGNORECASE
)
CLOCK_FORM = re.compile(r"\[?\b(h+\]?:m+(in)?(:s+)?|m+(in)?:s+)\b", re.IGNORECASE)
"""The form of a time like 1:30:00, which a heading may give in place of a unit."""


@dataclass(frozen=True)
class _Kind:
    pattern: str
    """The pattern is sought in the heading's words, in lower case and with one space between them."""
    dimension: units.Dimension | None = None
    """A column of text has no dimension."""


# The first that fits a heading counts.
KINDS = {
    "": _Kind(
        r"log|log10|ln|rate|pore|back|lateral|horizontal|radial|dry|particle|solids|date|clock"
        r"|index|coefficient|mv|cv|modulus|preconsolidation|natural strain|(stress|load|pressure) increment"
        r"|incremental (stress|load|pressure)|(height|volume) of (the )?(voids?|water)|voids? (height|volume)"
        r"|change (in|of) voids?|voids? ratio change|^(machine|apparatus|frame)|correction"
        r"|(sample|specimen|test) (diameter|area|volume|mass|weight|temperature|water|moisture)"
    ),
    "initial void ratio": _Kind(r"e ?0|eo|initial (voids?|e)", units.RATIO),
    "void ratio": _Kind(r"voids?|voidratio|^e$|porenzahl|poriengetal", units.RATIO),
    "strain": _Kind(r"strain|eps|epsilon|ε|dehnung|rek", units.RATIO),
    "time": _Kind(r"time|elapsed|zeit|tijd|temps|^t", units.TIME),
    "root time": _Kind(r"(?!)", units.TIME),  # Its sign is no word, so `named_kinds` looks for it.
    "step": _Kind(r"step|stage|increment|phase"),
    "stress": _Kind(r"stress|pressure|load|sigma|sigmav|σ|σv|^p|spanning|spannung", units.STRESS),
    "settlement": _Kind(
        r"settlement|displacement|deformation|compression|dial|dh|δh|height change|change in height|delta h",
        units.LENGTH,
    ),
    "height": _Kind(r"height|thickness|^h0?", units.LENGTH),
    "depth": _Kind(r"depth|top", units.LENGTH),
    "density": _Kind(r"density", DENSITY),
    "unit weight": _Kind(r"unit weight", units.UNIT_WEIGHT),
    "condition": _Kind(r"condition|preparation|(sample|specimen) (type|state)|type of (sample|specimen)"),
    "test type": _Kind(r"test type|type of test"),
    "note": _Kind(r"^(project|job|client|operator|technician)( \w+)?$"),
    "remark": _Kind(r"description"),
    "location": _Kind(r"location|loca|borehole|boring|hole|bh"),
    "specimen": _Kind(r"specimen|sample|test|id|name"),
}


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", BRACKETS.sub(" ", heading)))


def plain_words(heading: str) -> str:
    return " ".join(_words(heading)).lower()


def moment_of(heading: str) -> str:
    """Return the key in `_MOMENTS` that a heading names, or an empty text if it names none."""
    return next((name for name, pattern in _MOMENTS.items() if re.search(pattern, plain_words(heading))), "")


def named_kinds(heading: str) -> list[str]:
    """Return the kinds whose words are in the heading, the likeliest first."""
    words = plain_words(heading)
    kinds = [kind for kind, known in KINDS.items() if re.search(rf"\b({known.pattern})\b", words)]
    if kinds[:1] in ([], ["time"]) and _TIME_TO_A_DEGREE.search(heading):
        return [""]
    if _ROOT.search(heading):
        rest = _ROOT.sub(" ", re.sub(r"(?i)\b(square|of)\b", " ", heading))
        return ["root time" if kind_of(rest) == "time" else ""]
    if kinds[:1] == ["void ratio"] and moment_of(heading) == "start":
        return ["initial void ratio"]
    if "final" in words.split():
        kinds = [kind for kind in kinds if kind in ("", *OF_A_STEP)] or [""]
    if _PERCENT.search(heading.replace("_", " ")):
        kinds = ["strain" if kind == "settlement" else kind for kind in kinds]
    return kinds


def kind_of(heading: str) -> str:
    """Return the kind that the words of a heading suggest; empty for a column that is not needed."""
    if kinds := named_kinds(heading):
        is_remark = kinds[0] and says_remark(heading) and not KINDS[kinds[0]].dimension
        return "remark" if is_remark else kinds[0]
    if says_remark(heading):
        return "remark"
    return "time" if len(heading) > 1 and is_time(heading) else ""


def measured_kind(heading: str) -> str:
    """Return the kind that the unit picks in a heading like "Load step settlement (mm)"."""
    kinds = named_kinds(heading)
    # An increment of a quantity is not that quantity.
    if "" not in kinds and ("increment" not in heading.lower() or moment_of(heading) in ("end", "change")):
        for kind in kinds:
            with suppress(CaseError):
                if (dimension := KINDS[kind].dimension) and unit_size(heading, dimension):
                    return kind
    return kind_of(heading)


def unit_size(heading: str, dimension: units.Dimension) -> Fraction | None:
    """Return the size of the unit in a heading like "stress (kPa)" or "t_s", without any multiplier."""
    typed = heading
    if dimension == units.TIME:
        heading = CLOCK_FORM.sub("", _ROOT.sub("", heading))
    heading, multiplier = split_multiplier(heading, dimension)
    notes = notes_of(heading)
    if dimension == units.RATIO:
        if _PERCENT.search(heading.replace("_", " ").lower()):
            return Fraction(1, 100)
        return Fraction(1) if multiplier or set(notes) & set(_NO_UNIT) else None
    try:
        if stated := [note for note in notes if units.has_dimension(note) or re.search(r"\d", note)]:
            return units.unit_factor(stated[-1], dimension)
        words = _words(heading)
        words = words if is_time(heading) and len(words) == 1 and len(heading) > 1 else words[1:]
        for unit in ("/".join(words[-2:]), *words[-1:]):
            if unit and units.fits(unit, dimension):
                return units.unit_factor(unit, dimension)
        # A unit that does not fit, as of a force, must not pass for none.
        for unit in [*notes, *(word for word in words[-1:] if len(word) > 1 and units.has_dimension(word))]:
            if len(unit) > 1:
                units.unit_factor(unit, dimension)
    except CaseError as error:
        raise CaseError(f"the heading {shown(typed)}: {error}") from None
    return None
