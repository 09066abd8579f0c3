"""From a control cycle's situation to the problem that a planner solves."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gateway.control.capacity import Situation
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.battery_power import in_amps
from gateway.control.estimate.booking import Car, Standing
from gateway.control.estimate.expectation import Expectation
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.sharing.requests import request_of
from gateway.planning.inputs.future_limits import AT_PRESENT, Key, User, less, limits_of, rooms_a
from gateway.planning.inputs.grid_forecast import Knowledge, connection_of
from gateway.planning.inputs.quarters import QUARTER_S, quarter_at
from gateway.planning.problem import Connection, Problem, Storage, Vehicle
from gateway.site.devices import BatteryEntry
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site
from gateway.values.phases import NO_CURRENT, PHASES, Currents, larger, on_phases, total

FIRST_SLOT_S = 600.0
LONGEST_HORIZON_S = 72 * 3600.0
SHORTEST_SLOT_S, SLOT_SHARE = 60.0, 0.05  # of the time until it begins
UNPROVEN_A = 16  # a car that waits is counted on for no more until it has shown more
UNPLANNED_STAY_S = 3600.0  # for which a car that takes no part keeps its current
SOLVER_SHARE = 0.6  # of the time limit; the rest is for building and rounding


def cars_to_plan(situation: Situation) -> dict[str, Car]:
    """Those that follow their limits and nothing else, each under its visit's own ceilings."""
    cars = {}
    for key, car in situation.cars.items():
        for source, limit_a in car.visit.ceilings_a:
            car = car.capped(source, limit_a)
        is_solar = (car.visit.solar or car.connector.solar) != "off" and not car.visit.is_boosted
        if car.standing is Standing.ACTIVE and car.top_a and not is_solar:
            cars[str(key)] = car
    return cars


def problem_of(situation: Situation, known: Knowledge) -> Problem:
    site, snapshot, file = situation.site, situation.snapshot, situation.site.file
    cars, root = cars_to_plan(situation), site.roots[0].id
    others = [car for key, car in situation.cars.items() if str(key) not in cars]
    base_a = {c: without_batteries_a(site, snapshot, c, load) for c, load in situation.other_load.items()}
    connection, batteries = None, []
    if file.energy_plan.enabled:
        first = quarter_at(snapshot.unix_s + 1) + 1
        edges_s = [
            snapshot.unix_s,
            *(QUARTER_S * q for q in range(first, first + 4 * file.energy_plan.horizon_h)),
        ]
        net_w = sum(base_a[root]) * file.voltage_v if situation.other_load[root].is_measured else None
        connection = connection_of(site, edges_s, net_w, known)
        batteries = [
            b
            for b in file.batteries
            if (reading := snapshot.batteries.get(b.id)) and reading.is_fresh(snapshot.now_s)
        ]
    else:
        edges_s = _between_departures(situation, cars)
    by_slot = list(
        _rooms_by_slot(
            situation, edges_s, base_a, connection, [(c.connector.path, c.booked_a) for c in others]
        )
    )
    users = {name: User(car.connector.path, _amps_per_kw(car, site)) for name, car in cars.items()}
    users |= {storage_name(b): battery_user(site, b) for b in batteries}
    if connection and (others_kw := sum(sum(car.drawn_a) for car in others) * file.voltage_v / 1000):
        load_kw = [
            kw + others_kw * (at_s < edges_s[0] + UNPLANNED_STAY_S)
            for kw, at_s in zip(connection.load_kw, edges_s, strict=False)
        ]
        connection = replace(connection, load_kw=load_kw)
    return Problem(
        edges_s,
        [_vehicle(name, car, situation, edges_s) for name, car in cars.items()],
        limits_of(by_slot, users),
        [
            storage_of(b, snapshot.batteries[b.id].soc_percent, reverts=snapshot.batteries[b.id].reverts)
            for b in batteries
        ],
        connection,
        file.control.trips.guaranteed_kwh,
        SOLVER_SHARE * file.control.solver_limit_s,
    )


def storage_name(battery: BatteryEntry) -> str:
    return f"{battery.id} (battery)"  # which no connector can be called


def battery_user(site: Site, battery: BatteryEntry) -> User:
    return User(site.circuits[battery.circuit].path, in_amps(site, battery, 1000), is_battery=True)


def storage_of(battery: BatteryEntry, soc_percent: float, *, reverts: bool = True) -> Storage:
    assert battery.capacity_kwh
    return Storage(
        storage_name(battery),
        battery.capacity_kwh,
        battery.capacity_kwh * min(max(soc_percent, 0.0), 100.0) / 100,
        battery.max_charge_kw,
        battery.max_discharge_kw,
        battery.efficiency,
        battery.capacity_kwh * max(battery.reserve_percent, battery.peak_reserve_percent) / 100,
        battery.grid_exchange != "none" and reverts,
        battery.grid_exchange == "both",
        battery.feeds_cars,
    )


