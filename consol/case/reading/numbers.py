"""Numbers as people write them: decimal commas, grouped thousands, typographic signs and powers of ten."""

import re
import unicodedata
from decimal import Decimal

from consol.case.reading.messages import shown
from consol.errors import CaseError

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SIGNS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("×·⋅∙", "*")
    | {"’": "'", "⁄": "/", "∕": "/"}
)
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\ ?
    (?: 10\^\(?(?P<power>[-+]?\d+)\)?
      | (?P<digits>[.,]?\d(?:[\d.,]|[ '_](?=\d)(?!1\ ?/))*)
        (?: [eE](?P<exponent>[-+]?\d+) | \ ?[x*]\ ?10(?:\^|\*\*)\(?(?P<times>[-+]?\d+)\)? )? )""",
    re.VERBOSE | re.ASCII,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ '_.,])\d{3}(\1\d{3})*")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_STARTS_EITHER_WAY = re.compile(r"[^\d.,]*[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")
_LONGEST_EXPONENT = 4


def plain_text(text: str) -> str:
    """Return the text with typographic signs, spaces and superscripts in their keyboard form."""
    if not text.isascii():
        # Superscripts first: normalising would turn 10² into 102.
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
        text = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
        )
        text = text.translate(_SIGNS)
    return " ".join(text.split())


def reads_either_way(text: str) -> bool:
    """Tell whether the text starts like 1,000 or 1.000, whose mark may be of thousands or of decimals."""
    return _STARTS_EITHER_WAY.match(text) is not None


def decimal_mark(text: str) -> str | None:
    """Return the decimal mark that the number is written with, or None if it does not show one."""
    match = _NUMBER.match(plain_text(text))
    if not match or not match["digits"]:
        return None
    scientific = match["exponent"] or match["times"]
    if not scientific and _EITHER_WAY.fullmatch(match["digits"]):
        return None
    return _mark_in(match["digits"])


def split_number(text: str, mark: str | None) -> tuple[Decimal, str]:
    """Return the exact number at the start of the text, and the rest.

    `mark` is the writer's decimal mark, which decides what 1,000 and 1.000 are; None refuses both.
    """
    plain = plain_text(text)
    match = _NUMBER.match(plain)
    if not match:
        raise CaseError(f"found {shown(text)}, which does not start with a number")
    exponent = match["power"] or match["exponent"] or match["times"]
    if exponent and len(exponent.lstrip("+-")) > _LONGEST_EXPONENT:
        raise CaseError(f"found {shown(text)}, whose exponent is out of range")
    digits = match["digits"] or "1"
    if exponent or not _EITHER_WAY.fullmatch(digits):
        mark = _mark_in(digits)
    elif mark is None:
        raise CaseError(
            f"found {shown(text)}, which is ambiguous: the {'comma' if ',' in digits else 'point'} may mark "
            f"thousands or decimals. Write {_both_readings(digits)}"
        )
    whole, _, decimals = digits.partition(mark) if mark else (digits, "", "")
    decimals = re.sub(r"(?<=\d{3})[ _]", "", decimals)
    if not (re.fullmatch(r"\d*", whole) or _GROUPED.fullmatch(whole)) or not re.fullmatch(r"\d*", decimals):
        raise CaseError(f"found {shown(text)}, whose digits are not one number; write it like 1234.5")
    whole = re.sub(r"\D", "", whole)
    number = Decimal(f"{match['sign']}{whole or 0}.{decimals or 0}e{exponent or 0}")
    return number, plain[match.end() :].strip()


def _both_readings(digits: str) -> str:
    whole, decimals = re.split("[.,]", digits)
    shorter = f"{whole}.{decimals}".rstrip("0").rstrip(".")
    return f"{whole}{decimals} or {shorter}{'0' if reads_either_way(shorter) else ''}"


def _mark_in(digits: str) -> str | None:
    """Return the decimal mark. It is the last point or comma, unless that repeats and so marks thousands."""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
