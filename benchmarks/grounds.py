"""The cases that are timed, on any grid, in 2D or 3D."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import consol

NAMES = ("footing", "layered", "graded", "weibull")


def _footing(axes: str) -> dict[str, Any]:
    sides = ["left", "right", "front", "back"][: 2 * len(axes)]
    return {
        "domain": {axis: [-32, 32] for axis in axes} | {"z": [0, 64]},
        "material": [{"young_modulus": 3e4, "poisson_ratio": 0.45, "mobility": 1e-4}],
        "boundary": {side: {"support": "free", "drainage": "drained"} for side in sides}
        | {"bottom": {"drainage": "drained"}},
        "load": [{"pressure": 0.1} | {axis: [-16, 16] for axis in axes}],
        "time": {"end": 0.5},
    }


def _layered(axes: str) -> dict[str, Any]:
    layers = [([8, 10], 3e7, 0.3, 1e-9), ([3, 8], 2e6, 0.35, 1e-13), ([0, 3], 5e7, 0.25, 1e-11)]
    return {
        "domain": {axis: [0, 20] for axis in axes} | {"z": [0, 10]},
        "material": [
            dict(zip(("z", "young_modulus", "poisson_ratio", "mobility"), row, strict=True)) for row in layers
        ],
        "load": [{"pressure": 1e5, "x": [0, 4]}],
        "time": {"end": 1e6},
    }


def ground(name: str, cells: Sequence[int], steps: int) -> consol.Case:
    """`graded` is the footing on cells that grow thirtyfold away from the middle of the top."""
    axes = "xy"[: len(cells) - 1]
    case = _layered(axes) if name == "layered" else _footing(axes)
    case["domain"]["cells"] = list(cells)
    if name == "graded":
        half, depth = (np.r_[0, np.cumsum(np.geomspace(1, 30, n))] for n in (cells[0] // 2, cells[-1]))
        across = 32 * np.r_[-half[:0:-1], half] / half[-1]
        case["domain"] = {f"{axis}_lines": across for axis in axes} | {
            "z_lines": 64 - 64 * depth[::-1] / depth[-1]
        }
    if name == "weibull":
        for key in "young_modulus", "mobility":
            case["material"][0][key] = {
                "distribution": "weibull",
                "shape": 3,
                "mean": case["material"][0][key],
            }
    case["time"] = {"end": steps * case["time"]["end"], "steps": steps, "scheme": "implicit-euler"}
    return consol.load_case(case)
