"""The readings that the charger of one simulated stay sends: only what its kind measures, at its own pace."""

import math

from gateway.site.quirks import Reports
from gateway.values.phases import NO_CURRENT, NOISE_A, PHASES, Currents
from gateway.values.readings import MISSED_REPORTS, Reading

SHORTEST_FRESH_S = 15.0


class Reporter:
    """Takes a reading every `period_s`, counted from the arrival."""

    def __init__(
        self, reports: Reports, period_s: float, arrival_s: float, wiring: tuple[int, ...], voltage_v: float
    ) -> None:
        self.period_s = period_s
        self.next_s = math.inf if reports == "nothing" else arrival_s + period_s
        self.reading: Reading | None = None
        self.register_wh = 0.0  # as of that reading
        self._reports = reports
        self._voltage_v = voltage_v
        self._fresh_for_s = max(SHORTEST_FRESH_S, MISSED_REPORTS * period_s)
        l1, l2, l3 = (None if phase in wiring else 0.0 for phase in PHASES)
        self._unmeasured_a = (l1, l2, l3)
        self._taken_s = arrival_s
        self._power_w = 0.0  # that a reading without currents shows

    def last_due_s(self, until_s: float) -> float:
        """Call once `next_s` has come. Control sees only the latest reading, so those before it are skipped."""
        return min(self.next_s + (until_s - self.next_s) // self.period_s * self.period_s, until_s)

    def take(self, at_s: float, current_a: Currents, delivered_wh: float) -> None:
        stale_at_s, register_wh = at_s + self._fresh_for_s, float(int(delivered_wh))
        if self._reports == "energy":
            self._power_w = (register_wh - self.register_wh) * 3600 / (at_s - self._taken_s)
            self.reading = Reading(self._unmeasured_a, at_s, stale_at_s, register_wh=register_wh)
        elif self._reports == "power" and current_a != NO_CURRENT:
            self._power_w = sum(current_a) * self._voltage_v
            self.reading = Reading(self._unmeasured_a, at_s, stale_at_s, power_w=self._power_w)
        else:
            self._power_w = 0.0
            self.reading = Reading(current_a, at_s, stale_at_s)
        self.register_wh, self._taken_s, self.next_s = register_wh, at_s, at_s + self.period_s

    def shows_more_than(self, booked_a: Currents) -> bool:
        if self.reading is None:
            return False
        return self._power_w > (sum(booked_a) + len(PHASES) * NOISE_A) * self._voltage_v or any(
            (amps or 0.0) > own_a + NOISE_A
            for amps, own_a in zip(self.reading.current_a, booked_a, strict=True)
        )

    def has_shown_stop(self, stopped_s: float) -> bool:
        """Whether no later reading would tell more of a car that has drawn nothing since then."""
        if self._reports == "nothing":
            return True
        # A register shows a stop only by standing still between two readings.
        return self._taken_s >= stopped_s + (self.period_s if self._reports == "energy" else 0.0)
