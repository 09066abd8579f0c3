"""Joins the evidence on every car: first that of its own charger, then that of the meters above it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec.structs import replace

from gateway.control.estimate import booking, learning, phase_count, readings, trial, uncontrolled, wiring
from gateway.control.estimate.battery_power import batteries_a
from gateway.control.estimate.booking import Car
from gateway.control.estimate.bounds import Draw, Source
from gateway.control.estimate.evidence import limits, meter, power, status
from gateway.control.estimate.flow import flow_of
from gateway.control.estimate.knowledge import CarKnowledge, Trial
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.snapshot import METER_LAG_S, OVERLOAD_MARGIN_A, ConnectorSnapshot, Snapshot, Visit
from gateway.site.topology import Connector, ConnectorId, Site
from gateway.values.phases import NO_CURRENT, PHASES, minus
from gateway.values.readings import Reading
from gateway.values.wiring import WiringDoubt

FIRST_DRAW_DUE_S = 150.0
WORTH_A_TRIAL_A = 3.0  # of current that may be free


@dataclass(frozen=True, slots=True)
class MeterMemory:
    baselines: Mapping[str, meter.Baseline] = field(default_factory=dict)  # by circuit
    wiring_doubts: Mapping[ConnectorId, WiringDoubt | None] = field(default_factory=dict)  # None: cleared
    look_again_s: float | None = None  # when a step will have settled


class CarEstimator:
    """For one cycle."""

    def __init__(
        self, site: Site, snapshot: Snapshot, before: MeterMemory, other_load: Mapping[str, OtherLoad]
    ) -> None:
        """`other_load` is that of the cycle before."""
        self._site, self._snapshot, self._now_s, self._other_load = site, snapshot, snapshot.now_s, other_load
        self._learn = site.file.control.learn
        self._meters = {
            circuit.id: reading
            for circuit in site.circuits.values()
            if (reading := snapshot.meters.get(circuit.meter or "")) and reading.is_fresh(snapshot.now_s)
        }
        self._metered_s = min((m.at_s for m in self._meters.values()), default=snapshot.now_s) - METER_LAG_S
        self._overloaded = {
            circuit
            for circuit, reading in self._meters.items()
            if max(reading.current_a) > site.circuits[circuit].limit_a + OVERLOAD_MARGIN_A
        }
        self._baselines = {key: own for key, own in before.baselines.items() if key in self._meters}
        self._doubts = {key: own for key, own in before.wiring_doubts.items() if key in site.connectors}
        self._look_again_s: list[float] = []

    def estimate(
        self, before: Mapping[ConnectorId, CarKnowledge]
    ) -> tuple[dict[ConnectorId, Car], MeterMemory]:
        cars = {
            key: self._by_its_charger(self._site.connectors[key], state, before.get(key))
            for key, state in self._snapshot.connectors.items()
            if state.visit
        }
        for circuit in self._meters:
            self._by_the_meter(circuit, cars)
        return cars, MeterMemory(self._baselines, self._doubts, min(self._look_again_s, default=None))

    def _by_its_charger(
        self, connector: Connector, state: ConnectorSnapshot, known: CarKnowledge | None
    ) -> Car:
        visit, now_s = state.visit, self._now_s
        assert visit is not None
        if known is None or known.visit_key != visit.key:
            known = CarKnowledge(visit.key)
        if not connector.controlled:
            return self._with_flow(uncontrolled.booked(connector, state, visit, known, now_s))
        highest_a = limits.highest_offer_a(state, visit.limit, self._site.file.control, now_s)
        known = limits.taken_in(known, state, visit.limit, now_s)
        reading = visit.fresh_reading(now_s) if state.online else None
        if reading is None and known.draw:
            known = replace(known, draw=replace(known.draw, stale_at_s=min(known.draw.stale_at_s, now_s)))
        elif reading and reading != known.last_reading:
            mains = self._mains(connector, reading) if readings.is_a_sum(reading) else None
            known = readings.taken_in(known, reading, connector, visit, highest_a, mains, learn=self._learn)
        if self._learn:
            known = status.taken_in(known, visit, now_s)
        if self._overloaded and not self._overloaded.isdisjoint(connector.path):
            # A car that speeds up may be cut before it reports, and would do the same at its next raise.
            known = replace(known, expectation=known.expectation.without_headroom())
        return self._booked(connector, state, known, highest_a)

    def _booked(
        self, connector: Connector, state: ConnectorSnapshot, known: CarKnowledge, highest_a: int
    ) -> Car:
        assert state.visit is not None
        is_metered = bool(self._meters) and all(circuit in self._meters for circuit in connector.path)
        doubt = self._doubt(connector, state)
        has_question = (doubt is not None and not doubt.is_confirmed) or self._is_worth_a_trial(
            connector, state.visit, known
        )
        if has_question or known.trial.limit_a is not None:
            # Where the question is the meter's, each of its baselines has weighed all steps before it.
            asks_the_meter = doubt is not None or known.fresh_draw(self._now_s) is None
            baselines_s = [
                own.at_s for c in connector.path if asks_the_meter and (own := self._baselines.get(c))
            ]
            known = replace(known, answered_s=baselines_s[0]) if baselines_s else known
            known = trial.reviewed(
                known, state.visit.limit, connector.max_a, self._now_s, has_question=has_question
            )
        car = booking.booked(
            connector, state, known, highest_a, self._now_s, is_metered=is_metered, wiring_doubt=doubt
        )
        return self._with_flow(car)

    def _with_flow(self, car: Car) -> Car:
        if not self._meters or self._meters.keys().isdisjoint(car.connector.path):
            return car
        return replace(car, flow=flow_of(car, self._metered_s, self._now_s))

    def _doubt(self, connector: Connector, state: ConnectorSnapshot) -> WiringDoubt | None:
        doubt = self._doubts.get(connector.id, state.wiring_doubt) if self._doubts else state.wiring_doubt
        return doubt if doubt and doubt.declared == connector.phases else None

    def _is_worth_a_trial(self, connector: Connector, visit: Visit, known: CarKnowledge) -> bool:
        """If it may leave a phase empty, or if only its steps can show that the building's load has fallen."""
        draw = known.fresh_draw(self._now_s)
        if not self._learn or (draw and draw.source is Source.CURRENTS):
            return False
        may_leave_a_phase = not known.phases.proved_by and known.phases.least < len(connector.phases)
        may_yet_report = self._now_s < visit.arrived_s + FIRST_DRAW_DUE_S
        if draw or may_yet_report or not all(circuit in self._meters for circuit in connector.path):
            return may_leave_a_phase and draw is not None
        loads = [self._other_load[circuit] for circuit in connector.path if circuit in self._other_load]
        return may_leave_a_phase or any(load.doubt_a >= WORTH_A_TRIAL_A for load in loads)

    def _mains(self, connector: Connector, reading: Reading) -> power.Mains:
        nearest = next((self._meters[circuit] for circuit in connector.path if circuit in self._meters), None)
        measured_v = reading.voltage_v or (nearest.voltage_v[connector.phases[0]] if nearest else None)
        return power.mains_of(self._site.file.voltage_v, measured_v)

    def _by_the_meter(self, circuit: str, cars: dict[ConnectorId, Car]) -> None:
        now_s, baseline = self._now_s, self._baselines.get(circuit)
        beneath = [car for car in cars.values() if circuit in car.connector.path]
        settles_s = max((meter.settles_s(car, now_s) for car in beneath), default=now_s)
        if settles_s > now_s:
            self._look_again_s += [settles_s] if baseline else []
            return
        stored_a = batteries_a(self._site, self._snapshot, circuit)
        if stored_a is None:  # a battery that is not heard may be hiding the step
            self._baselines.pop(circuit, None)
            return
        current_a = minus(self._meters[circuit].current_a, stored_a)
        steps = meter.steps_since(baseline, beneath, current_a, now_s) if baseline else []
        if any(meter.may_be_ramping_up(step, cars[step.key], now_s) for step in steps):
            self._look_again_s.append(now_s + learning.RAMP_S / 3)
            return
        for step in steps:
            car = cars[step.key]
            if next(own for own in car.connector.path if own in self._meters) == circuit:
                cars[step.key] = self._with_step(car, step)
        flows = {key: flow for car in beneath if (flow := cars[key := car.connector.id].flow)}
        self._baselines[circuit] = meter.Baseline(now_s, current_a, flows)

    def _with_step(self, car: Car, step: meter.Step) -> Car:
        connector, known, now_s = car.connector, car.known, self._now_s
        if not connector.controlled:
            return car
        is_as_reported = (
            car.draw is not None
            and car.draw.source is Source.CURRENTS
            and (step.shown_on == {p for p in PHASES if (car.draw.likely_a[p] or 0.0) >= meter.MOVED_A})
        )
        if step.shown_on and (car.wiring_doubt or not is_as_reported):
            doubt = wiring.with_step(car.wiring_doubt, connector.phases, step.shown_on)
            if doubt != car.wiring_doubt:
                self._doubts[connector.id] = doubt
                known = known if car.wiring_doubt else replace(known, trial=Trial())
            if self._learn and not doubt and not (car.draw and car.draw.source is Source.CURRENTS):
                known = _learned_from_step(car, known, step, now_s)
        highest_a = limits.highest_offer_a(car.state, car.visit.limit, self._site.file.control, now_s)
        car = self._booked(connector, car.state, known, highest_a)
        assert car.flow is not None
        return replace(car, flow=step.narrowed(car.flow, now_s))


def _learned_from_step(car: Car, known: CarKnowledge, step: meter.Step, now_s: float) -> CarKnowledge:
    """Its phases; and its draw, if its charger tells nothing of that."""
    wired, limit = car.connector.phases, car.visit.limit
    count = phase_count.with_step_on_meter(known.phases, len(step.shown_on), step.draw_a)
    expectation = learning.with_empty_phases(known.expectation, phase_count.empty_phases(count, wired))
    if count.least != known.phases.least:
        expectation = learning.untrimmed(expectation)
    known = replace(known, phases=count, expectation=expectation)
    if car.visit.fresh_reading(now_s) or not step.to_a:
        return known
    l1, l2, l3 = (step.draw_a if phase in step.shown_on else None for phase in PHASES)
    draw = Draw(Source.METER, NO_CURRENT, (l1, l2, l3), (l1, l2, l3), now_s, now_s, now_s, False, step.draw_a)
    return learning.learned(known, draw, limit, limit.offer_a, wired)
