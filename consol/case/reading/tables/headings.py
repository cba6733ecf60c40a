"""What a heading says: whether it names a time, an instrument or a remark, and in which unit."""

import re
from fractions import Fraction

from consol.case.reading.messages import shown
from consol.case.reading.numbers import plain_text
from consol.case.reading.tables.rows import NO_SEPARATOR, SPACES, split_line
from consol.case.reading.units import (
    LENGTH,
    STRESS,
    TIME,
    Dimension,
    fits,
    has_dimension,
    to_si,
    unit_factor,
)
from consol.errors import CaseError

TIME_WORDS = {"t", "time", "times", "elapsed", "zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas"}
FACTOR_WORDS = {"factor", "factors", "multiplier", "faktor", "facteur", "fator", "fattore"}
SETTLEMENT_WORDS = {"settlement", "settlements", "setzung", "zetting", "tassement", "asiento"}
LEVEL_WORDS = {"level", "levels", "elevation", "rl", "aod", "maod", "od", "nap", "msl", "asl", "ahd"}
TOTAL_WORDS = {"total", "cumulative", "cum", "accumulated", "sum", "σ", "to", "date"}
"""The last two are those of "to date", and σ is the folded form of Σ."""
BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
HEADER_CURE = "write the header like: time (days),factor"

_FILLERS = {"in", "since", "from", "after", "start", "of", "the", "total", "en"}
_DATE_WORDS = re.compile(r"\b((?<!\bto[ -])dates?|datum|fecha|datetime|time ?stamp)\b", re.IGNORECASE)
_REMARK_WORDS = re.compile(
    r"\b(remark|remarque|comment|comentario|kommentar|notes?\b|notiz|bemerk|anmerk|opmerk|observa[ct]i"
    r"|descri|weather|wetter|status|activity|event|operator|surveyor)",
    re.IGNORECASE,
)
_INCREMENT_WORDS = re.compile(
    r"\b(increment(s|al)?|incr?|rate|velocity|interval|(since|from) (the )?(last|previous|prev)"
    r"|per (day|week|month|year|reading))\b",
    re.IGNORECASE,
)
_LONGEST_HEADING = 200


def headings_of(cells: list[str], separator: str) -> list[str]:
    """Return a row's cells as headings. A header typed by hand may have a separator of its own."""
    if separator == SPACES or (len(cells) == 1 and separator != NO_SEPARATOR):
        line = " ".join(cells).lstrip("#%/ ")[: 10 * _LONGEST_HEADING].replace("\n", " ")
        own = next((mark for mark in ";\t|," if mark in line), None)
        if own:
            cells = split_line(line, own)
        elif separator == SPACES:
            cells = _joined_words(line)
    return [plain_text(cell[:_LONGEST_HEADING]).lstrip("# ").strip("'\"") for cell in cells]


