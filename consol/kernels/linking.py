"""Makes a kernel give the same bits whether it was just compiled or loaded from the cache.

numba optimises a called function once more inside each caller, which may reorder its sums. But it
leaves that copy a weak symbol, so that the caller runs whichever copy the process met first.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.compiler import Compiler


class SelfContained(Compiler):  # type: ignore[misc]
    """numba's usual pipeline, but a kernel always calls its own copies."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None:
            library = target.codegen().create_library("kernel")
            library.enable_object_caching()
            _hide_copies(library)
        super().__init__(typing, target, library, *others)


def _hide_copies(library: Any) -> None:
    optimize = library._optimize_final_module

    def optimize_and_hide() -> None:
        optimize()
        for function in library.get_defined_functions():
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal

    library._optimize_final_module = optimize_and_hide
