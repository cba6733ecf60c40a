"""`consol lfa`: smoothing and two-grid factors by local Fourier analysis."""

from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import typer

from consol.cli.console import say, table
from consol.errors import CaseError

if TYPE_CHECKING:
    from consol.studies.lfa import Factors

_COLUMNS = ["omega", "smoothing", "two-grid"]


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def lfa(
    smoother: Annotated[
        str | None,
        _option("--smoother", "NAME", "uzawa (default), dgs, jacobi, lexicographic, symmetric or red-black."),
    ] = None,
    dimension: Annotated[int | None, _option("--dimension", "D", "1, 2 (default) or 3.")] = None,
    spacing: Annotated[
        str | None, _option("--spacing", "H,H", "Cell widths: one, or one for each axis (1/256).")
    ] = None,
    sweeps: Annotated[str | None, _option("--sweeps", "N,N", "Sweeps before and after (1,0).")] = None,
    omega: Annotated[float | None, _option("--omega", "X", "The relaxation parameter.")] = None,
    discretization: Annotated[
        str | None, _option("--discretization", "NAME", "Uzawa: staggered-vertex (default) or collocated.")
    ] = None,
    kappa: Annotated[float | None, _option("--kappa", "X", "Uzawa: mobility times step (1).")] = None,
    lame_lambda: Annotated[float | None, _option("--lambda", "X", "Uzawa: Lamé's lambda (12500).")] = None,
    shear_modulus: Annotated[float | None, _option("--mu", "X", "Uzawa: the shear modulus (8333).")] = None,
    prolongation: Annotated[
        str | None, _option("--prolongation", "NAME", "Uzawa: linear (default) or transpose.")
    ] = None,
) -> None:
    """Predict smoothing and two-grid factors by Fourier analysis.

    Without options, prints the standard smoothers, and Uzawa's beside the published factors.
    """
    general = _given(spacing=_spacing(spacing, dimension), sweeps=_sweeps(sweeps), omega=omega)
    biot = _given(
        discretization=discretization and discretization.lower(),
        kappa=kappa,
        lame_lambda=lame_lambda,
        shear_modulus=shear_modulus,
        prolongation=prolongation and prolongation.lower(),
    )
    if smoother is None and not general and not biot:
        _survey()
        return
    name = "uzawa" if smoother is None else smoother.lower()
    say(table([["smoother", *_COLUMNS], [name, *_cells(_analyse(name, general, biot))]]))


def _analyse(name: str, general: dict[str, Any], biot: dict[str, Any]) -> Factors:
    from consol.studies.lfa import SMOOTHERS, dgs, laplace, uzawa

    if name not in SMOOTHERS:
        raise CaseError(f"--smoother: found {name!r}; give one of {', '.join(SMOOTHERS)}")
    if name == "uzawa":
        return uzawa(**general, **biot)
    if biot:
        raise CaseError(
            f"--discretization, --kappa, --lambda, --mu and --prolongation belong to uzawa, not to {name}"
        )
    return dgs(**general) if name == "dgs" else laplace(name, **general)


def _survey() -> None:
    from consol.studies.lfa.survey import LUO, textbook

    rows = [["equation", "smoother", "dimension", *_COLUMNS]]
    rows += [[equation, name, str(axes), *_cells(factors)] for equation, name, axes, factors in textbook()]
    say(f"One sweep on square cells\n\n{table(rows)}\n")
    rows = [["discretization", "1/h", "kappa", "sweeps", "prolongation", *_COLUMNS, "published", "table"]]
    for setup in LUO:
        cells = ",".join(f"{1 / width:g}" for width in setup.spacing)
        given = [setup.discretization, cells, f"{setup.kappa:g}", "{},{}".format(*setup.sweeps)]
        rows.append(
            [*given, setup.prolongation, *_cells(setup.analyse()), f"{setup.two_grid:.2f}", setup.table]
        )
    say(f"Uzawa for Biot's equations, beside the two-grid factors of Luo et al.\n\n{table(rows)}")


def _cells(factors: Factors) -> list[str]:
    return [
        f"{factors.omega:.4g}",
        *(f"{x:.3f}" if x < 1000 else f"{x:.3g}" for x in (factors.smoothing, factors.two_grid)),
    ]


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _sweeps(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.strip("[]() ").split(",")]
    except ValueError:
        raise CaseError(f"--sweeps: found {text!r}; give two counts, like 1,1") from None


def _spacing(text: str | None, dimension: int | None) -> list[float] | None:
    if text is None and dimension is None:
        return None
    if dimension not in (None, 1, 2, 3):
        raise CaseError(f"--dimension: found {dimension}; give 1, 2 or 3")
    parts = ("1/256" if text is None else text).strip("[]() ").split(",")
    try:
        widths = [float(Fraction(part) if "/" in part else part) for part in parts]
    except ValueError, ArithmeticError:
        raise CaseError(f"--spacing: found {text!r}; give cell widths, like 1/128,1/64") from None
    if len(widths) > 1 and dimension not in (None, len(widths)):
        raise CaseError(f"--spacing: found {len(widths)} widths for --dimension {dimension}")
    return widths if len(widths) > 1 else widths * (dimension or 2)
