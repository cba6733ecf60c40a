"""The problems on which orders are measured, all on the unit box and in their own units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from consol.arrays import Array
from consol.case import FACE_AXES, Case, load_case

GRADING = 8.0
"""How much wider the cells of a graded axis are at its low end than at its high end."""

_SOIL = {"lame_lambda": 600.0, "shear_modulus": 200.0, "mobility": 1e-3}
_COMPRESSIBLE = _SOIL | {"biot_coefficient": 0.8, "storage": 4e-4}
_CLAY = {"unit_weight": 9810, "compression_ratio": 0.15, "recompression_ratio": 0.015, "ocr": 1, "cv": 1.0}
_LOAD = {"pressure": 1.0}


@dataclass(frozen=True)
class Setup:
    solution: str
    axes: str
    cells: tuple[int, ...]
    """Along an axis, for the orders in space."""
    steps_per_cell: int
    """Enough for the error in time to be a small part of that in space."""
    fine: Mapping[str, int]
    """A grid on which the error in space is a small part of that in time, for the orders in time."""

    def case(self, cells: Mapping[str, int], graded: bool, overrides: Mapping[str, Any]) -> Case:
        domain = {f"{axis}_lines": _lines(count, graded) for axis, count in cells.items()}
        faces = [face for face, axis in FACE_AXES.items() if axis in cells]
        middle = float(_lines(2, graded)[1])
        document = {
            "domain": domain | {"axisymmetric": self.solution == "de-leeuw"},
            "exact": {"solution": self.solution},
            "solver": {"tolerance": 1e-7},
            **_tables(self.solution, faces, middle if graded else 0.25),
        }
        return load_case(document, overrides)


def _lines(cells: int, graded: bool) -> Array:
    even = np.linspace(0, 1, cells + 1)
    return np.asarray((1 - GRADING**-even) / (1 - 1 / GRADING)) if graded else even


def _tables(solution: str, faces: list[str], well: float) -> dict[str, Any]:
    """Return the case's tables for an exact solution.

    A well lies on a vertex of every grid of a series, so that its error has one pattern.
    """

    def everywhere(support: str, drainage: str) -> dict[str, dict[str, Any]]:
        return {face: {"support": support, "drainage": drainage} for face in faces}

    squeezed = everywhere("roller", "sealed")
    for axis, face in enumerate(faces[1::2]):
        squeezed[face]["displacement"] = (-1e-3 * (axis + 1) * np.eye(len(faces) // 2)[axis]).tolist()
    tables: dict[str, dict[str, Any]] = {
        "terzaghi": {"material": _SOIL, "load": _LOAD, "time": {"end": 0.1}},
        "secondary": {"material": _SOIL | {"secondary_viscosity": 50.0}, "load": _LOAD, "time": {"end": 0.1}},
        "davis-raymond": {
            "material": _CLAY,
            "ground": {"surcharge": 5e4},
            "load": {"pressure": 1.5e5},
            "time": {"end": 0.1},
        },
        "sponge": {"material": _SOIL, "boundary": squeezed, "time": {"start": 0.02, "end": 0.06}},
        "mandel": {
            "material": _COMPRESSIBLE,
            "boundary": {
                "right": {"support": "free", "drainage": "drained"},
                "bottom": {"support": "roller"},
                "top": {"drainage": "sealed"},
            },
            "load": _LOAD | {"rigid": True},
            "time": {"end": 0.1},
        },
        "de-leeuw": {
            "material": _COMPRESSIBLE,
            "boundary": everywhere("roller", "sealed")
            | {"right": {"support": "free", "drainage": "drained"}},
            "load": _LOAD | {"face": "right"},
            "time": {"end": 0.1},
        },
        "barry-mercer": {
            "material": _SOIL,
            "boundary": everywhere("tangent-fixed", "drained"),
            "source": {"at": [well, well], "rate": 1e-3},
            "time": {"end": 0.05},
        },
        "manufactured": {
            "material": _COMPRESSIBLE | {"secondary_viscosity": 100.0},
            "boundary": everywhere("fixed", "drained"),
            "time": {"end": 0.4},
        },
    }
    return tables[solution]


SETUPS = {
    setup.solution: setup
    for setup in (
        Setup("terzaghi", "z", (16, 32, 64), 8, {"z": 2048}),
        Setup("sponge", "xyz", (6, 12, 24), 2, {"z": 1024}),
        Setup("mandel", "xz", (8, 16, 32), 8, {"x": 1024, "z": 1}),
        Setup("de-leeuw", "xz", (8, 16, 32), 8, {"x": 1024, "z": 1}),
        Setup("barry-mercer", "xz", (16, 32, 64), 2, {"x": 16, "z": 16}),
        Setup("secondary", "z", (16, 32, 64), 8, {"z": 2048}),
        Setup("manufactured", "xz", (8, 16, 32), 4, {"z": 2048}),
        Setup("davis-raymond", "z", (128, 256, 512), 2, {"z": 2048}),
    )
}
