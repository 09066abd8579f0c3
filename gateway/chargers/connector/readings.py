"""The latest readings of one connector. Each quantity has its own age, on our clock (safety rule 5)."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from enum import IntEnum, auto

from gateway.ports.reports import Sample
from gateway.values.phases import PartialCurrents, in_grid_phases
from gateway.values.readings import MISSED_REPORTS, POWER_FACTOR, QUICK_PERIOD_S, Reading

SHORTEST_FRESH_S = 15.0
LONGEST_PERIOD_S = 300.0
USUAL_PERIOD_S = 60.0
SAME_MOMENT_S = 2.0  # some chargers send each phase in a message of its own
STAMP_STEP = timedelta(seconds=1)  # most timestamps have no fraction
NO_POWER_W = 50.0
CLEAR_POWER_W = 1000.0  # if this much is unexplained, a current of zero is not believed
OVERVOLTAGE = 1.1  # the most that the mains may be above its nominal value
FRESH_STAMP_S = 5.0  # a smaller age is lost among rounding and the two clocks
ANSWER_WITHIN_S = 15.0


class Quantity(IntEnum):
    """What a reading rests on. The higher, the more it tells."""

    REGISTER = auto()
    POWER = auto()
    CURRENTS = auto()


def _fresh_for_s(period_s: float) -> float:
    return max(SHORTEST_FRESH_S, MISSED_REPORTS * period_s)


class Readings:
    def __init__(
        self, wiring: tuple[int, ...], voltage_v: float, asked_period_s: float, dc_efficiency: float | None
    ) -> None:
        self.arrive_in_grid_phases = False  # the charger undoes its own rotation
        self._dc_efficiency = dc_efficiency
        self._wiring = wiring
        self._voltage_v = voltage_v
        self._asked_period_s = asked_period_s
        self.fresh_for_s = _fresh_for_s(asked_period_s)
        self._last_gap_s = USUAL_PERIOD_S
        self.period_s: float | None = None  # as seen, once there were two readings
        self.best: Quantity | None = None  # the most telling that it has reported of a charging car
        self._keeps_its_pace = False
        self._asked_at_s = -math.inf
        self.clear()

    def is_like(self, other: "Readings") -> bool:
        """Whether it would make the same of a sample."""
        return (self._wiring, self._dc_efficiency) == (other._wiring, other._dc_efficiency)

    def adopt_period(self, other: "Readings") -> None:
        self._asked_period_s = other._asked_period_s
        self.fresh_for_s = max(self.fresh_for_s, other.fresh_for_s)

    def clear(self) -> None:
        self.for_control: Reading | None = None
        self.latest: Sample | None = None
        self._arrived_s = -math.inf  # of the reading for control
        self._paced_s = -math.inf  # of the latest that came unasked
        self._quantity = Quantity.REGISTER
        self._terminal_a: list[float | None] = [None, None, None]
        self._terminal_at_s = [-math.inf] * 3
        self._power_w: float | None = None
        self._power_at_s = -math.inf
        self._voltages: tuple[tuple[float | None, ...], float] = ((), -math.inf)
        self._newest: tuple[datetime, float] | None = None

    def forget_zeros(self) -> None:
        if self.is_empty() and not (self.for_control and self.for_control.register_wh is not None):
            self.clear()

    def is_empty(self) -> bool:
        """Whether no current and no power has been reported since the last car left."""
        return not any(self._terminal_a) and not self._power_w

    @property
    def has_currents(self) -> bool:
        """Whether the reading for control has any, measured or worked out."""
        reading = self.for_control
        return reading is not None and any(reading.current_a[phase] is not None for phase in self._wiring)

    @property
    def is_slow(self) -> bool:
        return self.period_s is not None and self.period_s > QUICK_PERIOD_S

    def is_overdue(self, now_s: float) -> bool:
        return now_s > self._arrived_s + self.fresh_for_s / 2

    def current_a(self, now_s: float) -> PartialCurrents | None:
        """In grid phases; None if nothing is fresh."""
        terminal_a = self._terminals_since(now_s - self.fresh_for_s)
        return None if terminal_a == [None] * 3 else in_grid_phases(terminal_a, self._wiring)

    def power_w(self, now_s: float) -> float | None:
        return self._power_w if now_s < self._power_at_s + self.fresh_for_s else None

    def voltages_v(self, now_s: float) -> tuple[float, ...]:
        volts, at_s = self._voltages
        if now_s >= at_s + self.fresh_for_s:
            return ()
        # Unwired terminals show stray volts, and some chargers give the voltage between two phases.
        return tuple([v for v in volts[: len(self._wiring)] if v and 0.6 < v / self._voltage_v < 1.3])

    def is_superseded(self, sample: Sample, now_s: float) -> bool:
        """An older sample yields to a newer one, but not for long: the charger's clock may be set back."""
        if self._newest is None:
            return False
        return sample.taken_at + STAMP_STEP <= self._newest[0] and now_s < self._newest[1] + self.fresh_for_s

    def take(self, sample: Sample, offer_a: int, now_s: float, age_s: float = 0.0) -> None:
        """`offer_a` is the highest limit that the car may be following."""
        self._newest, self.latest = (sample.taken_at, now_s), sample
        if sample.is_live and self._dc_efficiency is None and any(sample.voltage_v):
            self._voltages = (sample.voltage_v, now_s)
        if sample.power_w is not None:
            self._power_w, self._power_at_s = sample.power_w, now_s
        terminal_a = self._on_terminals(sample, offer_a, now_s)
        for terminal, amps in enumerate(terminal_a):
            if amps is not None:
                self._terminal_a[terminal], self._terminal_at_s[terminal] = amps, now_s
        quantity = self._quantity_in(sample, terminal_a)
        if quantity is None or not sample.is_live:
            return
        if quantity < self._quantity and not self.is_overdue(now_s):
            return  # some chargers send the register or the power in messages of their own
        self._note_pace(now_s)
        current_a = in_grid_phases(self._terminals_since(now_s - SAME_MOMENT_S), self._wiring)
        at_s = now_s - (age_s if age_s > FRESH_STAMP_S else 0.0)
        self._arrived_s, self._quantity = now_s, quantity
        lacks_currents = None in current_a or (quantity is Quantity.POWER and any(current_a))
        is_a_sum = lacks_currents and self._dc_efficiency is None
        volts = self.voltages_v(now_s) if is_a_sum else ()
        self.for_control = Reading(
            current_a,
            at_s,
            now_s + (self.fresh_for_s if self.period_s else _fresh_for_s(USUAL_PERIOD_S)),
            self._least_share(sample),
            power_w=sample.power_w if is_a_sum else None,
            register_wh=sample.energy_wh if is_a_sum and quantity is Quantity.REGISTER else None,
            voltage_v=sum(volts) / len(volts) if volts else None,
            has_known_pace=self._keeps_its_pace,
        )
        if (is_a_sum or any(current_a)) and (self.best is None or quantity > self.best):
            self.best = quantity

    def expect_answer(self, now_s: float) -> None:
        """Call when asking for an extra reading. It says nothing of how soon the next will come."""
        self._asked_at_s = now_s

    def _quantity_in(self, sample: Sample, terminal_a: PartialCurrents) -> Quantity | None:
        is_measured = sample.current_a != (None, None, None) or sample.unlabelled_a is not None
        if terminal_a != (None, None, None) and (is_measured or self._dc_efficiency):
            return Quantity.CURRENTS
        if sample.power_w is not None:
            return Quantity.POWER
        return None if sample.energy_wh is None or self._dc_efficiency else Quantity.REGISTER

    def _note_pace(self, now_s: float) -> None:
        """Chargers that report more slowly than asked get longer before their readings go stale."""
        if now_s < self._asked_at_s + ANSWER_WITHIN_S:
            self._asked_at_s = -math.inf
            return
        if SAME_MOMENT_S < (gap_s := now_s - self._paced_s) <= 1.1 * LONGEST_PERIOD_S:
            self.period_s = min(gap_s, self._last_gap_s)  # one long gap is an outage, not a pace
            self.fresh_for_s = _fresh_for_s(max(self._asked_period_s, self.period_s))
            # Nor is one short gap: some chargers add a sample at every quarter of an hour.
            self._keeps_its_pace = (gap_s > QUICK_PERIOD_S) == (self._last_gap_s > QUICK_PERIOD_S)
            self._last_gap_s = gap_s
        elif gap_s <= SAME_MOMENT_S and self.period_s is None and self._asked_period_s <= SAME_MOMENT_S:
            self.period_s, self._keeps_its_pace = self._asked_period_s, True
        self._paced_s = now_s

    def draw_range_a(self, sample: Sample, offer_a: int, now_s: float) -> tuple[float, float]:
        """The least and the most that one sample allows on the busiest phase."""
        terminal_a = self._on_terminals(sample, offer_a, now_s)[: len(self._wiring)]
        draw_a = max(amps or 0.0 for amps in terminal_a)
        least_a = max(draw_a * self._least_share(sample), self.least_draw_a(sample.power_w or 0.0))
        return least_a, math.inf if None in terminal_a else draw_a

    def least_draw_a(self, power_w: float) -> float:
        return power_w / len(self._wiring) / self._voltage_v / OVERVOLTAGE

    def _least_share(self, sample: Sample) -> float:
        """A current that is worked out from power assumes nominal voltage, and losses or a power factor."""
        is_measured = sample.current_a != (None, None, None) or sample.unlabelled_a is not None
        if sample.power_w is None or (is_measured and self._dc_efficiency is None):
            return 1.0
        return (self._dc_efficiency or POWER_FACTOR) / OVERVOLTAGE

    def _terminals_since(self, since_s: float) -> list[float | None]:
        (l1, l2, l3), (l1_s, l2_s, l3_s) = self._terminal_a, self._terminal_at_s
        return [
            l1 if l1_s > since_s else None,
            l2 if l2_s > since_s else None,
            l3 if l3_s > since_s else None,
        ]

    def _on_terminals(self, sample: Sample, offer_a: int, now_s: float) -> PartialCurrents:
        if self._dc_efficiency:
            return self._from_dc(sample, self._dc_efficiency)
        if 0 in sample.current_a:
            l1, l2, l3 = sample.current_a
            explained_w = ((l1 or 0.0) + (l2 or 0.0) + (l3 or 0.0)) * self._voltage_v
            if (sample.power_w or 0) > 2 * explained_w + CLEAR_POWER_W:
                sample = replace(sample, current_a=(l1 or None, l2 or None, l3 or None))
        if sample.current_a != (None, None, None):
            if self.arrive_in_grid_phases:
                l1, l2, l3, *_ = *(sample.current_a[phase] for phase in self._wiring), None, None
                return (l1, l2, l3)
            if len(self._wiring) == 1 and sample.current_a[0] is None:
                # A single-phase box may label its only current with the grid phase that it sits on.
                return (max(amps for amps in sample.current_a if amps is not None), None, None)
            return sample.current_a
        if sample.unlabelled_a is not None:
            return self._placed(sample.unlabelled_a, sample.power_w, offer_a)
        if sample.power_w is not None and sample.power_w < NO_POWER_W:
            return (0.0, 0.0, 0.0)
        reports_current = now_s < self._arrived_s + SAME_MOMENT_S
        if sample.power_w is not None and len(self._wiring) == 1 and not reports_current:
            return (sample.power_w / self._voltage_v / POWER_FACTOR, None, None)
        return (None, None, None)

    def _from_dc(self, sample: Sample, efficiency: float) -> PartialCurrents:
        """The current that a DC charger reports is the battery's, which says nothing of the grid's."""
        if sample.power_w is None:
            return (None, None, None) if None in sample.current_a else sample.current_a
        amps = round(sample.power_w / efficiency / self._voltage_v / len(self._wiring), 3)
        return (amps, amps, amps)

    def _placed(self, amps: float, power_w: float | None, offer_a: int) -> PartialCurrents:
        """A current without a phase."""
        if amps == 0 or (power_w or 0) > 2.5 * amps * self._voltage_v:
            return (amps, amps, amps)
        may_be_a_sum = offer_a + 1 < amps <= len(self._wiring) * (offer_a + 1)
        return (None, None, None) if may_be_a_sum else (amps, None, None)
