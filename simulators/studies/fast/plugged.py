"""A simulated car at its connector, with a charger that accepts every limit and tells every status at once."""

import math
from array import array
from operator import itemgetter

from gateway.control.estimate.expectation import predicted_a
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.ports.reports import Status
from gateway.quality.scores import Course
from gateway.site.quirks import Quirks
from gateway.values.limits import Command, LimitRecord, Outcome
from gateway.values.phases import NO_CURRENT, NOISE_A, PHASES, Currents
from gateway.values.readings import sample_interval_s
from simulators.devices.pilot import ControlPilot, DigitalLink, PilotState
from simulators.devices.reporting import Reporting
from simulators.devices.vehicle import Car
from simulators.studies.fast.reporter import Reporter
from simulators.studies.fast.world import Stay, World

SHORTEST_SPAN_S = 0.01  # so that rounding cannot make time stand still


class Plugged:
    def __init__(self, world: World, stay: Stay, key: int, quirks: Quirks, reporting: Reporting) -> None:
        self.stay = stay
        self.connector = connector = world.site.connectors[stay.connector]
        self.phases = world.phases_of(stay)
        self.course = Course()
        self.first_step = int(stay.arrival_s // world.step_s)
        self.step_wh = array("d")  # from that step on
        self.delivered_wh = 0.0
        self.writes = 0
        self.current_a: Currents = NO_CURRENT  # in grid phases
        self.limit = LimitRecord.on_arrival(connector.fallback_a, stay.arrival_s)
        self.car = Car(stay.model, stay.logged.energy_kwh, seed=world.seed * 1_000_003 + key)
        self.reporter = Reporter(
            reporting.reports,
            reporting.period_s or sample_interval_s(world.site.file.control),
            stay.arrival_s,
            connector.phases,
            world.site.file.voltage_v,
        )
        self.booked_a: Currents = NO_CURRENT  # by the latest cycle
        self.may_exceed_booking = False  # so its next reading has to be looked at as it comes
        self.asks_for_cycle = False  # its charger has told of more than is booked
        self.is_seen_full = False  # by a cycle, as far as its charger can show that
        self._pilot = ControlPilot(63) if connector.max_a <= 48 else DigitalLink()
        self._key = key
        self._in_grid_phases = itemgetter(*(self.phases.index(p) if p in self.phases else 3 for p in PHASES))
        self._quirks = quirks
        self._time_s = stay.arrival_s
        self._status, self._status_since_s = Status.SUSPENDED_EVSE, stay.arrival_s
        self._stopped_s = stay.arrival_s  # when the status last ceased to be Charging
        self._change_s = math.inf  # until when the status is sure to hold
        self._prediction: tuple[object, int, Currents] = (None, 0, NO_CURRENT)
        self.car.plug_in(self._pilot, stay.arrival_s, len(connector.phases), world.site.file.voltage_v)
        self.offer(connector.fallback_a)

    def offer(self, limit_a: float) -> None:
        self._pilot.offer(limit_a)
        self.car.advance(self._time_s)
        self._note_change()

    def book(self, booked_a: Currents) -> None:
        """Call after each cycle, before `accept`."""
        self.asks_for_cycle = False
        if booked_a != self.booked_a:
            self.booked_a = booked_a
            self._compare_with_booking()

    def accept(self, command: Command) -> None:
        is_change = command.limit_a != self.limit.offer_a
        self.limit = self.limit.sent(command, self._time_s).answered(Outcome.ACCEPTED, self._time_s)
        self.writes += 1
        if is_change:
            self.offer(command.limit_a)

    def advance(self, to_s: float, step: int) -> float:
        """`to_s` lies within `step`, or at its end. Returns the energy drawn, in Wh."""
        span_s = to_s - self._time_s
        before_wh, reporter = self.delivered_wh, self.reporter
        if reporter.next_s <= to_s:
            self._run(reporter.last_due_s(to_s))
            reporter.take(self._time_s, self.current_a, self.delivered_wh)
            self.asks_for_cycle |= self.may_exceed_booking and reporter.shows_more_than(self.booked_a)
        if self._time_s < to_s:
            self._run(to_s)
        energy_wh = self.delivered_wh - before_wh
        self.course.add(span_s, energy_wh * 3600 / span_s, self.car.energy_kwh * 1000)
        if not energy_wh and self.current_a == NO_CURRENT:
            return 0.0
        missing = step - self.first_step + 1 - len(self.step_wh)
        if missing > 0:
            self.step_wh.extend([0.0] * missing)
        self.step_wh[-1] += energy_wh
        return energy_wh

    def snapshot(self) -> ConnectorSnapshot:
        reporter, status, since_s = self.reporter, self._status, self._status_since_s
        self.is_seen_full = self.is_seen_full or (self.car.full and reporter.has_shown_stop(self._stopped_s))
        visit = Visit(
            self._key,
            self.stay.arrival_s,
            self.limit,
            reporter.reading,
            reporter.register_wh,
            self.stay.need,
            suspended_since_s=since_s if status is Status.SUSPENDED_EV else None,
            charging_since_s=since_s if status is Status.CHARGING else None,
            halted_since_s=since_s if status is Status.SUSPENDED_EVSE else None,
        )
        return ConnectorSnapshot(True, self.connector.fallback_a, True, visit, quirks=self._quirks)

    def prediction_error_a(self, known: CarKnowledge | None) -> float:
        """Against what was known before this reading, summed over the phases."""
        if known is None or known.visit_key != self._key:
            return 0.0
        offer_a = 0 if known.idle_since_s is not None else self.limit.offer_a
        if self._prediction[0] is not known.expectation or self._prediction[1] != offer_a:
            self._prediction = (
                known.expectation,
                offer_a,
                predicted_a(known.expectation, self.connector.phases, offer_a),
            )
        (l1, l2, l3), true_a = self._prediction[2], self.current_a
        return abs(l1 - true_a[0]) + abs(l2 - true_a[1]) + abs(l3 - true_a[2])

    def _run(self, to_s: float) -> None:
        """It halts wherever the status may change, so that the change bears its true time."""
        if self._status is not Status.CHARGING and to_s < self._change_s and self.current_a == NO_CURRENT:
            self.delivered_wh += self.car.advance(to_s)
            self._time_s = to_s
            return
        while self._time_s < to_s:
            self._time_s = min(to_s, self._change_s)
            self.delivered_wh += self.car.advance(self._time_s)
            # A car can be full before its time, if the voltage has risen.
            if self._time_s >= self._change_s or self._pilot.car_state is PilotState.B:
                self._note_change()
        self.current_a = self._in_grid_phases((*self.car.current_a(), 0.0))

    def _note_change(self) -> None:
        self._change_s = max(self.car.next_change_s(), self._time_s + SHORTEST_SPAN_S)
        self._compare_with_booking()
        if not self._pilot.limit_a:
            status = Status.SUSPENDED_EVSE
        else:
            status = Status.CHARGING if self._pilot.state.asks_for_power else Status.SUSPENDED_EV
        if status is self._status:
            return
        if self._status is Status.CHARGING:
            self._stopped_s = self._time_s
        self._status, self._status_since_s = status, self._time_s
        self.asks_for_cycle |= status is Status.CHARGING and self.booked_a == NO_CURRENT

    def _compare_with_booking(self) -> None:
        highest_a = self.car.highest_coming_a()
        self.may_exceed_booking = bool(highest_a) and (
            highest_a + self.stay.model.noise_a > min(self.booked_a[phase] for phase in self.phases) + NOISE_A
        )
