"""What each symbol in a unit stands for."""

from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from consol.errors import CaseError

Meaning = tuple[Fraction, tuple[int, ...]]

_BASES = ("[length]", "[mass]", "[time]")


@lru_cache(maxsize=256)
def meaning(symbol: str) -> Meaning:
    """The symbol's size in SI, and its powers of m, kg and s."""
    import pint

    try:
        one = _registry().Quantity(Fraction(1), _registry().get_name(symbol)).to_base_units()
    except pint.PintError:
        raise CaseError(f"'{symbol}' is not a known unit") from None
    return Fraction(one.magnitude), tuple(int(one.dimensionality[base]) for base in _BASES)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)
