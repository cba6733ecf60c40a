"""What a soil law is given, and what it returns.

A law knows one cell and nothing of the grid. It works in Pa and seconds, and compression is positive.

A step is an elastic predictor and a plastic corrector (Simo and Hughes 1998, Computational Inelasticity).
The law gives its elastic moduli for the step. With them the solver turns the cell's six strains into a
trial stress, which has the mean p and the deviator s. The law then corrects that:

    stress = mean(p, J2) I + scale(p, J2) s,    J2 = s : s / 2

The four derivatives of `mean` and `scale` give the whole tangent, which need not be symmetric. This form
holds any isotropic law that does not depend on Lode's angle, such as Modified Cam-Clay.

What a law defines
------------------
A law is a module with the names below, and `oedometer` is the example to copy. The keys that it takes are
stated in `LAW_TRAITS` of `problem.ground.soil`.

Parameters, Internal
    Named tuples of the cell's constants and of its internal variables. The solver keeps the stress.
at_rest(soil) -> Parameters, Internal, K0
    With numpy, from the `SoftSoil` of the cells that follow the law.
preconsolidation(parameters, internal) -> Pa
    With numpy, for the fields.
nears_failure(parameters, internal, stress) -> booleans
    With numpy, at a `CellStress`. If it marks much of a layer, the run gives `FAILURE_WARNING`. The
    column's solver does not ask.
FAILURE_WARNING
    That warning's text, in which `{material}` stands for the material's name.
MOST_UNLOADING
    The share of a cell's stress that a trial may lose before the step is cut into parts, or `math.inf`.
predict(parameters, old, start, duration) -> Moduli, Internal
    Compiled. The moduli of a step from the `Invariants` at its start, and a guess of the internal variables
    at its end.
correct(parameters, old, guess, step) -> Response, Internal
    Compiled. The stress and the tangent for a `Step`, and the new internal variables.
load_to(parameters, old, start, stress, duration) -> Oedometric, Internal
compress_by(parameters, old, guess, start, strain, duration) -> Oedometric, Internal
    Compiled, and optional. They take a step of any size in an oedometer, from an `OedometerStress` to a
    vertical stress or by a strain. Without them a column goes to the staggered solver.

What stays with the solver
--------------------------
- A shear stress is stored once for each edge, and an edge takes a mean of its four cells' scales. So in 2D
  and 3D the J2 of `step.start` is not exactly the one that the law last returned, and may lie a little
  outside its yield surface. The mean stress is exact. A step of no length and no strain must still move
  nothing; `oedometer.correct` shows one way.
- The solver measures the loss for `MOST_UNLOADING`, since that needs both tensors: it projects the trial on
  the old stress in the elastic compliance. It lets a loss pass that is slight beside the ground's largest
  stress, in `SoftCells.unloads_far`.
- The warnings of tension, large strain and closed pores are the same for all laws.
- The grid and the steps are sized from the compression and recompression ratios, whatever the law.

Writing compiled functions
--------------------------
A compiled function is marked `@inlined`, and each of its values but the duration is `Lanes`: the same
quantity in several cells. It takes its functions from `kernels.elementary` and `kernels.lanes`. Lanes of
cells with another law hold zeros, and what comes of them is dropped, even NaN.

numba reports a mistake in some 200 lines. These are the two usual ones:

| the error has | cause | remedy |
| --- | --- | --- |
| `getitem(Response(...float64...))` | a result's field is a plain 1.0 | `constant(1.0, like)` |
| "All arguments must be Sets" | an `if` compares lanes | `where(a - b, if_above, otherwise)` |
"""

from typing import NamedTuple

from consol.arrays import Array
from consol.kernels.lanes import Lanes


class Moduli(NamedTuple):
    """The isotropic elastic moduli, in Pa."""

    bulk: Lanes
    shear: Lanes


class Invariants(NamedTuple):
    """The mean of an effective stress in Pa, and the second invariant of its deviator in Pa²."""

    mean: Lanes
    j2: Lanes


class Step(NamedTuple):
    """One cell's step."""

    duration: float
    """Its length in seconds, which may be zero."""
    moduli: Moduli
    """Those that `predict` gave."""
    start: Invariants
    """The stress at its start."""
    trial: Invariants
    """That stress plus the moduli times the step's strain."""


class Response(NamedTuple):
    """The stress after a step, and its derivatives by the trial's invariants."""

    mean: Lanes
    """The mean stress, in Pa."""
    scale: Lanes
    """The deviator over the trial's."""
    mean_by_mean: Lanes
    mean_by_j2: Lanes
    scale_by_mean: Lanes
    scale_by_j2: Lanes
    bulk_factor: Lanes
    """The preconditioner's bulk modulus over the elastic one. It is positive, and affects only the speed."""
    shear_factor: Lanes
    """The same for the shear modulus."""


class OedometerStress(NamedTuple):
    """The effective stress in an oedometer, in Pa."""

    vertical: Lanes
    lateral: Lanes


class Oedometric(NamedTuple):
    """The end of a step without lateral strain."""

    strain: Lanes
    """The vertical strain of the step."""
    stress: Lanes
    """The vertical effective stress, in Pa."""
    lateral_stress: Lanes
    tangent: Lanes
    """The derivative of the vertical stress by the strain, in Pa."""


class CellStress(NamedTuple):
    """The effective stress at the centres of cells, in Pa."""

    vertical: Array
    lateral: tuple[Array, Array]
    """The two other normal stresses."""
    shear_squared: Array
    """The shear stresses' part of J2, which is the sum of their squares."""
