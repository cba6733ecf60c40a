"""The water that has left the ground: its share of all that will, and whether any is lost."""

import math

from consol.simulation.observers.interface import Observer, Sample


class DegreeOfConsolidation(Observer):
    """Gives the water that has left over that which leaves until the ground is fully drained."""

    def observe(self, sample: Sample) -> None:
        drained = sample.drained
        expelled = drained.expelled if drained else None
        sample.degree_of_consolidation = 0 - sample.water.content / expelled if expelled else math.nan
        if sample.is_first and drained is None:
            sample.warnings.append(
                "the solve for the fully drained state did not converge, so degree_of_consolidation is empty"
            )
        elif sample.is_first and drained and drained.pulled and expelled:
            sample.warnings.append(
                "fully drained, some soft soil would be in tension, so degree_of_consolidation means little"
            )


class WaterBalance(Observer):
    """Compares the change of the water content with the inflow that the steps have added up."""

    first_content = 0.0
    """This is zero at rest, and differs only where an exact solution prescribes the start."""
    imbalance = 0.0
    """The largest difference so far."""
    scale = 0.0
    """The largest volume of water that has been held or moved, of which the imbalance is a share."""
    remembers = ("first_content", "imbalance", "scale")

    def observe(self, sample: Sample) -> None:
        scales, water, point = self.setting.scales, sample.water, sample.point
        if sample.is_first and self.setting.problem.prescribed is not None:
            self.first_content = water.content
        self.imbalance = max(self.imbalance, abs(water.content - self.first_content - point.inflow))
        # Where no water moves at all, the scale is what the pressure or the strain could move.
        movable = scales.volume * max(
            abs(sample.row.mean_pressure) / scales.stiffest, 1e-3 * sample.largest_strain, scales.least_strain
        )
        self.scale = max(self.scale, water.held, point.traffic, movable)
        sample.mass_balance_error = self.imbalance / self.scale if self.scale else 0.0
