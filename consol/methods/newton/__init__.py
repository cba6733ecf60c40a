"""Newton's method for a step of soft ground on the staggered grid.

With r the residual of the step's equations and J the tangent, an iteration solves and moves by

    J change = r(state),    state += share change

It is an inexact Newton method (Dembo, Eisenstat and Steihaug 1982, SIAM Journal on Numerical Analysis 19):
GCR with the multigrid cycle solves for the change only roughly.

| module | job |
| --- | --- |
| `equations` | r and J |
| `line_search` | the share |
| `loop` | the iterations, and when they end |
| `continuation` | a step that the loop cannot take at once, in parts |
"""
