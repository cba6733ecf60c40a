import csv
import subprocess
import sys

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import consol
from consol.cli import main
from consol.output.formats.export import FORMATS
from consol.output.store import layout
from tests.small_runs import COLUMN, contents

COMPONENTS = {3: "x y z", 6: "xx yy zz xy yz xz"}


@pytest.fixture(scope="module", params=["z", "xz", "xyz"])
def result(request, tmp_path_factory):
    axes = request.param
    ranges = {axis: [1, 1 + length] for axis, length in zip(axes[::-1], (2, 3, 5), strict=False)}
    clay = {"young_modulus": 2e6, "poisson_ratio": 0.3, "conductivity": 1e-9}
    case = {
        "domain": {**ranges, "cells": [3, 2, 4][-len(axes) :]},
        "material": [clay, {**clay, "z": [1, 2], "young_modulus": 5e6, "storage": 1e-9}],
        "load": [{"pressure": 1e4, **{axis: [1, 2] for axis in axes[:-1]}}],
        "time": {"end": "2 days", "steps": 2},
    }
    return consol.run(case, tmp_path_factory.mktemp("é " + axes))


def joined(data, name, like):
    if name in data:
        return np.reshape(data[name], like.shape)
    return np.column_stack([np.ravel(data[f"{name}_{part}"]) for part in COMPONENTS[like.shape[1]].split()])


def read_xdmf(path):
    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.Update()
    mesh = pyvista.wrap(reader.GetOutputDataObject(0))
    # The reader spreads a symmetric tensor over its nine places.
    mesh["effective_stress"] = mesh["effective_stress"][:, [0, 4, 8, 1, 5, 2]]
    return mesh


def read_med(path):
    """By the layout and the order of corners in MED's manual. VTK has no reader for it."""
    kinds = {"SE2": (3, [0, 1]), "QU4": (9, [0, 1, 2, 3]), "HE8": (12, [0, 3, 2, 1, 4, 7, 6, 5])}
    with h5py.File(path) as file:
        (step,) = file["ENS_MAA/mesh"].values()
        ((kind, cells),) = step["MAI"].items()
        number, order = kinds[kind]
        corners = cells["NOD"][:].reshape(len(order), -1).T[:, order] - 1
        mesh = pyvista.UnstructuredGrid({number: corners}, step["NOE/COO"][:].reshape(3, -1).T)
        for name, field in file["CHA"].items():
            assert len(field.attrs["NOM"]) == 16 * field.attrs["NCO"]
            ((place, values),) = next(iter(field.values())).items()
            columns = values["MED_NO_PROFILE_INTERNAL/CO"][:].reshape(field.attrs["NCO"], -1).T
            (mesh.point_data if place == "NOE" else mesh.cell_data)[name] = columns
    return mesh


def read_tecplot(path):
    if "FELINESEG" in path.read_text():  # The one kind of zone that VTK does not read.
        return pyvista.from_meshio(meshio.read(path))
    return pyvista.TecplotReader(path).read()[0]


READERS = {
    "vtu": pyvista.read,
    "vtk": pyvista.read,
    "xdmf": read_xdmf,
    "tecplot": read_tecplot,
    "med": read_med,
    "gmsh": lambda path: pyvista.from_meshio(meshio.read(path, "gmsh")),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_time_and_every_array_comes_back(result, name, capfd):
    assert main(["export", str(result.folder), "--format", name.upper(), "--quiet"]) == 0
    assert layout.RUN.foreign(result.folder) is None
    with (result.folder / "export" / f"times-{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["time"]) for row in rows] == [0, 86400, 172800]
    # VTK reads Tecplot's text into single precision.
    precision = 1e-6 if name == "tecplot" else 0
    for row in rows:
        mesh, grid = READERS[name](result.folder / "export" / row["file"]), result.grid(float(row["time"]))
        np.testing.assert_allclose(mesh.points, grid.points, rtol=precision)
        for read, written in ((mesh.point_data, grid.point_data), (mesh.cell_data, grid.cell_data)):
            for key, values in written.items():
                np.testing.assert_allclose(
                    joined(read, key, values), values, precision, precision**6, err_msg=key
                )
    assert capfd.readouterr() == ("", "")
    # Twisted, inverted or misnumbered cells would have other centres and sizes.
    size = ("Length", "Area", "Volume")[grid.dimensionality - 1]
    assert mesh.cell_centers().points == pytest.approx(grid.cell_centers().points, rel=1e-5)
    assert mesh.compute_cell_sizes()[size] == pytest.approx(grid.compute_cell_sizes()[size], rel=1e-5)


FULL_DISK = """
import resource, signal, sys
from consol.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
print([main(["export", sys.argv[1], "-f", name]) for name in sys.argv[2:]])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_is_an_error_that_leaves_earlier_exports_whole(tmp_path):
    consol.run(COLUMN, tmp_path)
    assert main(["export", str(tmp_path), "-f", "med"]) == 0
    before = contents(tmp_path / "export")
    done = subprocess.run(
        [sys.executable, "-B", "-c", FULL_DISK, tmp_path, *FORMATS], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, str([1] * len(FORMATS)))
    assert done.stderr.count("File too large") == len(done.stderr.splitlines()) == len(FORMATS)
    assert contents(tmp_path / "export") == before


def test_one_time(result, tmp_path):
    folder = consol.run(result.case, tmp_path).folder
    assert main(["export", str(folder), "--time", "25 h"]) == 0
    series = pyvista.get_reader(folder / "export/fields.pvd")
    assert series.time_values == [86400]
    assert np.array_equal(series.read()[0]["pore_pressure"], result.grid(86400)["pore_pressure"])


@pytest.mark.parametrize(
    ("options", "words"),
    [(["-f", "stl"], "xdmf"), (["--time", "3 m"], "--time"), (["--time", "9 days"], "no fields")],
)
def test_bad_requests_are_refused(result, options, words, capsys):
    assert main(["export", str(result.folder), *options]) == 2
    assert words in capsys.readouterr().err
