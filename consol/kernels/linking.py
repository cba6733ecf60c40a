"""Makes a kernel give the same bits whether it was just compiled or loaded from the cache.

numba optimises a called function once more inside each caller, which may reorder its sums. But it
leaves that copy a weak symbol, so that the caller runs whichever copy the process met first.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba import _dynfunc
from numba.core.compiler import Compiler


class SelfContained(Compiler):  # type: ignore[misc]
    """numba's usual pipeline, except that a kernel always calls its own copies of other functions."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None:
            library = target.codegen().create_library("kernel")
            library.enable_object_caching()
            _hide_copies(library)
        super().__init__(typing, target, library, *others)


class OnlyLinked(Compiler):  # type: ignore[misc]
    """The pipeline for functions that only kernels call. It leaves making machine code to those kernels."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = target.codegen().create_library("part")
        super().__init__(typing, target, library, *others)
        target, usual = self.state.targetctx, self.state.targetctx.get_executable

        def executable(of: Any, function: Any, environment: Any) -> Any:
            if of is not library:
                return usual(of, function, environment)
            # numba knows a function by this object, and never calls it.
            return _dynfunc.make_function(
                function.lookup_module(), function.qualname, "", 0, environment, (of,)
            )

        def finalize() -> None:
            library._finalize_dynamic_globals()
            library._finalized = True

        target.get_executable, library._finalize_final_module = executable, finalize


def _hide_copies(library: Any) -> None:
    optimize = library._optimize_final_module

    def optimize_and_hide() -> None:
        optimize()
        for function in library.get_defined_functions():
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal

    library._optimize_final_module = optimize_and_hide
