import re

import numba
import pytest

from consol.kernels.linking import SelfContained


@numba.njit
def factorial(n):
    """Recursive, so that it cannot be inlined away."""
    return 1.0 if n < 2 else n * factorial(n - 1) + 0 * factorial(n - 2)


@pytest.mark.parametrize(
    ("options", "linkage"), [({}, "linkonce_odr"), ({"pipeline_class": SelfContained}, "internal")]
)
def test_no_other_copy_can_stand_in_for_a_called_function(options, linkage):
    caller = numba.njit(**options)(lambda n: factorial(n) + 1)
    assert caller(5) == 121
    (code,) = caller.inspect_llvm().values()
    assert re.findall(r"^define (\w+) [^@]*@\S*factorial", code, re.MULTILINE) == [linkage]
