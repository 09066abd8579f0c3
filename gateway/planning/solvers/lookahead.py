"""Meets as much of the needs as the limits allow, and serves early where that costs nothing.

Only the first slot is carried out, so only there must a car be off or at 6 A. A lower mean later on stands for
taking turns.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gateway.language.text import Text
from gateway.planning.problem import NoPlan, Plan, Problem, Vehicle
from gateway.planning.solvers.charging import Charging
from gateway.planning.solvers.switches import Switches

# All are shares of the worth of a kWh, so they decide only between plans that deliver about as much.
FIRST_HALF = 0.01  # nobody is left with next to nothing
NEARLY_DONE = 0.3  # but a need that is met counts for more than two that almost are
DELAY = 0.1  # cars that have not yet come will want the later hours too
EAGER_DELAY = 0.25
URGENT_DELAY = 0.1
SMALL_DELAY = 0.25  # a small need is best got out of the way
KEEPS_GOING = 0.004
DELAY_SCALE_H = 3.0
PRECIOUS_DELAY = 0.05  # for each step of worth above the usual
WITHIN, SEARCHED_UP_TO_CARS = 0.02, 16  # among more cars, others take up what rounding leaves
SMALL_KWH = 1.5


class Portion(NamedTuple):
    energy_kwh: float
    worth: float  # of each kWh; no higher than that of the portion before


def plan_ahead(problem: Problem) -> Plan:
    return serve(problem, {car.name: _portions(car) for car in problem.cars})


def _smallness(car: Vehicle) -> float:
    return 1 / (1 + car.required_kwh / SMALL_KWH)


def _portions(car: Vehicle) -> list[Portion]:
    first_kwh = max((car.required_kwh - car.delivered_kwh) / 2, 0.0)
    worth = (1 + 2 * car.priority) * (1 + NEARLY_DONE * _smallness(car))
    return [Portion(first_kwh, worth + FIRST_HALF), Portion(car.required_kwh - first_kwh, worth)]


def serve(problem: Problem, portions: Mapping[str, Sequence[Portion]]) -> Plan:
    """Raises `NoPlan`."""
    charging = Charging(problem)
    programme, costs = charging.programme, dict[int, float]()
    switches = Switches(programme)
    waits = [
        1 - math.exp((problem.edges_s[0] - start_s) / 3600 / DELAY_SCALE_H) for start_s in problem.edges_s
    ]
    for car in problem.cars:
        taken = {
            programme.variable(0, part.energy_kwh): part.worth
            for part in portions[car.name]
            if part.energy_kwh > 0
        }
        costs |= {variable: -worth for variable, worth in taken.items()}
        programme.at_most(dict.fromkeys(taken, 1.0) | charging.energy(car, -1), 0)
        urgency = min(car.required_kwh / (problem.reachable_kwh(car) or 1), 1.0)
        delay = (
            EAGER_DELAY if car.is_eager else DELAY + URGENT_DELAY * urgency + SMALL_DELAY * _smallness(car)
        ) * (1 + car.priority)
        delay += PRECIOUS_DELAY * max(max(taken.values(), default=0.0) - 2, 0.0)
        for slot, variable in charging.power[car.name].items():
            wait = (waits[slot] + waits[slot + 1]) / 2
            starts = slot == 0 and not car.present_kw
            costs[variable] = (delay * wait + KEEPS_GOING * starts) * problem.hours[slot]
        if 0 in car.slots:
            switches.off_or_at_least([charging.power[car.name][0]], car.min_kw)
    programme.minimise(costs)
    bound = programme.solve()
    found = [switches.rounded(bound)]
    if bound and not (
        found[0] and (found[0].cost < bound.cost + WITHIN or len(problem.cars) > SEARCHED_UP_TO_CARS)
    ):
        found.append(switches.searched(within=WITHIN))
    if not (solution := min(filter(None, found), key=lambda s: s.cost, default=None)):
        raise NoPlan(Text("no way to share the current was found in time"))
    return Plan(problem, charging.read(solution))
