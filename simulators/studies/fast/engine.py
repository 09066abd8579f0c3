"""Runs one world. Control runs every step and, as in the live gateway, at once on events and while it waits."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from gateway.control.decision import Cause, Decision
from gateway.control.estimate.battery_power import in_amps
from gateway.control.snapshot import OVERLOAD_MARGIN_A, ConnectorSnapshot, MeterReading, Snapshot
from gateway.control.step import Memory, step
from gateway.planning.inputs.quarters import QUARTER_S, quarter_at
from gateway.site.devices import BatteryEntry
from gateway.site.topology import ConnectorId
from gateway.values.battery import BatteryReading, Mode
from gateway.values.limits import SETTLE_S
from gateway.values.phases import NO_CURRENT, Currents, on_phases, total
from simulators.devices.battery import Battery
from simulators.devices.reporting import reporting_of
from simulators.studies.fast.plugged import SHORTEST_SPAN_S, Plugged
from simulators.studies.fast.world import UNCONTROLLED, World

WATCH_EVERY_S = 1.0  # while there is an overload, or one may be coming
LONGEST_REACTION_S = 6.0
STATUS_DELAY_S = 0.1  # from a new limit to the status that it brings about
FIRST_READINGS = 3  # of a stay each get a cycle, since a long step would slow the learning down
PROGRESS_EVERY_S = 3600.0
ASSUMED_BATTERY_H = 2.0


class Companion(Protocol):
    """Stands in for what the live gateway has beside its chargers, such as a grid or a planner."""

    def amend(self, engine: "Engine", snapshot: Snapshot) -> Snapshot:
        """Called before each cycle."""


def capacity_kwh(battery: BatteryEntry) -> float:
    return battery.capacity_kwh or ASSUMED_BATTERY_H * battery.max_discharge_kw


@dataclass
class Outcome:
    cars: list[Plugged] = field(default_factory=list)
    battery_wh: dict[str, dict[int, float]] = field(default_factory=dict)  # by step
    grid_wh: dict[int, float] = field(default_factory=dict)  # by the quarter of an hour; negative on export
    overloads: int = 0
    longest_overload_s: float = 0.0
    worst_overload_a: float = 0.0
    prediction_error_as: float = 0.0
    occupied_s: float = 0.0
    switchings: int = 0
    cycles: int = 0


class Engine:
    def __init__(self, world: World, companions: Iterable[Companion] = ()) -> None:
        self.world = world
        self.now_s = 0.0
        self.present: dict[ConnectorId, Plugged] = {}
        self.memory = Memory()
        self.decision: Decision | None = None
        self.outcome = Outcome()
        self.batteries = {
            entry.id: Battery(
                capacity_kwh(entry),
                1000 * max(entry.max_charge_kw, entry.max_discharge_kw),
                max(entry.reserve_percent, entry.peak_reserve_percent),  # so that it brings no energy with it
                entry.efficiency,
                reaction_s=0.0,
            )
            for entry in world.site.file.batteries
        }
        self._site = site = world.site
        self._companions = list(companions)
        self._is_controlled = site.file.control.policy != UNCONTROLLED
        self._quirks = {entry.id: entry.quirks for entry in site.file.chargers}
        kind = world.readings if self._is_controlled else "none"  # nobody would read them
        self._reporting = {
            entry.id: reporting_of(kind, place, entry.quirks)
            for place, entry in enumerate(site.file.chargers)
        }
        self._vacant = {
            key: ConnectorSnapshot(True, c.fallback_a, True) for key, c in site.connectors.items()
        }
        self._arrived = 0
        self._roots, self._start_s = world.roots, world.start.timestamp()
        self._other_a = world.other_load_a(0.0)
        self._load_change_s = world.next_load_change_s(0.0)
        self._follow_up_s = self._cycled_s = 0.0
        self._watch_until_s = -math.inf
        self._overloaded_since_s: float | None = None
        self._import_wh = dict.fromkeys(site.circuits, 0.0)
        self._load_a = dict(self._other_a)

    def run(self, on_progress: Callable[[float], None] = lambda _: None) -> Outcome:
        world, end_s, reported_s = self.world, self.world.end_s, 0.0
        while True:
            is_due = self._come_and_go() or self.now_s >= self._follow_up_s or self.now_s % world.step_s == 0
            if self.now_s >= end_s:
                break
            self._load_a = self.load_a()
            is_overloaded = self._note_overload()
            if is_due or self._is_woken(is_overloaded):
                self._cycle()
            self._advance(self._next_event_s(is_overloaded))
            if self.now_s >= reported_s + PROGRESS_EVERY_S:
                reported_s = self.now_s
                on_progress(self.now_s / end_s)
        return self.outcome

    def load_a(self) -> dict[str, Currents]:
        """The true current through every circuit."""
        return self._summed(
            (car.connector.path, car.current_a)
            for car in self.present.values()
            if car.current_a != NO_CURRENT
        )

    def _summed(self, cars_a: Iterable[tuple[tuple[str, ...], Currents]]) -> dict[str, Currents]:
        site = self._site
        by_path: dict[tuple[str, ...], list[Currents]] = {}
        for path, amps in cars_a:
            by_path.setdefault(path, []).append(amps)
        load_a = dict(self._other_a)
        for path, parts in by_path.items():
            part_a = total(parts)
            load_a |= {circuit: total([load_a[circuit], part_a]) for circuit in path}
        for entry in site.file.batteries:
            path = site.circuits[entry.circuit].path
            power_w = self.batteries[entry.id].advance(
                self.now_s, sum(load_a[path[-1]]) * site.file.voltage_v
            )
            load_a |= {circuit: total([load_a[circuit], in_amps(site, entry, power_w)]) for circuit in path}
        return load_a

    def _excess_a(self, load_a: dict[str, Currents]) -> float:
        return max(max(amps) - self._site.circuits[circuit].limit_a for circuit, amps in load_a.items())

    def _is_woken(self, is_overloaded: bool) -> bool:
        """Whether a charger or a meter has shown what cannot wait. An overload that none shows wakes nobody."""
        if not self._is_controlled:
            return is_overloaded and self._cycled_s <= self.now_s - WATCH_EVERY_S
        if is_overloaded and self._cycled_s <= self.now_s - WATCH_EVERY_S:
            metered_a = {key: amps for key, amps in self._load_a.items() if self._site.circuits[key].meter}
            if metered_a and self._excess_a(metered_a) > OVERLOAD_MARGIN_A:
                return True
        return any(car.asks_for_cycle for car in self.present.values())

    def _come_and_go(self) -> bool:
        world, now_s = self.world, self.now_s
        leaving = [
            key
            for key, car in self.present.items()
            if car.stay.departure_s <= now_s or (world.leave_when_full and car.car.full)
        ]
        gone = [self.present.pop(key) for key in leaving]
        frees_current = any(car.booked_a != NO_CURRENT or not self._is_done(car) for car in gone)
        arrived_before = self._arrived
        while self._arrived < len(world.stays) and (stay := world.stays[self._arrived]).arrival_s <= now_s:
            self._arrived += 1
            charger = stay.connector.charger
            car = self.present[stay.connector] = Plugged(
                world, stay, self._arrived, self._quirks[charger], self._reporting[charger]
            )
            self.outcome.cars.append(car)
            if not self._is_controlled:
                car.offer(car.connector.max_a)
        if now_s >= self._load_change_s:
            self._other_a, self._load_change_s = world.other_load_a(now_s), world.next_load_change_s(now_s)
        return frees_current or self._arrived > arrived_before

    def _note_overload(self) -> bool:
        outcome, excess_a, since_s = self.outcome, self._excess_a(self._load_a), self._overloaded_since_s
        if since_s is not None:
            outcome.longest_overload_s = max(outcome.longest_overload_s, self.now_s - since_s)
        if excess_a <= OVERLOAD_MARGIN_A:
            self._overloaded_since_s = None
            return False
        outcome.worst_overload_a = max(outcome.worst_overload_a, excess_a)
        if since_s is None:
            self._overloaded_since_s = self.now_s
            outcome.overloads += 1
        return True

    def _cycle(self) -> None:
        site, now_s, outcome = self._site, self.now_s, self.outcome
        self._follow_up_s = math.inf
        if not self._is_controlled:
            self._amended(Snapshot(now_s, {}, self._meters(), {}, self._start_s + now_s))
            self._watch_if_at_risk()
            return
        span_s, self._cycled_s = now_s - self._cycled_s, now_s
        states = dict(self._vacant)
        for key, car in self.present.items():
            states[key] = car.snapshot()
            error_a = car.prediction_error_a(self.memory.cars.get(key))
            car.course.add_prediction_error(span_s, error_a)
            outcome.prediction_error_as += error_a * span_s
        batteries = {
            key: BatteryReading(b.soc_percent, b.power_w, now_s) for key, b in self.batteries.items()
        }
        limits = tuple(limit for from_s, until_s, limit in self.world.limits if from_s <= now_s < until_s)
        snapshot = Snapshot(now_s, states, self._meters(), batteries, self._start_s + now_s, limits)
        self.decision, self.memory = step(site, self._amended(snapshot), self.memory)
        outcome.cycles += 1
        self._dispatch(self.decision)

    def _amended(self, snapshot: Snapshot) -> Snapshot:
        for companion in self._companions:
            snapshot = companion.amend(self, snapshot)
        return snapshot

    def _meters(self) -> dict[str, MeterReading]:
        voltage_v = self._site.file.voltage_v
        return {
            circuit.meter: MeterReading(amps, self.now_s, sum(amps) * voltage_v, self._import_wh[circuit.id])
            for circuit in self._site.circuits.values()
            if circuit.meter
            for amps in [self._load_a[circuit.id]]
        }

    def _dispatch(self, decision: Decision) -> None:
        is_waiting = is_rising = is_falling = False
        for key, car in self.present.items():
            verdict, offer_a = decision.connectors[key], car.limit.offer_a
            car.book(verdict.booked_a)
            if command := verdict.command:
                car.accept(command)
                is_rising |= command.limit_a > offer_a
                is_falling |= command.limit_a < offer_a
                self.outcome.switchings += bool(command.limit_a) != bool(offer_a) and not car.car.full
                if car.asks_for_cycle:
                    self._follow_up_by(self.now_s + STATUS_DELAY_S)
            if car.reporter.next_s < car.stay.arrival_s + (FIRST_READINGS + 0.5) * car.reporter.period_s:
                self._follow_up_by(car.reporter.next_s)
            is_waiting |= verdict.reason.name == Cause.WAITING_FOR_DECREASE
            is_rising |= self.now_s < car.stay.arrival_s + LONGEST_REACTION_S
        for battery_id, steering in decision.batteries.items():
            order = steering.command
            self.batteries[battery_id].command(None if order.mode is Mode.AUTO else order.power_w, self.now_s)
            is_waiting |= steering.since_s == self.now_s or order != steering.target
        if self.batteries:
            self._load_a = self.load_a()
        if is_waiting:
            self._follow_up_by(self.now_s + SETTLE_S)
        if is_rising or (is_falling and self._overloaded_since_s is not None):
            self._watch_if_at_risk()

    def _follow_up_by(self, at_s: float) -> None:
        self._follow_up_s = min(self._follow_up_s, at_s)

    def _watch_if_at_risk(self) -> None:
        """Each second is looked at only if the cars could overload a circuit on their way to their new limits."""
        if not self.batteries:
            highest_a = (
                (c.connector.path, on_phases(c.car.highest_coming_a(), c.phases))
                for c in self.present.values()
                if c.limit.offer_a or c.current_a != NO_CURRENT or not self._is_controlled
            )
            if self._excess_a(self._summed(highest_a)) <= OVERLOAD_MARGIN_A:
                return
        self._watch_until_s = self.now_s + LONGEST_REACTION_S

    def _next_event_s(self, is_overloaded: bool) -> float:
        world, now_s = self.world, self.now_s
        arrival_s = world.stays[self._arrived].arrival_s if self._arrived < len(world.stays) else world.end_s
        is_still = not (self.batteries or self._companions or world.loads or world.pv or is_overloaded)
        if is_still and all(self._is_done(car) for car in self.present.values()):
            return min([arrival_s, *(car.stay.departure_s for car in self.present.values())])
        due_s = min(
            arrival_s, (now_s // world.step_s + 1) * world.step_s, self._follow_up_s, self._load_change_s
        )
        for car in self.present.values():
            if car.stay.departure_s < due_s:
                due_s = car.stay.departure_s
            if car.may_exceed_booking and car.reporter.next_s < due_s:
                due_s = car.reporter.next_s
            if car.stay.model.stages:
                due_s = min(due_s, max(car.car.next_change_s(), now_s + SHORTEST_SPAN_S))
        is_being_cut = (
            is_overloaded and self._is_controlled and now_s < (self._overloaded_since_s or now_s) + 60
        )
        return min(due_s, now_s + WATCH_EVERY_S) if is_being_cut or now_s < self._watch_until_s else due_s

    def _is_done(self, car: Plugged) -> bool:
        """Whether it is full, and control has seen that. With only such cars there, no cycle matters."""
        return car.is_seen_full if self._is_controlled else car.car.full

    def _advance(self, to_s: float) -> None:
        span_s, index = to_s - self.now_s, int(self.now_s // self.world.step_s)
        cars_wh = sum(car.advance(to_s, index) for car in self.present.values())
        self.outcome.occupied_s += span_s * bool(self.present)
        for circuit, amps in self._load_a.items():
            self._import_wh[circuit] += max(sum(amps), 0.0) * self._site.file.voltage_v * span_s / 3600
        self._note_grid(to_s, cars_wh)
        for battery_id, battery in self.batteries.items():
            steps = self.outcome.battery_wh.setdefault(battery_id, {})
            steps[index] = steps.get(index, 0.0) + battery.power_w * span_s / 3600
        self.now_s = to_s

    def _note_grid(self, to_s: float, cars_wh: float) -> None:
        other_w = sum(sum(self._other_a[root]) for root in self._roots) * self._site.file.voltage_v
        power_w = (
            other_w + sum(b.power_w for b in self.batteries.values()) + cars_wh * 3600 / (to_s - self.now_s)
        )
        at_s, end_s, grid_wh = self._start_s + self.now_s, self._start_s + to_s, self.outcome.grid_wh
        while at_s < end_s:
            quarter = quarter_at(at_s)
            until_s = min(end_s, (quarter + 1) * QUARTER_S)
            grid_wh[quarter] = grid_wh.get(quarter, 0.0) + power_w * (until_s - at_s) / 3600
            at_s = until_s
