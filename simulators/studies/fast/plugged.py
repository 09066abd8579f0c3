"""A simulated car at its connector, with a charger that accepts every limit at once."""

from array import array
from operator import itemgetter

from gateway.control.estimate.expectation import predicted_a
from gateway.control.estimate.learning import CarKnowledge
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.quality.scores import Course
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.values.limits import Command, LimitRecord, Outcome
from gateway.values.phases import NO_CURRENT, PHASES, Currents
from gateway.values.readings import Reading
from simulators.devices.pilot import ControlPilot, DigitalLink
from simulators.devices.vehicle import Car
from simulators.studies.fast.world import Stay, World

FRESH_S = 25.0  # as for a charger that reports every 10 s


class Plugged:
    def __init__(self, world: World, stay: Stay, key: int, quirks: Quirks = NO_QUIRKS) -> None:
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
        self._pilot = ControlPilot(63) if connector.max_a <= 48 else DigitalLink()
        self._key = key
        self._in_grid_phases = itemgetter(*(self.phases.index(p) if p in self.phases else 3 for p in PHASES))
        self._quirks = quirks
        self._time_s = stay.arrival_s
        self._reading: Reading | None = None
        self._prediction: tuple[object, int, Currents] = (None, 0, NO_CURRENT)
        self.car.plug_in(self._pilot, stay.arrival_s, len(connector.phases), world.site.file.voltage_v)
        self.offer(connector.fallback_a)

    def offer(self, limit_a: float) -> None:
        self._pilot.offer(limit_a)
        self.car.advance(self._time_s)

    def accept(self, command: Command) -> None:
        is_change = command.limit_a != self.limit.offer_a
        self.limit = self.limit.sent(command, self._time_s).answered(Outcome.ACCEPTED, self._time_s)
        self.writes += 1
        if is_change:
            self.offer(command.limit_a)

    def advance(self, to_s: float, step: int) -> float:
        """`to_s` lies within `step`, or at its end. Returns the energy drawn, in Wh."""
        span_s = to_s - self._time_s
        energy_wh = self.car.advance(to_s)
        self._time_s = to_s
        self.course.add(span_s, energy_wh * 3600 / span_s, self.car.energy_kwh * 1000)
        if not energy_wh and self.current_a == NO_CURRENT:
            return 0.0
        self.delivered_wh += energy_wh
        missing = step - self.first_step + 1 - len(self.step_wh)
        if missing > 0:
            self.step_wh.extend([0.0] * missing)
        self.step_wh[-1] += energy_wh
        self.current_a = self._in_grid_phases((*self.car.current_a(), 0.0))
        return energy_wh

    def snapshot(self) -> ConnectorSnapshot:
        now_s, stay = self._time_s, self.stay
        if now_s > stay.arrival_s and (self._reading is None or now_s > self._reading.at_s):
            self._reading = Reading(self.current_a, now_s, now_s + FRESH_S)
        visit = Visit(self._key, stay.arrival_s, self.limit, self._reading, self.delivered_wh, stay.need)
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