def _joined_words(line: str) -> list[str]:
    """Return the headings between spaces, where "time in days" and "load factor (%)" are one each."""
    headings: list[str] = []
    for word in line.split():
        follows_time = headings and is_time(headings[-1]) and is_time(f"{headings[-1]} {word}")
        ends_factor = len(headings) > 1 and word.lower() in FACTOR_WORDS and not is_time(headings[-1])
        if headings and (
            word[0] in "([{%" or ends_factor or (follows_time and not BRACKETS.search(headings[-1]))
        ):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def words_of(heading: str) -> list[str]:
    """Return the runs of letters in a heading, with a name like TimeDays taken apart."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", heading))


def folded_words(text: str) -> list[str]:
    """Return the runs of letters and digits, in the form in which names are compared."""
    return re.findall(r"[^\W_]+", plain_text(text).casefold())


def notes_of(heading: str) -> list[str]:
    """Return what a heading has in brackets, which is mostly its unit."""
    return [note.strip().removeprefix("in ") for note in BRACKETS.findall(heading)]


def mentions(heading: str, name: str) -> bool:
    """Tell whether the heading holds the name: SP1 is in "SP1 (mm)", but not in "SP10" or "SP1.2"."""
    name, heading = (plain_text(text).casefold() for text in (name, heading))
    return bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_]|[-.]\d)", BRACKETS.sub(r" \1 ", heading)))


def is_time(heading: str) -> bool:
    """Tell whether the heading names an elapsed time, by a word or by its unit."""
    if any(fits(unit, TIME) for unit in BRACKETS.findall(heading)):
        return True
    words = [word for word in words_of(BRACKETS.sub(" ", heading)) if word.lower() not in _FILLERS]
    others = [word for word in words if word.lower() not in TIME_WORDS]
    # A lone letter, as in the header x,y, is not a unit.
    lone_letter = len(words) == 1 and len(words[0]) == 1 and bool(others)
    return bool(words) and not lone_letter and len(others) < 2 and all(fits(word, TIME) for word in others)


def is_plain_time(heading: str) -> bool:
    """Tell whether a heading has only words for the time itself, unlike "Duration (days)"."""
    words = {word.lower() for word in words_of(BRACKETS.sub(" ", heading))}
    return all(fits(word, TIME) for word in words - TIME_WORDS - _FILLERS - {"cumulative", "no"})


def says_date(heading: str) -> bool:
    return _DATE_WORDS.search(heading.replace("_", " ")) is not None and not is_time(heading)


def names_time(heading: str) -> bool:
    return is_time(heading) or says_date(heading)


def says_remark(heading: str) -> bool:
    return _REMARK_WORDS.search(heading.replace("_", " ")) is not None


def says_increment(heading: str) -> bool:
    """Tell whether the heading names a change from one row to the next, or a rate, and not a total."""
    return _INCREMENT_WORDS.search(heading.replace("_", " ")) is not None


def bare_unit(cell: str) -> str:
    return cell.strip("()[] ")


def is_unit(text: str) -> bool:
    return text in ("-", "%") or has_dimension(text)


def other_words(heading: str, dimension: Dimension) -> set[str]:
    """Return the words of a heading, in their folded form, but for its units of this dimension."""
    name = BRACKETS.sub(lambda note: " " if fits(note[1], dimension) else f" {note[1]} ", heading)
    return {word.casefold() for word in words_of(name) if not fits(word, dimension)}


def last_unit(heading: str) -> list[str]:
    """Return the unit of length or stress, if any, that ends a heading like kPa, load kN/m2 or height_m."""
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z][A-Za-z])", " ", BRACKETS.sub(" ", heading))
    words = re.split(r"[\s_,:]+|(?<![Nfb])/", name.strip())
    endings = ("/".join(words[-2:]), words[-1])
    return [unit for unit in endings if fits(unit, LENGTH) or fits(unit, STRESS)][:1]


def value_unit(heading: str, dimension: Dimension, given: Fraction | None, name: str = "") -> Fraction | None:
    """Return the size in SI of the unit in a heading like "SP1 (mm)", "height_cm" or "dial [0.01 mm]".

    `given` is the size of the unit that the case gives, and `name` that of the instrument.
    """
    notes = [note for note in notes_of(heading) if note not in ("", "-", "t")]
    notes = [note for note in notes if not (name and mentions(note, name))]
    try:
        sizes = {size for note in notes if (size := _noted_unit(note, dimension))}
        sizes = sizes or {unit_factor(word, dimension) for word in _loose_units(heading, dimension)}
        if len(sizes) > 1:
            raise CaseError("it names two units; keep one")
        if notes and not sizes and given is None:
            example = dimension.example.split()[-1].strip('"')
            raise CaseError(
                f"cannot tell its unit; expected {dimension.name}, so give the key unit, like {example!r}"
            )
    except CaseError as error:
        raise CaseError(f"in the heading {shown(heading)}: {error}") from None
    return agreed_unit(heading, sizes.pop() if sizes else None, given)


def _noted_unit(note: str, dimension: Dimension) -> Fraction | None:
    """Return the size of the unit in a note like "mm", "m NAP" or "0.01 mm"."""
    if re.match(r"[x*]? ?\d", note) and has_dimension(note.split()[-1]):
        return Fraction(str(to_si(note.lstrip("x* "), dimension)[0]))
    if has_dimension(note):
        return unit_factor(note, dimension)
    first = re.split(r"[\s,;]+", note)[0]
    return unit_factor(first, dimension) if has_dimension(first) and not re.search(r"\d", note) else None


def _loose_units(heading: str, dimension: Dimension) -> list[str]:
    """Return the units outside brackets. A lone letter is more often the name of a plate than a unit."""
    words = re.split(r"[\s_,;]+|(?<!N)/", BRACKETS.sub(" ", heading).strip())
    # The word "in" is an inch only at the end.
    later = [word for word in words[1:-1] if word != "in"] + words[-1:]
    for candidates in later, last_unit(heading):
        if units := [w for w in candidates if fits(w, dimension) and (len(w) > 1 or w == "m")]:
            return units
    return []


def agreed_unit(heading: str, stated: Fraction | None, given: Fraction | None) -> Fraction | None:
    """Return the size of the unit that the heading states or the case gives. They must not differ."""
    if stated and given and stated != given:
        raise CaseError(
            f"the heading {shown(heading)}: its unit is not the one that the key unit gives; "
            "take that key out"
        )
    return stated or given


def time_unit(heading: str, warnings: list[str]) -> Fraction | None:
    """Return the size in seconds of the unit in the heading of a column of times."""
    bracketed = [unit for unit in notes_of(heading) if unit not in ("", "-")]
    name = BRACKETS.sub(" ", heading)
    words = words_of(name)
    loose = [word for word in words if fits(word, TIME) and (len(word) > 1 or is_time(name))]
    units = [unit for unit in bracketed if fits(unit, TIME)] or bracketed or loose
    if re.search(r"\d\d|[x*^/] ?\d", name) or {"log", "ln", "sqrt", "root"} & {
        word.lower() for word in words
    }:
        raise CaseError(
            f"found the heading {shown(heading)}; expected the time itself and its unit: {HEADER_CURE}"
        )
    try:
        sizes = {unit_factor(unit, TIME) for unit in units}
    except CaseError as error:
        raise CaseError(f"in the heading {shown(heading)}: {error}") from None
    if len(sizes) > 1:
        raise CaseError(f"the heading {shown(heading)} names two units; {HEADER_CURE}")
    if not sizes and TIME_WORDS & {word.lower() for word in words} and not is_time(heading):
        raise CaseError(
            f"the heading {shown(heading)} holds a word that is not a known unit of time; {HEADER_CURE}"
        )
    if not sizes and not is_time(heading):
        warnings.append(
            f"the column {shown(heading)} is read as the time in seconds; to be sure, {HEADER_CURE}"
        )
    return sizes.pop() if sizes else None
