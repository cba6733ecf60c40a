"""The base class of the smoothers, and the types of their options."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from consol.arrays import Array
from consol.discretization.sparse_level import SparseLevel

Relax = Callable[[Array, Array], None]
"""`relax(x, b)` makes one smoothing step on `matrix x = b`, in place."""

Damping = Annotated[float, Field(gt=0, lt=2)]
Count = Annotated[int, Field(ge=1)]
Tolerance = Annotated[float, Field(gt=0, lt=1)]
Order = Literal["lexicographic", "red-black"]
LineOrder = Literal["lexicographic", "zebra"]
Axes = Annotated[str, Field(pattern="^[xyz]+$")]

SYSTEMS = ("staggered", "staggered-vertex", "collocated")


class Smoother(BaseModel):
    """A smoothing method for assembled levels. Its fields are its keys in `solver.smoother_options`.

    Examples
    --------
    Damped Jacobi, applied to the roughest error of a Laplace equation with three points:

    >>> import numpy as np
    >>> from types import SimpleNamespace
    >>> class Jacobi(Smoother):
    ...     damping: Damping = 0.5
    ...
    ...     def __call__(self, level):
    ...         gain = self.damping / level.matrix.diagonal()
    ...
    ...         def relax(x, b):
    ...             x += gain * (b - level.matrix @ x)
    ...
    ...         return relax
    >>> level = SimpleNamespace(matrix=np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 2]]))
    >>> relax, error = Jacobi()(level), np.array([1.0, -1, 1])
    >>> relax(error, np.zeros(3))
    >>> error.tolist()
    [0.25, 0.0, 0.25]
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    layouts: ClassVar[tuple[str, ...]] = (*SYSTEMS, "scalar")
    """The values of `SparseLevel.layout` on which it works."""
    needs: ClassVar[str] = "a grid of boxes"
    """What the other layouts lack, to end the sentence "it needs ..."."""
    least_dimension: ClassVar[int] = 1

    @abstractmethod
    def __call__(self, level: SparseLevel) -> Relax:
        """Prepare the smoother for one level. A cycle does so whenever the step changes.

        Parameters
        ----------
        level : SparseLevel
            The matrix and its unknowns, in the discretization's own units.

        Returns
        -------
        Relax
            The function `relax(x, b)` that makes one smoothing step in place.
        """
