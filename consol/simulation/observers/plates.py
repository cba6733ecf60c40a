"""How far rigid plates tilt, and whether they keep pressing on the ground."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consol.arrays import Array, outer
from consol.case import Case
from consol.case.reading.units import RATIO, Dimension
from consol.discretization.interface import Fields
from consol.output.units import DisplayUnits
from consol.problem.plates import Plate, rigid_plates, tilts_on_top
from consol.simulation.observers.interface import Observer, Sample, Setting
from consol.simulation.observers.validity import is_checked

_MOST_TENSION = 0.03
"""A pull under this share of the plate's force gets no warning."""


class PlateTilts(Observer):
    """Follows the tilt of each plate on the top: the slope of its settlement along an axis."""

    tilts: Sequence[dict[str, Any]] = ()
    """The entries of `tilts` in the summary."""
    remembers = ("tilts",)

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._ways = tilts_on_top(setting.problem.grid, setting.problem.boundary, setting.problem.loads)

    @classmethod
    def is_wanted(cls, case: Case) -> bool:
        return len(case.axes) > 1 and any(load.rigid and load.face == "top" for load in case.load)

    @classmethod
    def summary_numbers(cls, case: Case) -> Mapping[str, Dimension]:
        return {"largest_tilt": RATIO}

    def observe(self, sample: Sample) -> None:
        tilts = []
        for number, ((plate, axis), edges) in enumerate(zip(self._ways, sample.row.plate_edges, strict=True)):
            low, high = plate.box[axis]
            tilt = (edges[1] - edges[0]) / (high - low)
            entry = {"load": plate.key, "axis": self.setting.problem.grid.names[axis]}
            entry_now = {"edges": [low, high], "settlements": list(edges), "tilt": tilt}
            peak = {"largest": tilt, "time": sample.point.time}
            if self.tilts and abs(self.tilts[number]["largest"]) >= abs(tilt):
                peak = {key: self.tilts[number][key] for key in peak}
            tilts.append({**entry, **entry_now, **peak})
        self.tilts = tilts

    def summary(self) -> dict[str, Any]:
        largest = max((abs(entry["largest"]) for entry in self.tilts), default=0.0)
        return {"tilts": list(self.tilts), "largest_tilt": largest}


class PlateContact(Observer):
    """Warns once of each plate that pulls on part of the ground, where a real one would lift off."""

    warned: Sequence[str] = ()
    """The keys of the plates that have had their warning."""
    remembers = ("warned",)

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        problem = setting.problem
        plates = rigid_plates(problem.grid, problem.boundary, problem.loads)
        # A plate that is pulled on purpose, or has no load at all, is meant to be bonded.
        self._forces = {plate: force for plate in plates if (force := self._largest_force(plate)) > 0}

    @classmethod
    def is_wanted(cls, case: Case) -> bool:
        return len(case.axes) > 1 and any(load.rigid for load in case.load)

    def _largest_force(self, plate: Plate) -> float:
        """Return the most that the plate's own loads press with, or zero if together they ever pull."""
        problem, time, face, loads = self.setting.problem, self.setting.case.time, plate.face, plate.loads
        times = np.concatenate([load.history.samples(time.start, time.end) for load in loads])
        factors = [np.r_[own.history.factors_at(times), own.history.factors_at(times, True)] for own in loads]
        pressures = -face.outward * np.array([load.traction[face.axis] for load in loads]) @ factors
        areas = self._areas(plate, [np.arange(count) for count in problem.grid.shape])
        return float(pressures.max() * areas.sum()) if pressures.min() >= 0 else 0.0

    def observe(self, sample: Sample) -> None:
        plates = [plate for plate in self._forces if plate.key not in self.warned]
        if not plates or not is_checked(sample, self.setting):
            return
        fields, comm = self.setting.method.fields(sample.point), self.setting.method.system.comm
        for plate in plates:
            forces = self._contact_forces(plate, fields)
            push, pull = comm.sum(np.array([forces[forces > 0].sum(), -forces[forces < 0].sum()]))
            if pull > _MOST_TENSION * max(push, self._forces[plate]):
                self.warned = [*self.warned, plate.key]
                moment = DisplayUnits(self.setting.case.is_si).moment(sample.point.time)
                sample.warnings.append(
                    f"the rigid plate of {plate.key} pulls on part of the ground at {moment}. It is bonded "
                    "there, while a real one would lift off, and so may tilt and settle more"
                )

    def _areas(self, plate: Plate, cells: Sequence[Array]) -> Array:
        """Return the area that the plate has on each cell of a block, in the layer of cells next to it."""
        grid, normal = self.setting.problem.grid, plate.face.axis
        sizes = [own[rows] for own, rows in zip(grid.measures_in(plate.box), cells, strict=True)]
        return outer([np.ones(1) if axis == normal else size for axis, size in enumerate(sizes)])

    def _contact_forces(self, plate: Plate, fields: Fields) -> Array:
        """Return the plate's push on each of this rank's cells next to it, from their total stress."""
        problem, normal = self.setting.problem, plate.face.axis
        outermost = plate.face.end * (problem.grid.shape[normal] - 1)
        if outermost not in fields.cells[normal]:
            return np.zeros(0)
        cells = tuple(np.array([outermost] if a == normal else own) for a, own in enumerate(fields.cells))
        layer = [outermost - fields.cells[normal].start]
        component = "xyz".index(problem.grid.names[normal])
        effective = fields.effective_stress[..., component].take(layer, normal)
        water = problem.ground.properties(cells).biot_coefficient * fields.pore_pressure.take(layer, normal)
        return np.asarray((water - effective) * self._areas(plate, cells))
