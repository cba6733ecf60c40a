"""What each symbol in a unit stands for.

Only the units of the trade are known. In pint's whole vocabulary a slip of the shift key is another
unit (pa is a picoyear, kn a knot, cp a cup), and mD is not a millidarcy. Metric units and times
are listed with their sizes, so that most cases never wait for pint to load.
"""

from fractions import Fraction
from functools import cache
from typing import Any

from consol.case.reading.messages import shown
from consol.errors import CaseError

Meaning = tuple[Fraction, tuple[int, ...]]

_DAY = 86_400
_YEAR = Fraction("365.25") * _DAY

# By powers of m, kg and s: the spellings of each unit, and its size in SI.
_METRIC: dict[tuple[int, ...], dict[str, str | int | Fraction]] = {
    (0, 0, 0): {"% percent": "1e-2"},
    (1, 0, 0): {
        "m meter metre": 1,
        "km kilometer kilometre": 1000,
        "dm decimeter decimetre": "1e-1",
        "cm centimeter centimetre": "1e-2",
        "mm millimeter millimetre": "1e-3",
        "μm um micrometer micrometre micron": "1e-6",
        "nm nanometer nanometre": "1e-9",
    },
    (3, 0, 0): {"L liter litre": "1e-3", "mL milliliter millilitre": "1e-6"},
    (0, 1, 0): {"kg kilogram": 1, "g gram": "1e-3", "t Mg tonne": 1000},
    (0, 0, 1): {
        "s sec second": 1,
        "ms millisecond": "1e-3",
        "μs us microsecond": "1e-6",
        "ns nanosecond": "1e-9",
        "ks kilosecond": 1000,
        "min minute": 60,
        "h hr hour": 3600,
        "d day": _DAY,
        "wk week": 7 * _DAY,
        "mo month": _YEAR / 12,
        "a y yr year annum": _YEAR,
        "decade": 10 * _YEAR,
        "century centuries": 100 * _YEAR,
        "ka kyr": 1000 * _YEAR,
        "Ma Myr": 10**6 * _YEAR,
    },
    (1, 1, -2): {
        "N newton": 1,
        "kN kilonewton": 1000,
        "MN meganewton": 10**6,
        "GN giganewton": 10**9,
        "mN": "1e-3",
    },
    (-1, 1, -2): {
        "Pa pascal": 1,
        "hPa hectopascal": 100,
        "kPa kilopascal": 1000,
        "MPa Mpa megapascal": 10**6,
        "GPa gigapascal": 10**9,
        "TPa terapascal": 10**12,
        "mPa millipascal": "1e-3",
        "μPa uPa micropascal": "1e-6",
        "bar": 10**5,
        "mbar millibar": 100,
    },
    (-1, 1, -1): {"Pas": 1, "mPas": "1e-3", "P poise": "1e-1", "cP centipoise": "1e-3"},
}

# The spellings of each unit, and pint's name for it.
_OTHERS = {
    "ft foot feet": "foot",
    "in inch inches": "inch",
    "yd yard": "yard",
    "mi mile": "mile",
    "lbf lb lbs pound": "force_pound",
    "kip": "kip",
    "kgf": "force_kilogram",
    "tf": "force_metric_ton",
    "psi": "psi",
    "ksi": "ksi",
    "psf": "force_pound / foot**2",
    "ksf": "kip / foot**2",
    "tsf": "force_short_ton / foot**2",
    "pcf": "force_pound / foot**3",
    "atm atmosphere": "standard_atmosphere",
    "mmHg": "millimeter_Hg",
    "mH2O": "meter_H2O",
    "gpm": "US_liquid_gallon / minute",
    "darcy darcies": "darcy",
    "mD mdarcy millidarcy millidarcies": "millidarcy",
    "μD uD microdarcy": "microdarcy",
    "nD nanodarcy": "nanodarcy",
}

_AMBIGUOUS = {
    "ton tons tonf": "a metric, a short or a long ton; write tf (metric), tsf or kip",
    "gal gallon gallons": "a US or an imperial gallon; write L, m3 or gpm (US)",
    "mpa MPA": "mega or milli; write MPa or mPa",
    "mn Mn": "mega or milli; write MN, or min for minutes",
    "Mm Ms ML Ml MD Mbar MPas ma Nm": "another unit than its letter case says; write it out, or use another",
}

_KNOWN: dict[str, Meaning | str] = {
    spelling: (Fraction(size), powers)
    for powers, sizes in _METRIC.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
} | {spelling: name for spellings, name in _OTHERS.items() for spelling in spellings.split()}
_POSSIBLE_MEANINGS = {
    spelling: meanings for spellings, meanings in _AMBIGUOUS.items() for spelling in spellings.split()
}
_EXACT_CASE = ("mPa", "mN", "Mg")
_ANY_CASE = {spelling.lower(): known for spelling, known in _KNOWN.items() if spelling not in _EXACT_CASE}


def meaning(symbol: str) -> Meaning:
    """Return the symbol's size in SI, and its powers of m, kg and s."""
    lower = symbol.lower()
    if symbol not in _KNOWN and (meanings := _POSSIBLE_MEANINGS.get(symbol) or _POSSIBLE_MEANINGS.get(lower)):
        raise CaseError(f"the unit {shown(symbol)} is ambiguous: it may be {meanings}")
    singular = lower.removesuffix("s") if len(lower) > 3 or lower in ("hrs", "yrs", "wks") else lower
    known = _KNOWN.get(symbol) or _ANY_CASE.get(lower) or _ANY_CASE.get(singular)
    if known is None:
        raise CaseError(f"{shown(symbol)} is not a known unit")
    return _from_pint(known) if isinstance(known, str) else known


@cache
def _from_pint(name: str) -> Meaning:
    one = _registry().Quantity(Fraction(1), name).to_base_units()
    return Fraction(one.magnitude), tuple(
        int(one.dimensionality[base]) for base in ("[length]", "[mass]", "[time]")
    )


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)
