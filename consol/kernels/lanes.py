"""A SIMD vector type for numba: several neighbouring values that act as one number.

Each value is a lane. LLVM gives up on vectorising a stencil that updates its own array. With `Lanes` a kernel
reads like scalar code and is vectorised by construction, and LLVM splits it to fit any processor. Nothing
here checks bounds, and every array must be C-contiguous.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# The processor's features that numba compiles for. They are part of a cached kernel's name.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 16 if "+avx512f" in _FEATURES else 8
"""The number of lanes: one register of float32. More would spill the stencil's values, and pad rows more."""

Lanes = Any
"""The annotation for WIDTH floats. In arithmetic with a scalar they keep their precision."""

_INDEX = ir.IntType(32)
_LANE_NUMBERS = ir.VectorType(_INDEX, WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's type for WIDTH values of one precision."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba to hold lanes in an LLVM vector."""

    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


def _instruction(function: Callable[..., Any]) -> Any:
    """Make a numba intrinsic of a function that maps argument types to a signature and a code generator."""
    return intrinsic(function)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: _LanesType) -> Any:
    vector = context.get_value_type(target)
    if not isinstance(source, _LanesType):
        scalar = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(vector(None), scalar, _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
    if source == target:
        return value
    return (builder.fpext if target.dtype == types.float64 else builder.fptrunc)(value, vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    """Return the address of `array[index]`, where those are the first two arguments."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    indices = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in indices]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, context.get_value_type(pointee).as_pointer())


def _read(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any, constant: bool) -> Any:
    value = builder.load(_address(context, builder, signature, arguments, kind), align=4)
    if constant:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _call_named(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    suffix = f"v{WIDTH}f{32 if arguments[-1].type.element == ir.FloatType() else 64}"
    return _call_named(builder, f"{name}.{suffix}", result, *arguments)


@_instruction
def load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """Return the lanes from `array[index]` on, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = _LanesType(array.dtype)
        value = _read(context, builder, signature, arguments, stored, constant=False)
        return _convert(context, builder, value, stored, signature.return_type)

    return _LanesType(like.dtype)(array, index, like), generate


@_instruction
def lookup(_: Any, array: Any, index: Any) -> Any:
    """Return lanes of an array that the kernel never writes, so that LLVM may move the read out of loops."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read(context, builder, signature, arguments, signature.return_type, constant=True)

    return _LanesType(array.dtype)(array, index), generate


@_instruction
def entry(_: Any, array: Any, index: Any) -> Any:
    """Return one value of an array that the kernel never writes, as `lookup` does lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read(context, builder, signature, arguments, array.dtype, constant=True)

    return array.dtype(array, index), generate


@_instruction
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes into the array from `array[index]` on, in the array's precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = _LanesType(array.dtype)
        address = _address(context, builder, signature, arguments, stored)
        builder.store(_convert(context, builder, arguments[2], value, stored), address, align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@_instruction
def spread(_: Any, scalar: Any, like: Any) -> Any:
    """Return the scalar in every lane, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], scalar, signature.return_type)

    return _LanesType(like.dtype)(scalar, like), generate


def _permute(builder: Any, low: Any, high: Any, offsets: Any) -> Any:
    """Pick lanes by their offsets from two consecutive registers of float32."""
    if WIDTH == 16:
        return _call_named(builder, "llvm.x86.avx512.vpermi2var.ps.512", low.type, low, offsets, high)
    picked = (_call_named(builder, "llvm.x86.avx2.permps", low.type, half, offsets) for half in (low, high))
    return builder.select(builder.icmp_signed("<", offsets, _LANE_NUMBERS([WIDTH] * WIDTH)), *picked)


@_instruction
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """Return the values that lie `offsets` past `array[index]`. The offsets must be below twice WIDTH."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _address(context, builder, signature, arguments, array.dtype)
        vector = context.get_value_type(signature.return_type)
        if array.dtype == types.float32 and "+avx2" in _FEATURES:
            halves = builder.bitcast(start, vector.as_pointer())
            low, high = (builder.load(builder.gep(halves, [_INDEX(half)]), align=4) for half in (0, 1))
            return _permute(builder, low, high, arguments[2])
        result = vector(None)
        for lane in map(_INDEX, range(WIDTH)):
            value = builder.load(builder.gep(start, [builder.extract_element(arguments[2], lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return _LanesType(array.dtype)(array, index, offsets), generate


@_instruction
def larger(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return first(first, second), generate


@_instruction
def reciprocal(_: Any, value: Any) -> Any:
    """Return one over each lane that is positive, and zero in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero, one = (arguments[0].type([number] * WIDTH) for number in (0.0, 1.0))
        positive = builder.fcmp_ordered(">", arguments[0], zero)
        return builder.select(positive, builder.fdiv(one, builder.select(positive, arguments[0], one)), zero)

    return value(value), generate


@_instruction
def lane_sum(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar = arguments[0].type.element
        return _call(builder, "llvm.vector.reduce.fadd", scalar, scalar(0), *arguments)

    return value.dtype(value), generate


@_instruction
def magnitude(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.fabs", arguments[0].type, *arguments)

    return value(value), generate


@_instruction
def root(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.sqrt", arguments[0].type, *arguments)

    return value(value), generate


def _recurrence(direction: int) -> Any:
    def solve(_: Any, factors: Any, terms: Any, before: Any) -> Any:
        """Solve `y[n] = factors[n] * y[n - direction] + terms[n]` over the lanes, by a parallel scan.

        `before` is the y of the previous group of lanes.
        """

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            factors, terms, before = arguments

            def moved(value: Any, by: int, fill: float) -> Any:
                lanes = [n if 0 <= n < WIDTH else WIDTH for n in range(-by, WIDTH - by)]
                return builder.shuffle_vector(value, value.type([fill] * WIDTH), _LANE_NUMBERS(lanes))

            # Each pass doubles the number of lanes that a lane has taken in.
            for by in (direction * 2**n for n in range(WIDTH.bit_length() - 1)):
                terms = builder.fadd(terms, builder.fmul(factors, moved(terms, by, 0.0)))
                factors = builder.fmul(factors, moved(factors, by, 1.0))
            nearest = WIDTH - 1 if direction > 0 else 0
            last = builder.shuffle_vector(before, before, _LANE_NUMBERS([nearest] * WIDTH))
            return builder.fadd(terms, builder.fmul(factors, last))

        return terms(terms, terms, terms), generate

    return _instruction(solve)


recur_upwards, recur_downwards = _recurrence(1), _recurrence(-1)


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Define one of Python's arithmetic operators for lanes, by an LLVM instruction."""

    def result_type(left: Any, right: Any) -> _LanesType | None:
        precisions = [side.dtype for side in (left, right) if isinstance(side, _LanesType)]
        return _LanesType(max(precisions)) if precisions else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = zip(arguments, signature.args, strict=True)
        return getattr(builder, instruction)(
            *(_convert(context, builder, *s, signature.return_type) for s in sides)
        )

    type_callable(function)(lambda _: result_type)
    for sides in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *sides)(generate)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _code)
    _define(getattr(operator, "i" + _name), _code)
