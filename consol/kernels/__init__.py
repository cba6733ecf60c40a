"""The loops that numba compiles. They take arrays and numbers, and nothing else.

`staggered` is the default solver, `krylov` its outer iteration and `band` its coarsest level. The `sparse`
modules serve the assembled smoothers. `compiling` has the decorators, `lanes` the vector type and `threads`
the parallel loop.

Docstrings name an array's axes, as in (x, field, y, z). An argument `parts` is the number of threads among
which a pass is split. A function with `part` and `parts` does one thread's share.
"""
