"""Quadratic hexahedra in OpenGeoSys: threaded assembly, one Newton step, diagonally scaled BiCGSTAB."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pyvista

from benchmarks.measuring import least_seconds

# The nodes of VTK's quadratic cells, in half cells.
SQUARE = np.array([(0, 0), (2, 0), (2, 2), (0, 2)])
QUAD = np.r_[SQUARE, (SQUARE + np.roll(SQUARE, -1, axis=0)) // 2]
HEXAHEDRON = np.array(
    [
        (*xy, z)
        for nodes, z in [(SQUARE, 0), (SQUARE, 2), (QUAD[4:], 0), (QUAD[4:], 2), (SQUARE, 1)]
        for xy in nodes
    ]
)


def _write_meshes(folder: Path, n: int) -> None:
    corners = 2 * np.array(list(itertools.product(range(n), repeat=3)))
    nodes, cells = np.unique((corners[:, None] + HEXAHEDRON).reshape(-1, 3), axis=0, return_inverse=True)
    numbers = np.zeros([2 * n + 1] * 3, int)
    numbers[tuple(nodes.T)] = np.arange(len(nodes))
    points = nodes * 32 / n - [32, 32, 0]
    meshio.Mesh(points, [("hexahedron20", cells.reshape(-1, 20))]).write(
        folder / "soil.vtu", compression=None
    )
    under_pad = np.all(np.abs(corners[:, :2] + 1 - n) < n / 2, axis=1)
    surfaces = {"base": [(2, 0)], "pad": [(2, 2)], "skin": list(itertools.product(range(3), (0, 2)))}
    for name, faces in surfaces.items():
        owners, quads = [], []
        for axis, side in faces:
            owners.append(
                np.flatnonzero((corners[:, axis] == side * (n - 1)) & (under_pad | (name != "pad")))
            )
            quads.append(
                numbers[tuple((corners[owners[-1], None] + np.insert(QUAD, axis, side, axis=1)).T)].T
            )
        used, local = np.unique(np.concatenate(quads), return_inverse=True)
        data = (
            {"bulk_node_ids": used.astype("u8")},
            {"bulk_element_ids": [np.concatenate(owners).astype("u8")]},
        )
        surface = meshio.Mesh(points[used], [("quad8", local.reshape(-1, 8))], *data)
        surface.write(folder / f"{name}.vtu", compression=None)


def _constants(**values: float) -> dict:
    return {
        "property": [{"name": name, "type": "Constant", "value": value} for name, value in values.items()]
    }


def _variable(name: str, start: str, components: int, order: int, conditions: list[tuple]) -> dict:
    listed = [dict(zip(("mesh", "type", "component", "parameter"), row, strict=True)) for row in conditions]
    shape = {"components": components, "order": order, "initial_condition": start}
    return {"name": name, **shape, "boundary_conditions": {"boundary_condition": listed}}


PROJECT = {
    "meshes": {"mesh": ["soil.vtu", "base.vtu", "skin.vtu", "pad.vtu"]},
    "processes/process": {
        "name": "biot",
        "type": "HYDRO_MECHANICS",
        "integration_order": 3,
        "constitutive_relation": {
            "type": "LinearElasticIsotropic",
            "youngs_modulus": "E",
            "poissons_ratio": "nu",
        },
        "process_variables": {"displacement": "displacement", "pressure": "pressure"},
        "secondary_variables": "",
        "specific_body_force": "0 0 0",
    },
    "media/medium": {
        "phases": {
            "phase": [
                {"type": "AqueousLiquid", "properties": _constants(viscosity=1e-3, density=1)},
                {"type": "Solid", "properties": _constants(density=1)},
            ]
        },
        "properties": _constants(
            Permeability=1e-7, porosity=0.4, biot_coefficient=1, reference_temperature=293
        ),
    },
    "time_loop": {
        "processes/process": {
            "@ref": "biot",
            "nonlinear_solver": "newton",
            "time_discretization/type": "BackwardEuler",
            "convergence_criterion": {"type": "DeltaX", "norm_type": "NORM2", "abstol": 1e9},
            "time_stepping": {
                "type": "FixedTimeStepping",
                "t_initial": 0,
                "t_end": 5,
                "timesteps/pair": {"repeat": 10, "delta_t": 0.5},
            },
        },
        "output": {
            "type": "VTK",
            "prefix": "state",
            "suffix": "{:timestep}",
            "timesteps/pair": {"repeat": 1, "each_steps": 10},
            "variables": "",
        },
    },
    "parameters": {
        "parameter": [
            {"name": name, "type": "Constant", "values": values}
            for name, values in {"E": 3e4, "nu": 0.45, "zero": 0, "rest": "0 0 0", "load": -0.1}.items()
        ]
    },
    "process_variables": {
        "process_variable": [
            _variable(
                "displacement",
                "rest",
                3,
                2,
                [*(("base", "Dirichlet", a, "zero") for a in range(3)), ("pad", "Neumann", 2, "load")],
            ),
            _variable("pressure", "zero", 1, 1, [("skin", "Dirichlet", 0, "zero")]),
        ]
    },
    "nonlinear_solvers/nonlinear_solver": {
        "name": "newton",
        "type": "Newton",
        "max_iter": 5,
        "linear_solver": "krylov",
    },
    "linear_solvers/linear_solver": {
        "name": "krylov",
        "eigen": {
            "solver_type": "BiCGSTAB",
            "precon_type": "DIAGONAL",
            "max_iteration_step": 10000,
            "error_tolerance": 1e-6,
            "scaling": "true",
        },
    },
}


def _fill(element: ElementTree.Element, content: object) -> None:
    if not isinstance(content, dict):
        element.text = str(content)
        return
    for path, children in content.items():
        if path.startswith("@"):
            element.set(path[1:], children)
            continue
        tag, _, rest = path.partition("/")
        for child in children if isinstance(children, list) else [children]:
            _fill(ElementTree.SubElement(element, tag), {rest: child} if rest else child)


def run(cells: int) -> dict[str, float]:
    program, root = Path(sys.executable).with_name("ogs"), ElementTree.Element("OpenGeoSysProject")
    _fill(root, PROJECT)
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*words: str) -> float:
            environment = os.environ | {"OGS_ASM_THREADS": str(os.cpu_count())}
            options = {"cwd": folder, "env": environment, "check": True, "stdout": subprocess.DEVNULL}
            return least_seconds(lambda: subprocess.run([program, *words], **options), 1)

        _write_meshes(Path(folder), cells)
        ElementTree.ElementTree(root).write(Path(folder, "footing.prj"))
        start, whole = seconds("--version"), seconds("-l", "error", "footing.prj")
        state = pyvista.read(Path(folder, "state10.vtu"))
    pressure = float(state["pressure"][state.find_closest_point((0, 0, 48))])
    return {"start": start, "seconds": whole - start, "pressure": pressure}
