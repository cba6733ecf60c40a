"""The default discretization: pressures in cells, and each displacement on the faces normal to it."""

from consol.discretization.staggered.system import Staggered

__all__ = ["Staggered"]
