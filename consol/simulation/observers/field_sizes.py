"""The sizes of the fields, of which a run that refines states its errors as shares."""

from consol.case import Case
from consol.simulation.observers.interface import Observer, Sample


class FieldSizes(Observer):
    """Follows the largest displacement and the largest pore pressure anywhere in the ground."""

    displacement = 0.0
    pressure = 0.0
    remembers = ("displacement", "pressure")

    @classmethod
    def is_wanted(cls, case: Case) -> bool:
        return case.domain.tolerance is not None

    def observe(self, sample: Sample) -> None:
        displacement, pressure = self.setting.method.system.largest(sample.point.state)
        self.displacement, self.pressure = max(self.displacement, displacement), max(self.pressure, pressure)
