"""Drives the control step second by second against simple cars, so that tests read like timing tables."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.control.snapshot import ConnectorSnapshot, MeterReading, Snapshot, Visit
from gateway.control.step import Memory, step
from gateway.site.topology import ConnectorId
from gateway.values.limits import LimitRecord, Outcome
from gateway.values.need import Need
from gateway.values.phases import in_grid_phases
from gateway.values.readings import MISSED_REPORTS, Reading

REACTION_S = 3
FRESH_S = 25


@dataclass
class RigCar:
    phases: int = 3
    max_a: float = 32
    response: Callable[[int], float] = float  # from a limit to the draw, below the car's maximum
    need: Need | None = None
    cable_max_a: int | None = None
    answer: Outcome | None = Outcome.ACCEPTED  # None: the answer is still to come
    obeys: bool = True
    reports: bool = True
    online: bool = True
    measures: str = "currents"  # or power, or register
    period_s: int | None = None  # None: the rig's
    sends_status: bool = False
    reaction_s: int = REACTION_S
    power_factor: float = 1.0
    true_wiring: tuple | None = None  # if the site file is wrong

    key: int = 0
    arrived_s: int = 0
    limit: LimitRecord | None = None
    reading: Reading | None = None
    delivered_wh: float = 0.0
    status: tuple = (None, None)  # and since when
    offers: list = field(default_factory=list)  # (when, limit, expiry), as the charger holds them


class Rig:
    def __init__(self, site, report_every_s=1, cycle_every_s=1, mains_v=230):
        self.site = site
        self.mains_v = mains_v
        self.now_s = 0
        self.cars = {}
        self.offline = set()
        self.building_a = (0.0, 0.0, 0.0)
        self.meter_works = True
        self.gateway_is_alive = True
        self.memory = Memory()
        self.decision = None
        self.commands = []  # (when, charger, command)
        self.worst_excess_a = 0.0
        self.longest_overload_s = self._overload_s = 0
        self._report_every_s, self._cycle_every_s = report_every_s, cycle_every_s
        self._meters = {}
        self._visits = 0
        self._vacated_at_s = {}

    def plug(self, charger, **keys):
        self._visits += 1
        car = self.cars[charger] = RigCar(**keys, key=self._visits, arrived_s=self.now_s)
        car.limit = LimitRecord.on_arrival(self.connector(charger).fallback_a, self.now_s)
        return car

    def unplug(self, charger):
        del self.cars[charger]
        self._vacated_at_s[charger] = self.now_s

    def connector(self, charger):
        return self.site.connectors[ConnectorId(charger, 1)]

    def verdict(self, charger):
        return self.decision.connectors[ConnectorId(charger, 1)]

    def known(self, charger):
        return self.memory.cars[ConnectorId(charger, 1)]

    def limits(self):
        return [car.limit.offer_a for car in self.cars.values()]

    def alerts(self):
        return {(alert.kind, alert.subject) for alert in self.decision.alerts}

    def offer_a(self, charger, at_s):
        for since_s, limit_a, expires_s in reversed(self.cars[charger].offers):
            if since_s <= at_s:
                if expires_s is None or at_s < expires_s:
                    return limit_a
                break
        return self.connector(charger).fallback_a

    def current_a(self, charger):
        car, connector = self.cars[charger], self.connector(charger)
        offer_a = self.offer_a(charger, self.now_s - car.reaction_s) if car.obeys else connector.max_a
        draw_a = min(car.response(offer_a), car.max_a) if offer_a else 0.0
        if self.now_s < car.arrived_s + car.reaction_s:
            draw_a = 0.0
        wiring = car.true_wiring or connector.phases
        return tuple(draw_a if phase in wiring[: car.phases] else 0.0 for phase in range(3))

    def load_a(self, circuit="main"):
        parts = [self.current_a(name) for name in self.cars if circuit in self.connector(name).path]
        other_a = self.building_a if circuit == "main" else (0.0, 0.0, 0.0)
        return tuple(sum(phase) for phase in zip(other_a, *parts, strict=True))

    def run(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self._measure()
            if self.gateway_is_alive and self.now_s % self._cycle_every_s == 0:
                self._cycle()
        return self

    def _measure(self):
        for index, (name, car) in enumerate(self.cars.items()):
            current_a = self.current_a(name)
            power_w = sum(current_a) * self.mains_v * car.power_factor
            car.delivered_wh += power_w / 3600
            if (
                car.reports
                and car.online
                and (self.now_s + index) % (car.period_s or self._report_every_s) == 0
            ):
                car.reading = self._reading(name, current_a, power_w)
            if car.sends_status:
                is_offered = self.offer_a(name, self.now_s) > 0
                status = "charging" if any(current_a) else "suspended" if is_offered else "halted"
                car.status = car.status if status == car.status[0] else (status, self.now_s)
        excess_a = 0.0
        for circuit in self.site.circuits.values():
            load_a = self.load_a(circuit.id)
            excess_a = max(excess_a, max(load_a) - circuit.limit_a)
            if circuit.meter and self.meter_works:
                self._meters[circuit.meter] = MeterReading(load_a, self.now_s, voltage_v=(self.mains_v,) * 3)
        self.worst_excess_a = max(self.worst_excess_a, excess_a)
        self._overload_s = self._overload_s + 1 if excess_a > 0.5 else 0
        self.longest_overload_s = max(self.longest_overload_s, self._overload_s)

    def _reading(self, name, current_a, power_w):
        car, declared = self.cars[name], self.connector(name).phases
        stale_at_s = self.now_s + max(FRESH_S, MISSED_REPORTS * (car.period_s or 0))
        unmeasured = in_grid_phases((None, None, None), declared)
        if car.measures == "register":
            return Reading(
                unmeasured, self.now_s, stale_at_s, register_wh=float(int(1234 + car.delivered_wh))
            )
        if car.measures == "power" and power_w:
            return Reading(unmeasured, self.now_s, stale_at_s, power_w=power_w)
        terminal_a = [current_a[phase] for phase in car.true_wiring or declared]
        return Reading(in_grid_phases(terminal_a, declared), self.now_s, stale_at_s)

    def snapshot(self):
        states = {}
        for key, connector in self.site.connectors.items():
            car = self.cars.get(key.charger)
            visit = car and Visit(
                car.key,
                car.arrived_s,
                car.limit,
                car.reading,
                car.delivered_wh,
                car.need,
                car.cable_max_a,
                **({f"{car.status[0]}_since_s": car.status[1]} if car.status[0] else {}),
            )
            online = key.charger not in self.offline and (car is None or car.online)
            states[key] = ConnectorSnapshot(
                online,
                connector.fallback_a,
                True,
                visit,
                tells_pauses=True,
                vacated_at_s=self._vacated_at_s.get(key.charger),
            )
        return Snapshot(self.now_s, states, dict(self._meters))

    def _cycle(self):
        self.decision, self.memory = step(self.site, self.snapshot(), self.memory)
        for name, car in self.cars.items():
            if command := self.verdict(name).command:
                self.commands.append((self.now_s, name, command))
                limit = car.limit.perhaps_fallen_back(self.connector(name).fallback_a, self.now_s)
                car.limit = limit.sent(command, self.now_s)
            if (command := car.limit.in_flight) and car.answer:
                if car.answer is Outcome.ACCEPTED:
                    expires_s = command.valid_for_s and self.now_s + command.valid_for_s
                    car.offers.append((self.now_s, command.limit_a, expires_s))
                car.limit = car.limit.answered(car.answer, self.now_s)
