"""When a plan is due, and how it becomes advice. The live gateway and the simulator both plan through this."""

import math
from statistics import fmean

from gateway.control.capacity import Situation
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.booking import Car
from gateway.control.plan_advice import Advice, CarAdvice, SlotAdvice
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory
from gateway.planning.inputs.problem_from_cycle import (
    FIRST_SLOT_S,
    cars_to_plan,
    has_levelled_off,
    storage_name,
)
from gateway.planning.inputs.quarters import QUARTER_S
from gateway.planning.problem import Plan, Vehicle
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site

VALID_FOR_S = 2700.0  # two renewals may be late
MAXIMUM_STEP_A = 4
LOAD_STEP_SHARE = 0.15  # of the fuse


class Renewal:
    """A plan is due in its next slot, or as soon as something that it rests on has changed."""

    def __init__(self) -> None:
        self._basis: object = None
        self._load_a: dict[str, float] = {}
        self._due_s = -math.inf

    def is_due(self, site: Site, snapshot: Snapshot, memory: Memory, inputs: object = None) -> bool:
        """Call `made` if a plan is then made. `inputs` stands for prices, forecasts and commitments."""
        return (
            snapshot.now_s >= self._due_s
            or self._basis != _basis(site, snapshot, memory, inputs)
            or any(
                abs(amps - self._load_a.get(circuit, 0.0)) > LOAD_STEP_SHARE * site.circuits[circuit].limit_a
                for circuit, amps in _load_a(site, snapshot, memory).items()
            )
        )

    def made(self, site: Site, snapshot: Snapshot, memory: Memory, inputs: object = None) -> None:
        self._basis, self._load_a = _basis(site, snapshot, memory, inputs), _load_a(site, snapshot, memory)
        slot_s = QUARTER_S - snapshot.unix_s % QUARTER_S if site.file.energy_plan.enabled else FIRST_SLOT_S
        self._due_s = snapshot.now_s + slot_s


def _load_a(site: Site, snapshot: Snapshot, memory: Memory) -> dict[str, float]:
    """The mean of the phases, without the batteries."""
    return {
        circuit: sum(without_batteries_a(site, snapshot, circuit, load)) / 3
        for circuit, load in memory.other_load.items()
        if load.is_measured and circuit in site.circuits
    }


def _basis(site: Site, snapshot: Snapshot, memory: Memory, inputs: object) -> object:
    cars = []
    for key, state in snapshot.connectors.items():
        if visit := state.visit:
            need, known = visit.need, memory.cars.get(key)
            wish = need and (
                need.energy_wh,
                round(need.departure_s - snapshot.now_s + snapshot.unix_s),
                need.trip,
                visit.delivered_wh >= need.energy_wh,
            )
            learned = known and (
                has_levelled_off(known.expectation),
                known.expectation.empty_phases,
                (known.expectation.maximum_a or 0) // MAXIMUM_STEP_A,
                known.idle_since_s is None,
            )
            cars.append(
                (key, visit.key, state.online, visit.priority, visit.ceilings_a, visit.solar, wish, learned)
            )
    batteries = [key for key, reading in snapshot.batteries.items() if reading.is_fresh(snapshot.now_s)]
    return (site.file, tuple(cars), tuple(batteries), snapshot.limits, inputs)


def advice_of(plan: Plan, situation: Situation) -> Advice:
    """`situation` is the one that the plan was made for."""
    problem, cars, file = plan.problem, cars_to_plan(situation), situation.site.file
    edges_s = [at_s - problem.edges_s[0] + situation.snapshot.now_s for at_s in problem.edges_s]
    slots = [slot for slot, start_s in enumerate(edges_s[:-1]) if start_s < edges_s[0] + VALID_FOR_S]
    ends_s = min(edges_s[len(slots)], edges_s[0] + VALID_FOR_S)
    if not problem.connection:  # only its first slot keeps to the 6 A minimum
        slots, ends_s = [0], edges_s[0] + 2 * FIRST_SLOT_S

    def for_car(vehicle: Vehicle) -> CarAdvice:
        car = cars[vehicle.name]
        limits_a = tuple(
            _limit_a(car, vehicle, plan.cars_kw[vehicle.name][slot], file.voltage_v) for slot in slots
        )
        waits = not (vehicle.is_eager or plan.short_kwh(vehicle))
        return CarAdvice(
            car.visit.key, car.visit.need, limits_a, edges_s[vehicle.slots.stop] if waits else -math.inf
        )

    return Advice(
        (*edges_s[: len(slots)], ends_s),
        {vehicle.name: for_car(vehicle) for vehicle in problem.cars},
        tuple(_for_site(plan, situation.site, slot) for slot in slots) if problem.connection else (),
    )


def _for_site(plan: Plan, site: Site, slot: int) -> SlotAdvice:
    grid = plan.problem.connection
    assert grid
    is_promised = slot in grid.promised_kw
    price = grid.feed_in[slot] if plan.grid_kw[slot] < -1 else grid.price[slot]
    return SlotAdvice(
        1000 * plan.grid_kw[slot],
        {
            b.id: 1000 * own[slot]
            for b in site.file.batteries
            if (own := plan.batteries_kw.get(storage_name(b)))
        },
        not is_promised and price <= fmean(grid.price) + 1e-9,
        is_promised,
        1000 * max(*plan.grid_kw, grid.peak_kw) if grid.demand_charge else None,
    )


def _limit_a(car: Car, vehicle: Vehicle, power_kw: float, voltage_v: float) -> float:
    if power_kw < 0.01:
        return 0.0
    if power_kw > vehicle.max_kw - 0.01 and car.known.expectation.maximum_a:
        return car.top_a
    wanted_a = 1000 * power_kw / voltage_v
    limit_a = next(
        (a for a in range(MIN_CURRENT_A, car.top_a) if sum(car.booking_a[a]) >= wanted_a), car.top_a
    )
    return max(limit_a * min(wanted_a / sum(car.booking_a[limit_a]), 1.0), MIN_CURRENT_A)
