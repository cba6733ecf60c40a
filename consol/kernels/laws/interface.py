"""What a soil law is given, and what it returns.

A law knows one cell and nothing of the grid. It works in Pa and seconds, and compression is positive.

A step is an elastic predictor and a plastic corrector (Simo and Hughes 1998, Computational Inelasticity).
The law gives its elastic moduli for the step. With them the solver turns the cell's six strains into a
trial stress, which has the mean p and the deviator s. The law then corrects that:

    stress = mean(p, J2) I + scale(p, J2) s,    J2 = s : s / 2

The four derivatives of `mean` and `scale` give the whole tangent, which need not be symmetric. This form
holds any isotropic law that does not depend on Lode's angle, such as Modified Cam-Clay.

A law is a module with the names below. `oedometer` is the example to copy.

Parameters, Internal
    Named tuples of the cell's constants and of its internal variables. The solver keeps the stress.
at_rest(soil) -> Parameters, Internal, K0
    With numpy, from the `SoftSoil` of the cells that follow the law.
preconsolidation(parameters, internal) -> Pa
    With numpy, for the fields and the warnings.
predict(parameters, old, time) -> Moduli, Internal
    Compiled. The moduli of a step that lasts `time`, and a guess of the internal variables at its end.
correct(parameters, old, guess, step) -> Response, Internal
    Compiled. The stress and the tangent for a `Step`, and the new internal variables.
load_to, compress_by
    Compiled, and optional. They give the law in an oedometer for a step of any size, which the column's
    solver needs. Without them a column goes to the staggered solver.

A compiled function is marked `@inlined`, and each of its values is `Lanes`: the same quantity in several
cells. So it chooses with `where`, not `if`, and takes its functions from `kernels.elementary` and
`kernels.lanes`. Every field of a result must be lanes too: write a constant as `constant(1.0, like)`.
Lanes of cells with another law hold zeros, and what comes of them is dropped, even NaN.
"""

from typing import NamedTuple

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

    time: float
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


class Oedometric(NamedTuple):
    """The end of a step without lateral strain."""

    strain: Lanes
    """The vertical strain of the step."""
    stress: Lanes
    """The vertical effective stress, in Pa."""
    lateral_stress: Lanes
    tangent: Lanes
    """The derivative of the vertical stress by the strain, in Pa."""
