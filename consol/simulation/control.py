"""Chooses the time steps: equal ones, or those that meet a tolerance.

Checkpoints store the fields of both classes under their names.
"""

import math
from dataclasses import dataclass

from consol.errors import ConvergenceError
from consol.methods.method import Point
from consol.problem.scales import Scales
from consol.simulation.schemes import IMPLICIT_EULER, Scheme
from consol.simulation.stepper import Stepper


@dataclass
class EqualSteps:
    """Takes the steps that `time.steps` asks for, and cuts one short at each time of the schedule."""

    start: float
    duration: float
    steps: int
    damped_until: float = 0.0

    # After a jump, second-order schemes would ring; short implicit Euler steps damp what is fast.
    _DAMPED_STEPS, _PARTS = 2, 4

    def after_jump(self, stepper: Stepper, scales: Scales) -> None:
        self.damped_until = stepper.latest.time + (self._DAMPED_STEPS - 0.5) * self.duration / self.steps

    def notice(self, displacement: float, pressure: float) -> None:
        """Equal steps do not depend on how large the fields are."""

    def advance(self, stepper: Stepper, scheme: Scheme, scales: Scales, stop: float) -> None:
        """Take one step, which ends at `stop` or before."""
        now, size = stepper.latest.time, self.duration / self.steps
        near = 1e-9 * size + 8 * math.ulp(now)
        number = math.floor((now + near - self.start) / size) + 1
        end = self.start + self.duration * number / self.steps
        end = stop if end > stop - near else end
        if scheme.order == 1 or end - now < 16 * math.ulp(end):
            stepper.accept_imposed(stepper.step(IMPLICIT_EULER, end, stepper.known))
        elif now < self.damped_until:
            for left in reversed(range(self._PARTS)):
                stepper.accept_imposed(
                    stepper.step(IMPLICIT_EULER, end - left / self._PARTS * (end - now), stepper.known)
                )
        elif len(stepper.known) == 1:
            thirds, error = stepper.first_step(end, scheme.order)
            stepper.release(error)
            stepper.restart(*thirds)
        else:
            stepper.accept_imposed(stepper.step(scheme, end, stepper.known))


# The errors of several steps add up before they decay, so each gets a share of the tolerance.
_PRESSURE_SHARE, _DISPLACEMENT_SHARE = 0.54, 0.25
_ROUND_OFF = 1e-14
_MOST_TRIES = 30
_LEAST_CREEP_TOLERANCE = 1e-6
"""At second order this takes over a thousand steps, and much less would run into the limit of steps."""


def _skin_time(scheme: Scheme, scales: Scales, since: float) -> float:
    """Return for how long after a jump more error is allowed, since only a thin skin has drained.

    That time always covers the steps that are too short for the clock to resolve well.
    """
    return max(scheme.skin_share * scales.skin_time, 1e6 * math.ulp(since))


def _field_sizes(scales: Scales, u: float, p: float) -> tuple[float, float]:
    """Return the sizes of which errors are shares, given the largest displacement and pressure.

    A field that all but vanishes holds only the solver's noise, and is sized by the other.
    """
    as_p, as_u = u * scales.softest / scales.length, p * scales.length / scales.stiffest
    return max(u, 1e-2 * as_u), max(p, 1e-3 * as_p)