def _between_departures(situation: Situation, cars: Mapping[str, Car]) -> list[float]:
    """Nothing else changes what can be done, except a schedule. Departures that lie close share an edge."""
    file, snapshot = situation.site.file, situation.snapshot
    waits_s = [
        min(request_of(car, file, snapshot.now_s).remaining_stay_s, LONGEST_HORIZON_S)
        for car in cars.values()
    ]
    last_s = max(waits_s, default=FIRST_SLOT_S)
    waits_s += [wait_s for wait_s in (FIRST_SLOT_S, 2 * FIRST_SLOT_S, 4 * FIRST_SLOT_S) if wait_s <= last_s]
    if any(circuit.schedule for circuit in file.circuits):
        waits_s += range(QUARTER_S - int(snapshot.unix_s) % QUARTER_S, int(last_s), QUARTER_S)
    edges_s = [0.0]
    for wait_s in sorted(waits_s):
        if wait_s >= edges_s[-1] + max(SHORTEST_SLOT_S, SLOT_SHARE * edges_s[-1]) or len(edges_s) == 1:
            edges_s.append(max(wait_s, SHORTEST_SLOT_S))
    return [snapshot.unix_s + wait_s for wait_s in edges_s]


def _rooms_by_slot(
    situation: Situation,
    edges_s: Sequence[float],
    base_a: Mapping[str, Currents],
    connection: Connection | None,
    unplanned: Sequence[tuple[tuple[str, ...], Currents]],
) -> Iterator[Mapping[Key, float]]:
    file, root = situation.site.file, situation.site.roots[0].id
    loads = dict(situation.other_load)
    if connection and file.batteries:  # which are planned themselves
        loads = {circuit: OtherLoad(larger(amps, NO_CURRENT)) for circuit, amps in base_a.items()}
    yield less(rooms_a(replace(situation, other_load=loads), AT_PRESENT), unplanned)
    for slot, at_s in enumerate(edges_s[1:-1], 1):
        if connection and situation.other_load[root].is_measured:
            change_a = 1000 * (connection.net_kw[slot] - connection.net_kw[0]) / file.voltage_v / 3
            loads[root] = OtherLoad(larger(total([base_a[root], on_phases(change_a, PHASES)]), NO_CURRENT))
        then = Situation(situation.site, replace(situation.snapshot, unix_s=at_s + 1), {}, loads, {})
        rooms = less(rooms_a(then), unplanned if at_s < edges_s[0] + UNPLANNED_STAY_S else ())
        # Cars that wait must not count on all that later arrivals will want a part of.
        kept = (
            1 - file.energy_plan.spare_percent / 100
            if connection and len(situation.cars) < len(situation.site.connectors)
            else 1.0
        )
        yield {key: kept * room_a for key, room_a in rooms.items()}


def has_levelled_off(expectation: Expectation) -> bool:
    """Whether it stayed below the highest limit that it has had, if only by too little to call that its maximum."""
    return bool(expectation.rows) and expectation.rows[-1][0] > max(
        max(expectation.rows[-1][1]) + 0.7, UNPROVEN_A
    )


def _amps_per_kw(car: Car, site: Site) -> Currents:
    l1, l2, l3 = car.booking_a[car.top_a]
    kw = (l1 + l2 + l3) * site.file.voltage_v / 1000
    return (l1 / kw, l2 / kw, l3 / kw)


def _vehicle(name: str, car: Car, situation: Situation, edges_s: Sequence[float]) -> Vehicle:
    file, visit, need = situation.site.file, car.visit, car.visit.need
    request, kw_per_a = request_of(car, file, situation.snapshot.now_s), file.voltage_v / 1000
    is_eager = request.is_guess or visit.is_boosted or (need is not None and need.is_predicted)
    stay_s, top_a, required_kwh = request.remaining_stay_s, car.top_a, request.missing_wh / 1000
    expectation, may_wait = car.known.expectation, file.energy_plan.enabled and not is_eager
    if may_wait or has_levelled_off(expectation):
        top_a = min(top_a, max(expectation.rows[-1][0] if expectation.rows else 0, UNPROVEN_A))
    if may_wait:
        stay_s -= min(60 * file.energy_plan.finish_early_min, (request.stayed_s + stay_s) / 4)
    if stay_s > (horizon_s := edges_s[-1] - edges_s[0]) and file.energy_plan.enabled:
        required_kwh *= horizon_s / stay_s
    min_kw = sum(car.booking_a[MIN_CURRENT_A]) * kw_per_a
    max_kw = sum(car.booking_a[top_a]) * kw_per_a
    levelled_a = max(expectation.rows[-1][1]) if has_levelled_off(expectation) else None
    if own_a := expectation.maximum_a or levelled_a:  # it may be booked for more than it takes
        max_kw = max(max_kw * min(own_a / max(car.booking_a[top_a]), 1.0), min_kw)
    return Vehicle(
        name,
        range(max(bisect_right(edges_s, edges_s[0] + stay_s + 1e-3) - 1, 1)),
        min_kw,
        max_kw,
        required_kwh,
        request.missing_wh / 1000 + min_kw * QUARTER_S / 3600,  # room to end with a whole slot
        priority=car.priority,
        is_eager=is_eager,
        present_kw=min(sum(car.booking_a[min(visit.limit.offer_a, car.top_a)]) * kw_per_a, max_kw),
        delivered_kwh=visit.delivered_wh / 1000,
        trip=need.trip if need and not request.is_guess and file.control.policy == "travel-time" else None,
    )
