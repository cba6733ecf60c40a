"""Warnings that the ground has left the range in which the model holds.

These checks read whole fields. So they look only at the states that are saved, and at the corners of the
load histories, where the strain peaks.
"""

from collections.abc import Sequence

from consol.methods.method import Point
from consol.output.units import DisplayUnits
from consol.problem.resolution.strain import punches_of, strain_beside
from consol.simulation.observers.interface import Observer, Sample, Setting

_LARGE_STRAIN = 0.1


def is_checked(sample: Sample, setting: Setting) -> bool:
    """Tell whether a state is one of the few whose whole fields are worth reading."""
    return sample.saved or setting.schedule.bends_at(sample.point.time)


class StrainCheck(Observer):
    """Follows the largest strain, and warns once if linear ground passes the range of small strains."""

    largest = 0.0
    remembers = ("largest",)

    def observe(self, sample: Sample) -> None:
        if is_checked(sample, self.setting):
            problem, strain = self.setting.problem, self._strain(sample.point)
            is_linear = problem.prescribed is None and problem.ground.is_linear
            if is_linear and strain > _LARGE_STRAIN >= self.largest:
                moment = DisplayUnits(self.setting.case.is_si).moment(sample.point.time)
                sample.warnings.append(
                    f"the strain reaches {strain:.0%} at {moment}; "
                    "past 10% the small-strain model is doubtful"
                )
            self.largest = max(self.largest, strain)
        sample.largest_strain = self.largest

    def _strain(self, point: Point) -> float:
        """Return the largest strain. A large one leaves out the edges of punches, where it has no bound."""
        problem, method = self.setting.problem, self.setting.method
        strain = method.system.largest_strain(point.state)
        if strain > _LARGE_STRAIN >= self.largest and (punches := punches_of(problem)):
            fields = method.fields(point)
            return method.system.comm.max(
                strain_beside(punches, problem.grid, fields.cells, fields.displacement)
            )
        return strain


class SoilWarnings(Observer):
    """Passes on the soil law's warnings, such as that of tension, each kind only once."""

    kinds_given: Sequence[str] = ()
    remembers = ("kinds_given",)

    def observe(self, sample: Sample) -> None:
        if is_checked(sample, self.setting):
            for kind, warning in self.setting.method.soil_warnings(sample.point).items():
                if kind not in self.kinds_given:
                    sample.warnings.append(warning)
                    self.kinds_given = [*self.kinds_given, kind]
