"""Where the laws' parameters and internal variables lie in arrays, and how kernels read and write them.

Both arrays have the shape (x, field, y, z) of a staggered vector, in a column too. An index
`at = (i, j, k)` stands for WIDTH cells along z, and `own` is positive in those that follow the law at hand.
All laws share the same fields, each in its own cells.

| array | fields |
| --- | --- |
| parameters | the number of the cell's `Law`, and then its `Parameters` |
| internal variables | the first four of `Internal`; the effective stress; any others, backwards |

Checkpoints store the second array as it is. Its stress is positive in tension, in the solver's unit. The
normal stresses go by axis, absent axes last, and the shear of the axes a and b is at SHEAR + a + b - 1.
"""

from collections.abc import Callable
from typing import Any

from consol.arrays import Array
from consol.kernels.compiling import inlined
from consol.kernels.elementary import where
from consol.kernels.lanes import Lanes, load, magnitude, store

Index = tuple[int, int, int]
FieldReader = Callable[[Array, Index, Lanes], Any]

LAW, FIRST_PARAMETER = range(2)
NORMAL, SHEAR = 4, 7


def internal_field(n: int) -> int:
    """Return the field of a law's internal variable number n. A negative one counts from the end."""
    return n if n < NORMAL else NORMAL - 1 - n


@inlined
def cells_of_law(parameters: Array, law: int, at: Index) -> Lanes:
    """Return lanes that are positive in the cells that follow a law."""
    return 0.5 - magnitude(load(parameters, (at[0], LAW, at[1], at[2]), parameters) - law)


@inlined
def write(array: Array, field: int, at: Index, own: Lanes, values: Lanes) -> None:
    """Write one field in the law's own cells."""
    index = at[0], field, at[1], at[2]
    store(array, index, where(own, values, load(array, index, array)))


def _tuple_reader(fields: tuple[int, ...]) -> FieldReader:
    """Return a compiled function that reads fields into a tuple, which numba can build only by recursion."""
    first = fields[0]

    @inlined
    def read_first(array: Array, at: Index, own: Lanes) -> tuple[Lanes]:
        field = first if first >= 0 else array.shape[1] + first
        return (where(own, load(array, (at[0], field, at[1], at[2]), array), 0.0),)

    if len(fields) == 1:
        return read_first
    read_others = _tuple_reader(fields[1:])

    @inlined
    def read(array: Array, at: Index, own: Lanes) -> Any:
        return read_first(array, at, own) + read_others(array, at, own)

    return read


def _reader(kind: Any, field: Callable[[int], int]) -> FieldReader:
    read_values = _tuple_reader(tuple(map(field, range(len(kind._fields)))))

    @inlined
    def read(array: Array, at: Index, own: Lanes) -> Any:
        return kind(*read_values(array, at, own))

    return read


def readers(law: Any) -> tuple[FieldReader, FieldReader]:
    """Return compiled functions of `(array, at, own)` that read a law's `Parameters` and its `Internal`."""
    return _reader(law.Parameters, lambda n: FIRST_PARAMETER + n), _reader(law.Internal, internal_field)


_compiled_internal_field = inlined(internal_field)


@inlined
def write_internal(array: Array, at: Index, own: Lanes, internal: Any) -> None:
    """Write a law's `Internal` in its own cells."""
    for n in range(len(internal)):
        field = _compiled_internal_field(n)
        write(array, field if field >= 0 else array.shape[1] + field, at, own, internal[n])
