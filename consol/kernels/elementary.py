"""Choices, exponentials and logarithms on float64 lanes. LLVM's own would call libm lane by lane.

Both functions split off a power of two, and take a series of the rest:

    exp(x) = 2^n exp(x - n ln 2),    ln(2^n r) = n ln 2 + 2 atanh((r - 1) / (r + 1))
"""

import math
from typing import Any

from llvmlite import ir
from numba import types

from consol.kernels.compiling import inlined
from consol.kernels.lanes import WIDTH, Lanes, _call, _convert, _instruction

_WORDS, _HALF_WORDS = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (64, 32))
_FRACTION_BITS, _BIAS = _WORDS([52] * WIDTH), _WORDS([1023] * WIDTH)
_LN2 = math.log(2)
_LARGEST_POWER = 700.0
# Taylor's series of exp(r) for |r| < 0.35, and of atanh(s) / s in s² for |s| < 0.18; highest power first.
_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_ATANH = tuple(1 / n for n in range(19, 0, -2))


@_instruction
def where(_: Any, test: Any, positive: Any, otherwise: Any) -> Any:
    """Return `positive` in the lanes where `test` is, and else `otherwise`. Either may be a scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [
            _convert(context, builder, *pair, test) for pair in zip(arguments, signature.args, strict=True)
        ]
        return builder.select(builder.fcmp_ordered(">", lanes[0], lanes[0].type(None)), *lanes[1:])

    return test(test, positive, otherwise), generate


@_instruction
def any_positive(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(
            builder.fcmp_ordered(">", arguments[0], arguments[0].type(None)), ir.IntType(WIDTH)
        )
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), generate


@_instruction
def _nearest(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.rint", arguments[0].type, *arguments)

    return value(value), generate


@_instruction
def _power_of_two(_: Any, whole: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = builder.sext(builder.fptosi(arguments[0], _HALF_WORDS), _WORDS)
        return builder.bitcast(builder.shl(builder.add(power, _BIAS), _FRACTION_BITS), arguments[0].type)

    return whole(whole), generate


@_instruction
def _binary_exponent(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = builder.sub(builder.lshr(builder.bitcast(arguments[0], _WORDS), _FRACTION_BITS), _BIAS)
        return builder.sitofp(builder.trunc(power, _HALF_WORDS), arguments[0].type)

    return value(value), generate


@inlined
def constant(value: float, like: Lanes) -> Lanes:
    """Return a number in every lane, in the precision of other lanes."""
    return where(like, value, value)


@inlined
def at_least(value: Lanes, least: float) -> Lanes:
    return where(value - least, value, least)


@inlined
def at_most(value: Lanes, most: float) -> Lanes:
    return where(most - value, value, most)


@inlined
def polynomial(factors: tuple[float, ...], x: Lanes) -> Lanes:
    total = factors[0] * x + factors[1]
    for n in range(2, len(factors)):
        total = total * x + factors[n]
    return total


@inlined
def exp(x: Lanes) -> Lanes:
    """Return the exponential, held between 1e-304 and 1e304."""
    held = at_most(at_least(x, -_LARGEST_POWER), _LARGEST_POWER)
    twos = _nearest(held * (1 / _LN2))
    return polynomial(_EXP, held - twos * _LN2) * _power_of_two(twos)


@inlined
def log(x: Lanes) -> Lanes:
    """Return the natural logarithm of lanes between 1e-305 and 1e305."""
    twos = _binary_exponent(x * math.sqrt(2))
    rest = x * _power_of_two(0 - twos)
    s = (rest - 1) / (rest + 1)
    return twos * _LN2 + 2 * s * polynomial(_ATANH, s * s)
