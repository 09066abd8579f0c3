"""What a car drew while the gateway was away, by queued readings, the energy register and the meter."""

from itertools import pairwise

from ampgate.lab.subject import OVER_BY_A, Subject
from gateway.language.text import Text
from gateway.values.phases import DRAWING_A, NO_CURRENT, Currents, filled, minus

METER_STEP_A = 3.0


class Outage:
    def __init__(self, subject: Subject, allowed_a: int) -> None:
        """Begin it while the car draws `allowed_a`."""
        self._subject = subject
        self._allowed_a = allowed_a
        self._began_s = subject.now_s
        self._earlier = list(subject.recorder.sightings)
        self._meter_before_a = subject.meter_a()
        self._meter_peak_a: Currents | None = None
        car_a = filled(subject.reading.current_a, NO_CURRENT) if subject.reading else NO_CURRENT
        wired = len(subject.live.connector.phases)
        self._wired_per_used = wired / (sum(amps >= DRAWING_A for amps in car_a) or wired)

    def meter_has_jumped(self) -> bool:
        """Call often during the outage."""
        now_a, before_a = self._subject.meter_a(), self._meter_before_a
        if not self._meter_peak_a and now_a and before_a and max(minus(now_a, before_a)) > METER_STEP_A:
            self._meter_peak_a = now_a
        return self._meter_peak_a is not None

    def excess(self) -> str | None:
        """What shows that it drew too much, in words."""
        since = self._subject.recorder.sightings[len(self._earlier) :]
        highest_a = max((seen.least_a for _, seen in since if seen.at_s >= self._began_s), default=0.0)
        if highest_a > self._allowed_a + OVER_BY_A:
            return Text(
                "the car drew %(amps).0f A where %(limit)s A were allowed",
                amps=highest_a,
                limit=self._allowed_a,
            )
        if (mean_a := self._highest_mean_a()) > self._allowed_a + OVER_BY_A:
            return Text(
                "the energy that it took makes %(amps).0f A where %(limit)s A were allowed",
                amps=mean_a,
                limit=self._allowed_a,
            )
        now_a, peak_a = self._subject.meter_a(), self._meter_peak_a
        # Other load would hardly have come with the outage and also gone with the next limit.
        if now_a and peak_a and (fall_a := max(minus(peak_a, now_a))) > METER_STEP_A:
            return Text("the meter showed %(amps).0f A more until the gateway was back", amps=fall_a)
        return None

    def _highest_mean_a(self) -> float:
        before = [(seen.charge_as, came_s) for came_s, seen in self._earlier if seen.charge_as is not None]
        if not before:
            return 0.0
        rises_as = [later - earlier for (earlier, _), (later, _) in pairwise(before) if later > earlier]
        # The register counts in steps no larger than its smallest rise.
        step_as = min(rises_as, default=self._earlier[-1][1].charge_step_as)
        from_as, from_s = max(before[-2:])
        means_a = [
            (seen.charge_as - from_as - step_as) / (came_s - from_s) * self._wired_per_used
            for came_s, seen in self._subject.recorder.sightings[len(self._earlier) :]
            if seen.charge_as is not None and came_s > from_s + 2 * self._subject.period_s
        ]
        # More than its hardware can offer is a jump of the register.
        return max((a for a in means_a if a < self._subject.live.connector.max_a + OVER_BY_A), default=0.0)
