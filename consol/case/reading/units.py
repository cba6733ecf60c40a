"""Quantities with units, to SI.

The text is taken apart here, and pint gives the sizes of symbols at most: its own parser
evaluates arithmetic, drops commas and does not know m2. The factors are exact fractions, so that
"30 cm" is the very float that 0.3 is.
"""

import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from consol.case.reading import limits
from consol.case.reading.messages import shown
from consol.case.reading.numbers import plain_text, split_number
from consol.case.reading.symbols import Meaning, meaning
from consol.errors import CaseError


@dataclass(frozen=True)
class Dimension:
    """What a quantity measures: its name, its SI unit, an example, and its powers of m, kg and s."""

    name: str
    unit: str
    example: str
    powers: tuple[int, int, int]


RATIO = Dimension("a pure number", "", "0.3", (0, 0, 0))
LENGTH = Dimension("a length", "m", '"2.5 m"', (1, 0, 0))
TIME = Dimension("a time", "s", '"30 days"', (0, 0, 1))
STRESS = Dimension("a stress", "Pa", '"100 kPa"', (-1, 1, -2))
COMPLIANCE = Dimension("a compressibility", "1/Pa", '"0.5 m2/MN"', (1, -1, 2))
PER_LENGTH = Dimension("a specific storage", "1/m", '"1e-5 1/m"', (-1, 0, 0))
VISCOSITY = Dimension("a viscosity", "Pa s", '"1e-3 Pa s"', (-1, 1, -1))
UNIT_WEIGHT = Dimension("a unit weight", "N/m³", '"9.81 kN/m3"', (-2, 1, -2))
PERMEABILITY = Dimension("an intrinsic permeability", "m²", '"1e-16 m2"', (2, 0, 0))
CONDUCTIVITY = Dimension("a hydraulic conductivity", "m/s", '"1e-9 m/s"', (1, 0, -1))
MOBILITY = Dimension("a mobility", "m²/(Pa s)", '"1e-13 m2/(Pa s)"', (3, -1, 1))
DIFFUSIVITY = Dimension("a coefficient of consolidation", "m²/s", '"2 m2/yr"', (2, 0, -1))
RATES = {
    1: Dimension("a volume per time and area, as the case is 1D", "m/s", '"2 mm/day"', (1, 0, -1)),
    2: Dimension("a volume per time and thickness, as the case is 2D", "m²/s", '"5 m3/day/m"', (2, 0, -1)),
    3: Dimension("a volume per time, as the case is 3D or axisymmetric", "m³/s", '"5 m3/day"', (3, 0, -1)),
}


_FLOW_KEYS = {
    PERMEABILITY: "permeability",
    CONDUCTIVITY: "conductivity",
    MOBILITY: "mobility",
    DIFFUSIVITY: "cv",
}
_STORAGE_KEYS = {COMPLIANCE: "storage", PER_LENGTH: "specific_storage"}
_NAMED = (RATIO, LENGTH, TIME, STRESS, VISCOSITY, UNIT_WEIGHT, *_STORAGE_KEYS, *_FLOW_KEYS)
_TERM = re.compile(
    r"""(?: (?P<slash>(?:1\ ?)?/) | (?P<open>[(\[])
          | (?: (?P<symbol>mH2O|[^\W\d]+|%) | (?P<close>[)\]]) )
            (?: (?:\ ?\^\ ?)?(?P<exponent>[-+]?[0-9]+)(?![.,][0-9]) | \^[({](?P<bracketed>[-+]?[0-9]+)[)}] )?
            (?:\ ?[*.](?=.)|-(?=[a-zA-Z]))? )\ ?""",
    re.VERBOSE,
)


def to_si(text: str, dimension: Dimension) -> tuple[float, str]:
    """Return the value of a text like "1,5 kN/m2" in SI, and the unit as it was written."""
    if len(text) > limits.QUANTITY_LENGTH:
        raise CaseError(f"found {len(text)} characters; a quantity has at most {limits.QUANTITY_LENGTH}")
    number, unit = split_number(text, None if "," in text else ".")
    try:
        exact = Fraction(number) * (unit_factor(unit, dimension) if unit else 1)
    except CaseError as error:
        raise CaseError(f"found {shown(text)}: {error}") from None
    if exact and not 1e-300 < abs(exact) < 1e300:
        raise CaseError(f"found {shown(text)}, which is beyond the range of numbers")
    return float(exact), unit


