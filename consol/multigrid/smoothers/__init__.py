"""The smoothers for assembled matrices. A new one is a module here and an entry in `solver.SMOOTHERS`.

All work on the saddle-point system of a `SparseLevel`:

    [ A   B' ] [u]   [f]
    [ B  -C  ] [p] = [g]

Oosterlee and Gaspar (2008), Multigrid relaxation methods for systems of saddle point type, survey them.
"""

import difflib
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from pydantic import ValidationError

from consol.case.schema import solver
from consol.discretization.sparse_level import SparseLevel
from consol.errors import CaseError
from consol.multigrid.smoothers.interface import Relax, Smoother
from consol.problem.grid.tensor import AXIS_NAMES

SMOOTHERS: dict[str, type[Smoother]] = {
    name: pkgutil.resolve_name(f"{__name__}.{place}") for name, place in solver.SMOOTHERS.items()
}

SmootherChoice = str | Callable[..., Relax] | None
"""A smoother's name, the user's own `setup(level, **options)`, or None for the default."""

# Unlike the papers' smoothers, these also cope with the huge lambda of secondary consolidation.
_VERTEX_DEFAULT: dict[str, Any] = {"boxes": "cell", "damping": 1.0, "planes": True}


def default_smoother(layout: str) -> str:
    return "schur" if layout == "staggered" else "vanka-line"


def check_smoother(
    smoother: SmootherChoice, options: Mapping[str, Any] | None, layout: str, dimension: int
) -> None:
    """Raise CaseError unless the smoother takes these options and works on this layout."""
    build_smoother(smoother, options, layout, dimension)


def build_smoother(
    smoother: SmootherChoice, options: Mapping[str, Any] | None, layout: str, dimension: int
) -> Callable[[SparseLevel], Relax]:
    """Return the function that prepares the chosen smoother for a level, or raise CaseError."""
    options = dict(options or {})
    if smoother is None:
        smoother = default_smoother(layout)
        options = options if layout == "staggered" else _VERTEX_DEFAULT | options
    if not isinstance(smoother, str):
        return _own(smoother, options)
    if smoother not in SMOOTHERS:
        raise CaseError.at("solver.smoother", f"found {smoother!r}; {_choices(smoother, SMOOTHERS)}")
    method = SMOOTHERS[smoother]
    if layout not in method.layouts:
        fitting = ", ".join(name for name, other in SMOOTHERS.items() if layout in other.layouts)
        raise CaseError.at(
            "solver.smoother",
            f"{smoother!r} does not work on the {layout} discretization, because it needs "
            f"{method.needs}" + (f"; use one of {fitting}" if fitting else ""),
        )
    if dimension < method.least_dimension:
        raise CaseError.at(
            "solver.smoother",
            f"{smoother!r} needs at least {method.least_dimension} axes, and this case has "
            f"{dimension}; 'vanka-line' solves a column whole",
        )
    try:
        chosen = method(**options)
    except ValidationError as error:
        raise _bad_option(smoother, error) from None
    if not set(options.get("axes") or "") <= set(AXIS_NAMES[dimension]):
        raise CaseError.at(
            "solver.smoother_options.axes",
            f"found {options['axes']!r}, but this grid has the axes {AXIS_NAMES[dimension]!r}",
        )
    return chosen


def _choices(found: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(found, list(known), n=1)
    return (f"did you mean {nearest[0]!r}? " if nearest else "") + f"choose from {', '.join(known)}"


def _bad_option(smoother: str, error: ValidationError) -> CaseError:
    fault, known = error.errors()[0], SMOOTHERS[smoother].model_fields
    name = str(fault["loc"][0])
    key = f"solver.smoother_options.{name}"
    if name in known:
        return CaseError.at(
            key, f"found {fault['input']!r}; for {smoother!r}, {fault['msg'][0].lower()}{fault['msg'][1:]}"
        )
    if not known:
        return CaseError.at(key, f"{smoother!r} takes no options")
    return CaseError.at(key, f"{smoother!r} has no such option; {_choices(name, known)}")


def _own(setup: Callable[..., Relax], options: dict[str, Any]) -> Callable[[SparseLevel], Relax]:
    """Return the user's own smoother with its options bound, and with checks of its signature."""
    contract = "a smoother of your own is a function setup(level, **options) that returns relax(x, b)"
    try:
        inspect.signature(setup).bind(None, **options)
    except TypeError as error:
        raise CaseError.at("solver.smoother", f"{error}; {contract}") from None
    prepare = partial(setup, **options)

    def checked(level: SparseLevel) -> Relax:
        relax: object = prepare(level)
        if not callable(relax):
            raise CaseError.at("solver.smoother", f"it returned {relax!r}; {contract}")
        return relax

    return checked