@dataclass
class AdaptiveSteps:
    """Keeps each step's error under a share of the largest displacement and pressure so far."""

    tolerance: float
    size: float
    """The size of the next step."""
    steps_left: int
    restarted: float = 0.0
    displacement: float = 0.0
    pressure: float = 0.0
    order: int = 1
    """The order of the last step."""

    def after_jump(self, stepper: Stepper, scales: Scales) -> None:
        self.notice(*stepper.system.largest(stepper.latest.state))
        if self.displacement or self.pressure:
            skin = _skin_time(stepper.scheme, scales, stepper.latest.time)
            self.size = min(self.size, max(stepper.scheme.skin_share * scales.fastest, skin / 8))

    def notice(self, displacement: float, pressure: float) -> None:
        """Take note of a displacement and a pressure, if they are the largest so far."""
        self.displacement, self.pressure = max(self.displacement, displacement), max(self.pressure, pressure)

    def _relative_error(
        self, stepper: Stepper, scheme: Scheme, scales: Scales, error: Point, u: float, p: float
    ) -> float:
        """Return a step's relative error, given the largest displacement and pressure so far."""
        system, errors = stepper.system, error.state
        (mean_u, mean_p), (peak_u, peak_p) = system.root_mean_square(errors), system.largest(errors)
        counts = scales.viscous and scheme.strain_share
        strain = scheme.strain_share * system.largest_strain(errors) if counts else 0.0
        stepper.release(error)
        if not (u or p):
            return 0.0
        size_u, size_p = _field_sizes(scales, u, p)
        return max(
            max(mean_u, scheme.peak_share * peak_u) / (_DISPLACEMENT_SHARE * size_u),
            max(mean_p, scheme.peak_share * peak_p) / (_PRESSURE_SHARE * size_p),
            strain * scales.softest / max(p, u * scales.softest / scales.length),
        )

    def _creep_error(self, stepper: Stepper, point: Point, size_u: float, size_p: float) -> float:
        """Return the error of the creep integral, on the scale of `_relative_error`.

        The law takes the path of a step to be straight, which is of second order whatever the scheme. That
        error is smooth, and so does not show in the distance from a polynomial of a higher order.
        """
        distance = stepper.distance_from_chord(point)
        mean_u, mean_p = stepper.system.root_mean_square(distance.state)
        stepper.release(distance)
        over = max(mean_u / size_u, mean_p / size_p) / max(self.tolerance, _LEAST_CREEP_TOLERANCE)
        # It grows as the square of the step, and the next step is sized for the scheme's own power.
        return float(self.tolerance * over ** ((self.order + 1) / 2))

    def _next_end(self, now: float, stop: float) -> float:
        # Two even steps to a stop are better than a long one and a sliver.
        return stop if stop - now <= 1.1 * self.size else now + min(self.size, (stop - now) / 2)

    def advance(self, stepper: Stepper, scheme: Scheme, scales: Scales, stop: float) -> None:
        """Take one step towards `stop`, trying shorter ones until its error is small enough."""
        now, fresh = stepper.latest.time, len(stepper.known) <= min(scheme.order, 2)
        if stop - now < 16 * math.ulp(stop):
            stepper.restart(stepper.step(IMPLICIT_EULER, stop, stepper.known[:1]))
            return
        if fresh:
            # A start is of low order, and its failure would cost four solves.
            self.restarted, self.size = now, self.size * (0.3 if self.order > 2 else 1)
        self.order = min(scheme.order, max(len(stepper.known) - 1, 2))
        # A step that a stop cuts short is forced by the case, and does not count against the limit.
        if self.size < stop - now:
            self.steps_left -= 1
        for _ in range(_MOST_TRIES):
            end = self._next_end(now, stop)
            if self.steps_left < 0 or end - now < 16 * math.ulp(end):
                break
            if fresh:
                points, error = stepper.first_step(end, scheme.order)
            else:
                points = [stepper.step(scheme, end, stepper.known)]
                error = stepper.error_of(scheme, points[0])
            u, p = map(
                max, stepper.system.largest(points[0].state), (self.displacement, self.pressure), strict=True
            )
            # While only a thin skin has drained, errors die out long before the next stop.
            skin = min(_skin_time(scheme, scales, self.restarted), 0.3 * (stop - self.restarted))
            excess = self._relative_error(stepper, scheme, scales, error, u, p)
            if scales.creeps and self.order > 2 and (u or p):
                excess = max(excess, self._creep_error(stepper, points[0], *_field_sizes(scales, u, p)))
            excess *= min(1, (end - self.restarted) / skin) ** 2
            excess = max(excess, _ROUND_OFF) / self.tolerance
            # Just after a jump the error falls far more slowly than the order says.
            change = 0.9 * excess ** (-1 / (1 if fresh and excess > 1 else self.order + 1))
            if excess <= 1:
                self.notice(u, p)
                if fresh:
                    stepper.restart(*points)
                elif end == stop:
                    stepper.accept_imposed(points[0])
                else:
                    stepper.accept(points[0])
                wanted = max(change * (end - now), self.size if change > 1 else 0)
                self.size = min(wanted, 2 * (end - stepper.known[1].time))
                return
            if fresh:
                # Where a load grows from nothing, a try that is too long shows how large the fields will be.
                self.notice(u, p)
            stepper.release(*points)
            self.size = (end - now) * max(change, 1e-3 if fresh else 0.2)
        reason = "needs too many steps" if self.steps_left < 0 else f"is not met by a step of {self.size:.2g}"
        raise ConvergenceError(
            f"at time {now:g}, time.tolerance = {self.tolerance:g} {reason}. Raise it, or give time.steps"
        )
