"""Shares scarce energy so that the sum of the drivers' utilities is greatest (Fridgen et al. 2021, 2.3).

The paper's one coupling point is any number of limits here. Its steps of a minute are merged where nothing
changes, which leaves the optimum as it is.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from gateway.language.text import Text
from gateway.planning import trips
from gateway.planning.problem import NoPlan, Plan, Problem, Vehicle
from gateway.planning.solvers.charging import Charging
from gateway.planning.solvers.equal_shares import equal_shares_kw
from gateway.planning.solvers.lookahead import Portion, serve
from gateway.planning.solvers.programme import Programme, Solution
from gateway.values.need import Trip

ROUNDING_KWH = 1e-6
# Real limits come in whole amps, and missing a jump by a hair would cost a whole stop.
MARGIN_SHARE, MARGIN_KWH = 0.005, 0.05
ESSENTIAL, MARGIN, ALLOTTED, USEFUL, LEFT_OVER = 8.0, 4.0, 2.0, 1.9, 1.0


@dataclass(frozen=True)
class Allotment:
    energy_kwh: Mapping[str, float]
    assured_kwh: Mapping[str, float]  # the part of it that is a guarantee or a fair share
    warnings: list[str]


def plan_trips(problem: Problem) -> Plan:
    """Raises `NoPlan`."""
    # A car that may leave at any time gets its equal share all along, not just in the end.
    eager = [car.name for car in problem.cars if car.is_eager and not car.trip and not car.priority]
    equal_kw = equal_shares_kw(problem) if any(not car.trip for car in problem.cars) else {}
    rest = problem.around({name: equal_kw[name] for name in eager})
    allotment = allot(rest, {c.name: problem.energy_kwh(equal_kw[c.name]) for c in rest.cars if not c.trip})
    plan = serve(rest, {car.name: _portions(car, allotment) for car in rest.cars})
    return Plan(problem, {**equal_kw, **plan.cars_kw}, warnings=allotment.warnings)


def allot(problem: Problem, fair_kwh: Mapping[str, float]) -> Allotment:
    """`fair_kwh` is the share of each car that has no trip. Raises `NoPlan`."""
    charging = Charging(problem)
    programme = charging.programme
    energy = {car.name: programme.variable(0, _useful_kwh(car)) for car in problem.cars}
    for car in problem.cars:
        programme.equal(charging.energy(car) | {energy[car.name]: -1}, 0)
    guaranteed_kwh = {car.name: _guaranteed_kwh(problem, car, car.trip) for car in problem.cars if car.trip}
    assured_kwh = _assured(problem, programme, energy, guaranteed_kwh)
    warnings: list[str] = []
    if short := [name for name, kwh in guaranteed_kwh.items() if assured_kwh[name] < kwh - 0.01]:
        warnings.append(
            Text(
                "The guaranteed %(kwh)g kWh cannot be met for %(cars)s. Each gets a like share of what it "
                "lacks.",
                kwh=problem.guaranteed_kwh,
                cars=", ".join(short[:10]),
            )
        )
    assured_kwh |= _assured(problem, programme, energy, fair_kwh)
    costs: dict[int, float] = {}
    for car in problem.cars:
        costs |= _lost_utility(programme, car, car.trip, energy[car.name]) if car.trip else {}
    solution = _solved(programme, costs)
    return Allotment({name: solution.values[own] for name, own in energy.items()}, assured_kwh, warnings)


def _at_socket_kwh(car: Vehicle, trip: Trip, stored_wh: float) -> float:
    """What is still to be delivered for the battery to hold that."""
    return max(
        (min(stored_wh, trip.battery_wh) - trip.initial_wh) / trip.efficiency / 1000 - car.delivered_kwh, 0.0
    )


def _useful_kwh(car: Vehicle) -> float:
    return (
        min(car.most_kwh, _at_socket_kwh(car, car.trip, car.trip.battery_wh))
        if car.trip
        else car.required_kwh
    )


def _guaranteed_kwh(problem: Problem, car: Vehicle, trip: Trip) -> float:
    return min(_at_socket_kwh(car, trip, 1000 * problem.guaranteed_kwh), _useful_kwh(car))


def _assured(
    problem: Problem, programme: Programme, energy: Mapping[str, int], wanted_kwh: Mapping[str, float]
) -> dict[str, float]:
    """Hold each car to at least its amount; where that cannot be, first to the highest share that all can have."""
    cars = {car.name: car for car in problem.cars}
    possible_kwh = {name: min(kwh, problem.reachable_kwh(cars[name])) for name, kwh in wanted_kwh.items()}
    shares = {name: programme.variable(0, 1) for name, kwh in possible_kwh.items() if kwh > ROUNDING_KWH}
    assured_kwh = dict.fromkeys(wanted_kwh, 0.0)
    if not shares:
        return assured_kwh
    least = programme.variable(0, 1)
    for name, share in shares.items():
        programme.at_least({energy[name]: 1, share: -possible_kwh[name]}, 0)
        programme.at_least({share: 1, least: -1}, 0)
    programme.bound(least, max(_solved(programme, {least: -1}).values[least] - 1e-9, 0.0), 1)
    values = _solved(programme, dict.fromkeys(shares.values(), -1.0)).values
    for name, share in shares.items():
        assured_kwh[name] = values[share] * possible_kwh[name]
        programme.bound(share, max(values[share] - 1e-9, 0.0), 1)
    return assured_kwh


def _lost_utility(programme: Programme, car: Vehicle, trip: Trip, energy: int) -> dict[int, float]:
    """Up to a constant. The whole number of stops makes the jumps."""
    lacking_kwh = (trip.trip_wh - trips.stored_wh(trip, 1000 * car.delivered_kwh)) / 1000
    if lacking_kwh <= ROUNDING_KWH:
        return {}
    missing, stops = programme.variable(), programme.variable(integer=True)
    programme.at_least({missing: 1, energy: trip.efficiency}, lacking_kwh)
    programme.at_least({stops: trip.battery_wh / 1000, missing: -1}, 0)
    # In thousandths, to stay clear of the solver's tolerances.
    weight = 1000 * (1 + car.priority) / trips.travel_time_s(trip, trip.initial_wh)
    return {missing: weight * 3.6e6 / trip.fast_charge_w, stops: weight * trip.detour_s}


def _solved(programme: Programme, costs: Mapping[int, float]) -> Solution:
    programme.minimise(costs)
    if solution := programme.solve(time_share=0.6):
        return solution
    raise NoPlan(Text("no way to share the energy between the trips was found in time"))


def _portions(car: Vehicle, allotment: Allotment) -> list[Portion]:
    allotted_kwh, essential_kwh, margin_kwh = (
        allotment.energy_kwh[car.name],
        allotment.assured_kwh[car.name],
        0.0,
    )
    useful_kwh = 0.0
    if trip := car.trip:
        stops = trips.stops(trip, trips.stored_wh(trip, 1000 * (car.delivered_kwh + allotted_kwh)) + 1)
        if jump_kwh := _at_socket_kwh(car, trip, trip.trip_wh - stops * trip.battery_wh):
            essential_kwh, margin_kwh = (
                max(essential_kwh, jump_kwh),
                MARGIN_KWH + MARGIN_SHARE * (car.delivered_kwh + jump_kwh),
            )
        useful_kwh = min(_at_socket_kwh(car, trip, trip.trip_wh), car.most_kwh)
        allotted_kwh = min(allotted_kwh, useful_kwh)
    portions, so_far_kwh = [], 0.0
    for up_to_kwh, worth in (
        (essential_kwh, ESSENTIAL),
        (essential_kwh + margin_kwh, MARGIN),
        (allotted_kwh, ALLOTTED),
        (useful_kwh, USEFUL),
        (car.required_kwh, LEFT_OVER),
    ):
        portions.append(Portion(max(up_to_kwh - so_far_kwh, 0.0), worth))
        so_far_kwh = max(so_far_kwh, up_to_kwh)
    return portions
