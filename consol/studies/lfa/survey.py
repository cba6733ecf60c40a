"""The standard analyses, beside the factors that Luo et al. publish for them."""

from collections.abc import Iterator
from dataclasses import dataclass

from consol.studies.lfa import WIDTH, Factors, dgs, laplace, uzawa
from consol.studies.lfa.methods import LAPLACE_SWEEPS


@dataclass(frozen=True)
class Published:
    """A set-up of the Uzawa smoother, and its published two-grid factor."""

    table: str
    discretization: str
    kappa: float
    sweeps: tuple[int, int]
    two_grid: float
    spacing: tuple[float, ...] = (WIDTH, WIDTH)
    prolongation: str = "linear"

    def analyse(self) -> Factors:
        return uzawa(
            self.discretization, self.spacing, self.kappa, self.sweeps, prolongation=self.prolongation
        )


_CUBE = (WIDTH,) * 3
LUO = (
    Published("2", "staggered-vertex", 1, (1, 0), 0.60),
    Published("2", "staggered-vertex", 1e-6, (1, 0), 0.60),
    Published("2", "staggered-vertex", 1e-10, (1, 0), 0.48),
    Published("2", "staggered-vertex", 0, (1, 0), 0.61),
    Published("2", "staggered-vertex", 0, (1, 0), 0.61, prolongation="transpose"),
    Published("4", "staggered-vertex", 1, (1, 0), 0.71, _CUBE),
    Published("4", "staggered-vertex", 0, (2, 2), 0.12, _CUBE),
    Published("7", "collocated", 1e-3, (1, 0), 0.60),
    Published("7", "collocated", 1e-3, (1, 1), 0.36),
    Published("7", "collocated", 1e-8, (1, 1), 0.35),
    Published("A1", "staggered-vertex", 1e-6, (1, 1), 0.67, (1 / 128, 1 / 64)),
    Published("A2", "collocated", 1e-6, (1, 1), 0.67, (1 / 128, 1 / 256)),
)


def textbook() -> Iterator[tuple[str, str, int, Factors]]:
    """Yield the equation, the smoother, the dimension and the factors of one sweep on square cells."""
    for dimension in (2, 3):
        for name in LAPLACE_SWEEPS:
            yield "Laplace", name, dimension, laplace(name, (1,) * dimension)
    yield "Stokes", "dgs", 2, dgs()
