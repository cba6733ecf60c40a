"""The choice of the states whose fields go into the output."""

import math

from consol.simulation.observers.interface import Observer, Sample

_WANTED = 20
_FEW_STEPS = 25
"""A run of no more equal steps than this saves them all."""


class SavedStates(Observer):
    """Picks the output times, or else about 20 states that show the process, without knowing those to come.

    Progress in consolidation and in the logarithm of time earns states, and the rest are spread over the
    time that is left.
    """

    earned = 0.0
    """A state is picked whenever this passes a whole number."""
    content = 0.0
    """The water content of the state before."""
    remembers = ("earned", "content")

    def observe(self, sample: Sample) -> None:
        case, now = self.setting.case, sample.point.time
        wanted = now == case.time.start or self.setting.schedule.saves_at(now)
        if case.output.times is None and now != case.time.start:
            wanted = self._earns_a_state(sample) or wanted or (case.time.steps or math.inf) <= _FEW_STEPS
        self.content = sample.water.content
        sample.saved = wanted and not sample.before_jump

    def _earns_a_state(self, sample: Sample) -> bool:
        time, expelled = self.setting.case.time, sample.drained and sample.drained.expelled
        before, now = sample.time_before - time.start, sample.point.time - time.start
        end = time.end - time.start
        gain = 0.0
        if self.earned < 1.5 * _WANTED:
            if expelled:
                gain += 10 * abs((sample.water.content - self.content) / expelled)
            if before:
                gain += 0.7 * math.log10(now / before)
        gain += max(_WANTED - self.earned, 4 * (end - before) / end) * (now - before) / (end - before or 1)
        whole = math.floor(self.earned)
        self.earned += min(gain, 1)
        return math.floor(self.earned) > whole