@lru_cache(maxsize=256)
def unit_factor(unit: str, dimension: Dimension) -> Fraction:
    """Return the size of a unit in SI, if it measures this dimension."""
    if len(unit) > limits.QUANTITY_LENGTH:
        raise CaseError(f"a unit has at most {limits.QUANTITY_LENGTH} characters")
    symbols = _powers_of_symbols(unit)
    if dimension in (STRESS, COMPLIANCE, UNIT_WEIGHT) and (milli := {"mPa", "mN"} & set(symbols)):
        symbol = min(milli)
        raise CaseError(
            f"{symbol} is milli, a billionth of M{symbol[1:]}; write M{symbol[1:]}, or {symbol[1:]}"
        )
    if dimension in (PERMEABILITY, MOBILITY) and "D" in symbols:
        symbols["darcy"] += symbols.pop("D")  # elsewhere it is a day in capitals
    factor, found = _measure(symbols)
    if found != dimension.powers:
        raise CaseError(_mismatch(unit, found, dimension))
    return factor


def fits(unit: str, dimension: Dimension) -> bool:
    try:
        unit_factor(unit, dimension)
    except CaseError:
        return False
    return True


def powers_of(unit: str) -> tuple[int, ...] | None:
    """Return a unit's powers of m, kg and s, or None if the text is no unit."""
    try:
        return _measure(_powers_of_symbols(unit))[1] if len(unit) <= limits.QUANTITY_LENGTH else None
    except CaseError:
        return None


def has_dimension(text: str) -> bool:
    """Tell whether the text is a unit of anything but a pure number."""
    return any(powers_of(text) or ())


def _measure(symbols: Counter[str]) -> Meaning:
    factor, found = Fraction(1), [0, 0, 0]
    for symbol, power in symbols.items():
        size, powers = meaning(symbol)
        factor *= size**power
        found = [total + power * own for total, own in zip(found, powers, strict=True)]
    return factor, tuple(found)


def _mismatch(unit: str, found: tuple[int, ...], wanted: Dimension) -> str:
    kinds = [kind for kind in _NAMED if kind.powers == found]
    if wanted in RATES.values() or not kinds:
        measures = f"the unit '{unit}' does not fit"
    else:
        measures = f"'{unit}' is the unit of {kinds[0].name}"
    message = f"{measures}; expected {wanted.name}"
    message += f", in {wanted.unit} or like {wanted.example}" if wanted.unit else f", like {wanted.example}"
    for keys in _FLOW_KEYS, _STORAGE_KEYS:
        if wanted in keys and kinds and kinds[0] in keys:
            return f"{message}. With this unit the key is '{keys[kinds[0]]}'"
    gravity = wanted.powers[1]
    if gravity and found == (wanted.powers[0] - gravity, gravity, wanted.powers[2] + 2 * gravity):
        return f"{message}. It holds a mass where a force is needed: write kgf or tf"
    return message


def _powers_of_symbols(unit: str) -> Counter[str]:
    """Take a unit apart. Symbols side by side bind before a slash: m2/Pa s is m2/(Pa s)."""
    text = plain_text(unit).replace("**", "^")
    text = re.sub(r"\bper\b", "/", text, flags=re.IGNORECASE)
    terms = []
    while text:
        if not (match := _TERM.match(text)):
            raise CaseError(f"cannot read the unit '{unit}'; write it like kPa, m2/yr or m2/(Pa s)")
        terms.append(match)
        text = text[match.end() :]
    powers: Counter[str] = Counter()
    if not terms or _add_product(terms[::-1], powers, closing=False) is None:
        raise CaseError(f"the unit '{unit}' is incomplete; write it like kPa, m2/yr or m2/(Pa s)")
    if any(abs(power) > limits.UNIT_EXPONENT for power in powers.values()):
        raise CaseError(f"an exponent in a unit is at most {limits.UNIT_EXPONENT}")
    return powers


def _add_product(terms: list[re.Match[str]], powers: Counter[str], closing: bool) -> int | None:
    """Pop terms up to the closing bracket or the end. Return the product's exponent; None if malformed."""
    sign, complete = 1, False
    while terms:
        term = terms.pop()
        exponent = int(term["exponent"] or term["bracketed"] or 1)
        if term["close"]:
            return exponent if closing and complete else None
        complete = not term["slash"]
        if term["slash"]:
            sign = -1
        elif term["symbol"]:
            powers[term["symbol"]] += sign * exponent
        elif term["open"]:
            inner: Counter[str] = Counter()
            if (outer := _add_product(terms, inner, closing=True)) is None:
                return None
            powers.update({symbol: sign * outer * power for symbol, power in inner.items()})
    return 1 if complete and not closing else None
