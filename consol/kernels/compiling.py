"""The decorators that compile kernels, and a clock that leaves out the time of compiling."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import numba
from numba.core import event

from consol.kernels.cache import MISSED, keep_on_disk
from consol.kernels.linking import OnlyLinked, SelfContained

# Not "nnan" or "ninf": a diverging solve must still show as one.
_FAST = {"contract", "reassoc", "nsz", "arcp"}
# Below this, waking a thread costs more than it saves.
_VALUES_PER_THREAD = 30_000


def _cached[F: Callable[..., Any]](function: F, **options: Any) -> F:
    options |= {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": SelfContained}
    compiled = numba.njit(fastmath=_FAST, error_model="numpy", **options)(function)
    keep_on_disk(compiled)
    compile_or_load = compiled.compile

    def prepare(signature: Any) -> Any:
        numba.get_num_threads()  # Loads the pool of threads that the code may link to.
        # The compiler makes millions of objects, and next to no garbage.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return compile_or_load(signature)
        finally:
            if collecting:
                gc.enable()

    compiled.compile = prepare
    return cast(F, compiled)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function at its first call, and keep the result on disk."""
    return _cached(function)


def threaded_kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile like `kernel` a function that may call `threads.in_parts`.

    It cannot allocate memory, and in return it is cheap to call.
    """
    return _cached(function, _nrt=False)


def _plain(kind: Any) -> Any:
    """Return the type without its literal value, or numba would compile anew for each constant."""
    return numba.types.unliteral(kind)


def _part[F: Callable[..., Any]](function: F, **options: Any) -> F:
    private = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "_nrt": False,
        "pipeline_class": OnlyLinked,
    }
    compiled = numba.njit(fastmath=_FAST, error_model="numpy", **private, **options)(function)
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: resolve(tuple(map(_plain, args)), keywords)
    return cast(F, compiled)


def inner[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that only kernels call. It cannot allocate memory, and counts no references."""
    return _part(function)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile like `inner`, and always inline, so that constant arguments such as an axis fold away."""
    return _part(function, forceinline=True)


def pinned[F: Callable[..., Any]](kernel: F) -> F:
    """Return the kernel bound to the argument types of its first call, which must then never change.

    numba's dispatch on the types costs more than a pass over a small level.
    """
    dispatcher: Any = kernel
    target: Callable[..., Any]

    def first(*arguments: Any) -> Any:
        nonlocal target
        result = dispatcher(*arguments)
        compiled = dispatcher.overloads.get(tuple(map(dispatcher.typeof_pyval, arguments)))
        target = compiled.entry_point if compiled else dispatcher
        return result

    target = first
    return cast(F, lambda *arguments: target(*arguments))


def parts_for(values: int) -> int:
    """Return into how many parts, one for each thread, to split a pass over this many values."""
    most = values // _VALUES_PER_THREAD
    return min(int(numba.get_num_threads()), most) if most > 1 else 1


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Adds up the time under numba's compiler lock: compiling, and loading from the cache."""

    def __init__(self) -> None:
        self.depth, self.seconds = 0, 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            self.began = time.perf_counter()

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.began


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)


def working_clock() -> float:
    """Return the seconds on a clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _STOPWATCH.seconds


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, when a kernel in the block first has to be compiled rather than loaded."""

    class Once(event.Listener):  # type: ignore[misc]
        """Passes on the first miss of the cache."""

        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener(MISSED, Once()):
        yield
