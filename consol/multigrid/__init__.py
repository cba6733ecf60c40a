"""Linear solvers: multigrid cycles, their smoothers, and the GCR iteration that accelerates them.

One linear solve is built from the outside in:

- `projection` makes the first guess from earlier solves.
- `gcr` is the outer Krylov iteration. It applies a preconditioner once in each iteration.
- `border` and `deflation` add to that preconditioner the few modes that a cycle misses.
- `cycle` is the preconditioner itself. Its levels are matrix-free (`discretization.staggered.levels`), or
  sparse matrices with one of the `smoothers` (`assembled`).
- The coarsest level is solved by LU, as a sparse matrix (`direct`) or as a band.
"""
