"""Multipliers in headings, as in "dial (0.002 mm)" and "cv x 10^-4 (cm2/s)".

Laboratories write them both ways: 4.75 under "cv x 10^-4" and under "cv x 10^4" are the same 0.000475.
So the size of the values decides whether they are multiplied or divided.
"""

import re
from dataclasses import dataclass

from consol.case.reading import units
from consol.case.reading.messages import shown
from consol.case.reading.tables.headings import BRACKETS
from consol.errors import CaseError

_MULTIPLIER = re.compile(
    r"""(?: (?P<sign>(?<![a-z])x|(?<=cv)x|\*|(?:\b1\ ?)?/)\ ? | (?<![^\W_]|[.,^*/-]) )
    (?: (?:1\ ?[x*]\ ?)? 10\ ?(?:\^|e|(?=[-+]))\ ?(?P<power>[-+]?\ ?\d\d?)
      | (?:1(?:\.0+)?e|e(?=[-+]))(?P<exponent>[-+]?\d\d?)
      | (?P<number>[1-9]\d{0,2}(?:,000)+|\d{1,12}(?:[.,]\d{1,12})?) )
    (?![\d.,])""",
    re.VERBOSE | re.IGNORECASE,
)
_PER_DIVISION = re.compile(r" ?(/|\bper\b) ?div(ision)?s?\b\.?|\bdiv(ision)?s?\b\.?( of| ?=)?", re.IGNORECASE)


@dataclass(frozen=True)
class Multiplier:
    factor: float
    is_in_unit: bool
    """Whether it stands in the brackets of the unit, where it mostly multiplies that unit."""

    def chosen(self, heading: str, largest: float, usual: tuple[float, float], warnings: list[str]) -> float:
        """Return the factor or its inverse, whichever brings the largest value into the usual range."""
        fitting = [one for one in (self.factor, 1 / self.factor) if usual[0] <= largest * one <= usual[1]]
        if self.is_in_unit and fitting != [1 / self.factor]:
            return self.factor
        if len(fitting) != 1:
            raise CaseError(
                f"the heading {shown(heading)}: cannot tell whether its values are to be multiplied by "
                f"{self.factor:g} or divided by it; give the factor with the unit, as in (0.01 mm)"
            )
        warnings.append(f"the values under {shown(heading)} are multiplied by {fitting[0]:g}")
        return fitting[0]


def split_multiplier(heading: str, dimension: units.Dimension) -> tuple[str, Multiplier | None]:
    """Return the heading without its multiplier, and that multiplier if it has one."""
    text = re.sub(r"\^[({]([-+]?\d+)[)}]", r"^\1", heading.replace("**", "^"))
    found = []
    for match in _MULTIPLIER.finditer(text):
        note = next((one for one in BRACKETS.finditer(text) if one.start() < match.start() < one.end()), None)
        unit = _PER_DIVISION.sub("", note[1].replace(match[0], "", 1)).strip() if note else ""
        has_unit = unit == "%" if dimension == units.RATIO else units.fits(unit, dimension)
        # Any other number is a part of a name or a note, as in "settlement (24 h)".
        is_scale = re.fullmatch(r"0?[.,]0\d+", match["number"] or ".01") and (not unit or has_unit)
        is_signed = match["sign"] and ("/" not in match["sign"] or _is_factor(match))
        is_meant = is_signed or is_scale or (has_unit and _is_factor(match))
        if is_meant and (factor := _factor(match)) not in (0, 1):
            found.append((match, Multiplier(factor, has_unit or bool(note and dimension == units.RATIO))))
    if not found:
        return heading, None
    (match, multiplier), *others = found
    # A superscript may have been lost, so that 10⁴ became 104.
    if others or re.fullmatch(r"10[1-9]", match["number"] or ""):
        raise CaseError(f"the heading {shown(heading)}: cannot read its multiplier; write it like x 10^-4")
    return _PER_DIVISION.sub("", f"{text[: match.start()]} {text[match.end() :]}"), multiplier


def _is_factor(match: re.Match[str]) -> bool:
    """Tell whether the number is a power of ten or a fraction, unlike the travel in "dial (25 mm)"."""
    return bool(re.fullmatch(r"1[0,]+|0[.,]\d+", match["number"] or "10"))


def _factor(match: re.Match[str]) -> float:
    if number := match["number"]:
        factor = float(number.replace(",", "" if re.fullmatch(r"[1-9]\d*(,000)+", number) else "."))
    else:
        factor = 10.0 ** int((match["power"] or match["exponent"]).replace(" ", ""))
    return 1 / factor if factor and "/" in (match["sign"] or "") else factor
