"""The ways to take a time step, behind the one interface that the driver knows: `method.Method`.

`registry` chooses the method for a case. For the default solver on linear ground, `iterative` builds it from
a `coupled.CoupledSolver`, one of the `preconditioners`, and the stopping rule in `convergence`.
"""
