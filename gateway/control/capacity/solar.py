"""Solar modes: cars share what the site would otherwise export, unless a departure is at risk."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from gateway.control.capacity import Finding, Remembered, Situation, lasting_ceilings, sources
from gateway.control.capacity.grid.droop import lagged
from gateway.control.ceilings import FUSE, Ceiling, ConnectorCeiling
from gateway.control.decision import Report
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import FreeCurrent, SumCeiling
from gateway.control.sharing.allocation import POLICY_TIER, Claim, allocate
from gateway.control.sharing.policies import policies
from gateway.control.sharing.requests import request_of
from gateway.language.text import Text
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import ConnectorId

SOURCE = "solar"
SMOOTHING_S = 30.0
KEEPS_GOING_FROM = 0.75  # of a car's minimum; it starts only from all of it
FIRST_OFFER_S = 60.0  # shows the car's phases, and keeps it from falling asleep
# A car is counted on for no more than this until it has shown more, and is let go with time to spare.
UNPROVEN_A, TIME_FACTOR, SPARE_S = 16, 1.25, 1200.0
CALM_AGAIN_BELOW = 0.6


@dataclass(frozen=True, slots=True)
class Switch:
    visit_key: int
    is_on: bool
    flips_at_s: float | None  # unless the surplus changes its mind first
    is_hurried: bool = False


@dataclass(frozen=True, slots=True)
class Surplus:
    current_a: float  # summed over the phases, as a grid meter nets them
    at_s: float


def ceilings(situation: Situation) -> Iterator[Finding]:
    groups: dict[str, list[Car]] = defaultdict(list)
    for car in situation.cars.values():
        if (car.visit.solar or car.connector.solar) != "off" and not car.visit.is_boosted:
            for circuit in situation.site.metered(car.connector.path)[-1:]:
                groups[circuit.id].append(car)
    for circuit_id, cars in groups.items():
        yield from _of_circuit(situation, circuit_id, cars)


def _of_circuit(situation: Situation, circuit: str, cars: list[Car]) -> Iterator[Finding]:
    file, now_s, load = situation.site.file, situation.snapshot.now_s, situation.other_load[circuit]
    export_a = -sum(without_batteries_a(situation.site, situation.snapshot, circuit, load)) * load.is_measured
    before = situation.recall(SOURCE, circuit, Surplus) or Surplus(export_a, now_s)
    surplus = Surplus(lagged(before.current_a, export_a, now_s - before.at_s, SMOOTHING_S), now_s)
    yield Remembered(SOURCE, circuit, surplus)

    rivals = Counter(c for car in situation.cars.values() if _lacks_energy(car) for c in car.connector.path)
    bounds = list(_bounds(situation)) if any(car.visit.need for car in cars) else []
    switches = {car.connector.id: _with_hurry(situation, car, rivals, bounds) for car in cars}
    patient = {
        car.connector.id: car for car in cars if not switches[car.connector.id].is_hurried and car.top_a
    }
    others = (
        car for key, car in situation.cars.items() if key not in patient and circuit in car.connector.path
    )
    left_a = surplus.current_a - sum(sum(car.booked_a) for car in others)
    ranks = {
        key: policies()[file.control.policy].rank(request_of(car, file, now_s))
        for key, car in patient.items()
    }
    charging = []
    for key in sorted(
        patient, key=lambda k: (not _is_steady(patient[k]), not switches[k].is_on, ranks[k](MIN_CURRENT_A))
    ):
        car, minimum_a = patient[key], sum(patient[key].booking_a[MIN_CURRENT_A])
        is_covered = left_a >= minimum_a * (KEEPS_GOING_FROM if switches[key].is_on else 1)
        switch = switches[key] = _switched(situation, switches[key], wants_on=is_covered or _is_steady(car))
        if car.standing is not Standing.IDLE and (switch.is_on or is_covered):
            left_a -= minimum_a
        if switch.is_on and car.standing is not Standing.IDLE:
            charging.append(key)
        else:
            yield ConnectorCeiling(SOURCE, key, car.max_a * switch.is_on)

    # Beyond their minimum, the site's policy shares the surplus as it shares a fuse.
    free = FreeCurrent({circuit: (1e6, 1e6, 1e6)}, [SumCeiling(SOURCE, circuit, left_a)])
    claims = [
        Claim(
            (circuit,),
            patient[key].booking_a,
            patient[key].max_a,
            ranks[key],
            (POLICY_TIER, 0, 0),
            MIN_CURRENT_A,
            patient[key].priority,
        )
        for key in charging
    ]
    yield from (
        ConnectorCeiling(SOURCE, key, grant.limit_a)
        for key, grant in zip(charging, allocate(claims, free), strict=True)
    )
    yield from (Remembered(SOURCE, f"car/{key}", switch) for key, switch in switches.items())
    yield _report(circuit, max(surplus.current_a, 0.0) * file.voltage_v, len(charging), switches)


def _is_steady(car: Car) -> bool:
    return (car.visit.solar or car.connector.solar) == "minimum"


def _lacks_energy(car: Car) -> bool:
    need = car.visit.need
    return car.standing is not Standing.IDLE and (need is None or car.visit.delivered_wh < need.energy_wh)


def is_let_go(situation: Situation, car: Car) -> bool:
    switch = situation.recall(SOURCE, f"car/{car.connector.id}", Switch)
    return switch is not None and switch.is_hurried and switch.visit_key == car.visit.key


def _bounds(situation: Situation) -> Iterator[Finding]:
    forgetful = replace(situation, states={})  # so that a demand limit counts at its mean
    for name in (FUSE, "power", "demand", "outside"):
        yield from sources()[name](forgetful)
    yield from lasting_ceilings(situation)


def _shares_a(car: Car, rivals: Mapping[str, int], bounds: Iterable[Finding]) -> Iterator[float]:
    used = [float(amps > 0) for amps in car.booking_a[MIN_CURRENT_A]]
    for bound in bounds:
        if isinstance(bound, Ceiling) and bound.circuit in car.connector.path:
            yield min(bound.current_a) / max(rivals[bound.circuit], 1)
        elif isinstance(bound, SumCeiling) and bound.circuit in car.connector.path and bound.of(used):
            yield bound.current_a / bound.of(used) / max(rivals[bound.circuit], 1)


def _with_hurry(
    situation: Situation, car: Car, rivals: Mapping[str, int], bounds: Iterable[Finding]
) -> Switch:
    """A car is let go once its share would only just meet its declared need."""
    now_s, visit, need = situation.snapshot.now_s, car.visit, car.visit.need
    switch = situation.recall(SOURCE, f"car/{car.connector.id}", Switch)
    if switch is None or switch.visit_key != visit.key:
        switch = Switch(visit.key, True, visit.arrived_s + FIRST_OFFER_S)
    if need is None or need.is_predicted or visit.delivered_wh >= need.energy_wh or now_s > need.departure_s:
        return replace(switch, is_hurried=False)
    shown_a = max((max(row) for _, row in car.known.expectation.rows), default=0.0)
    amps = min(max(shown_a, UNPROVEN_A), max(car.booking_a[car.top_a]), *_shares_a(car, rivals, bounds))
    power_w = max(amps, 0.1) * sum(map(bool, car.booking_a[MIN_CURRENT_A])) * situation.site.file.voltage_v
    takes_s = TIME_FACTOR * (need.energy_wh - visit.delivered_wh) * 3600 / power_w + SPARE_S
    is_hurried = takes_s > (need.departure_s - now_s) * (CALM_AGAIN_BELOW if switch.is_hurried else 1)
    return Switch(visit.key, True, None, True) if is_hurried else replace(switch, is_hurried=False)


def _switched(situation: Situation, switch: Switch, *, wants_on: bool) -> Switch:
    now_s, solar = situation.snapshot.now_s, situation.site.file.solar
    if wants_on == switch.is_on:
        return replace(switch, flips_at_s=None)
    delay_s = solar.start_after_s if wants_on else solar.stop_after_s
    flips_at_s = now_s + delay_s if switch.flips_at_s is None else switch.flips_at_s
    return (
        Switch(switch.visit_key, wants_on, None)
        if now_s >= flips_at_s
        else replace(switch, flips_at_s=flips_at_s)
    )


def _report(circuit: str, surplus_w: float, charging: int, switches: Mapping[ConnectorId, Switch]) -> Report:
    hurried = sum(switch.is_hurried for switch in switches.values())
    text = Text(
        "Surplus %(kw).1f kW; cars following it: %(following)s; hurrying for a departure: %(hurried)s",
        kw=surplus_w / 1000,
        following=charging,
        hurried=hurried,
    )
    return Report(
        SOURCE,
        circuit,
        "charging" if charging else "waiting",
        text,
        {"surplus_w": surplus_w, "hurried": hurried},
    )
