"""Runs the parts of a pass on numba's threads.

`prange` would do, but it optimises the loop's body three more times, which took half of all compiling.
Here one copy of the body serves any number of threads, so that they all give the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD, _BYTES = cgutils.intp_t, cgutils.voidptr_t
# What numba's thread pools call: the start and the count of some items, their stride, and our own data.
_TASK = ir.FunctionType(ir.VoidType(), [_WORD.as_pointer(), _WORD.as_pointer(), _WORD.as_pointer(), _BYTES])
_POOL = ir.FunctionType(ir.VoidType(), [_TASK.as_pointer(), *_TASK.args, _WORD, _WORD, _WORD])


def _task(context: Any, module: Any, compiled: Any, packed: Any) -> Any:
    """Return an LLVM function that calls the compiled one for some parts, with the packed arguments."""
    task = ir.Function(module, _TASK, module.get_unique_name("parts"))
    task.linkage = "internal"
    task.attributes.add("noinline")
    builder, (first, count, _, data) = ir.IRBuilder(task.append_basic_block()), task.args
    *arguments, parts = cgutils.unpack_tuple(
        builder, builder.load(builder.bitcast(data, packed.as_pointer()))
    )
    with cgutils.for_range(builder, builder.load(count)) as loop:
        part = builder.add(builder.load(first), loop.index)
        context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, [*arguments, part, parts]
        )
    builder.ret_void()
    return task


def _in_parts(typing: Any, function: Any, arguments: Any, parts: Any) -> Any:
    """Call `function(*arguments, part, parts)` for each part, each on a thread. It must not raise."""
    wanted = function.get_call_type(typing, (*arguments, types.intp, types.intp), {})

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled, count = function.dispatcher.overloads[wanted.args], values[2]
        context.add_linking_libs([compiled.library])
        given = zip(cgutils.unpack_tuple(builder, values[1]), arguments, wanted.args, strict=False)
        packed = cgutils.make_anonymous_struct(builder, [*(context.cast(builder, *g) for g in given), count])
        task = _task(context, builder.module, compiled, packed.type)
        words = [cgutils.alloca_once_value(builder, word) for word in (_WORD(0), count, _WORD(1))]
        job = [*words, builder.bitcast(cgutils.alloca_once_value(builder, packed), _BYTES)]
        with builder.if_else(builder.icmp_signed("==", count, _WORD(1))) as (alone, together):
            with alone:
                builder.call(task, job)
            with together:
                pool = cgutils.get_or_insert_function(builder.module, _POOL, "numba_parallel_for")
                threads = cgutils.get_or_insert_function(
                    builder.module, ir.FunctionType(ir.IntType(32), []), "get_num_threads"
                )
                builder.call(
                    pool, [task, *job, _WORD(0), _WORD(1), builder.sext(builder.call(threads, []), _WORD)]
                )
        return context.get_dummy_value()

    return types.none(function, arguments, types.intp), generate


in_parts: Any = intrinsic(_in_parts)
