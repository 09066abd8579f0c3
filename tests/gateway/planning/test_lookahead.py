import random

import pytest

from gateway.planning.problem import Limit, Problem, Vehicle
from gateway.planning.solvers.lookahead import plan_ahead


def problem_of(room_a, *cars):
    """Each car is its phases, the hours that it stays, and the kWh that it needs."""
    vehicles = [
        Vehicle(str(n), range(hours), 1.38 * len(phases), 3.68 * len(phases), kwh, kwh + 3)
        for n, (phases, hours, kwh) in enumerate(cars)
    ]
    limits = [
        Limit([room_a] * 6, {str(n): 1 / 0.23 / len(car[0]) for n, car in enumerate(cars) if phase in car[0]})
        for phase in "123"
    ]
    return Problem(range(0, 7 * 3600, 3600), vehicles, limits)


def test_single_phase_cars_are_served_side_by_side_so_that_no_phase_idles():
    plan = plan_ahead(problem_of(16, ("1", 2, 3.68), ("2", 2, 3.68), ("3", 2, 3.68), ("123", 2, 11.04)))
    assert plan.charging_kw[:2] == pytest.approx([11.04, 11.04], abs=0.01)


def test_a_car_that_leaves_first_goes_first_and_the_other_follows_as_early_as_it_can():
    plan = plan_ahead(problem_of(16, ("123", 6, 11.04), ("123", 1, 11.04)))
    assert plan.cars_kw == {
        "0": pytest.approx([0, 11.04, 0, 0, 0, 0], abs=0.01),
        "1": pytest.approx([11.04, 0, 0, 0, 0, 0], abs=0.01),
    }


@pytest.mark.parametrize("seed", range(25))
def test_the_first_slot_can_be_carried_out(seed):
    rng = random.Random(seed)
    cars = [(rng.choice(["1", "2", "3", "123"]), rng.randint(1, 6), rng.uniform(0.1, 30)) for _ in range(12)]
    plan = plan_ahead(problem := problem_of(rng.randint(5, 40), *cars))
    now_kw = {name: own[0] for name, own in plan.cars_kw.items()}
    assert all(now_kw[car.name] == 0 or now_kw[car.name] > car.min_kw - 1e-4 for car in problem.cars)
    for limit in problem.limits:
        assert sum(now_kw[name] * amps for name, amps in limit.amps_per_kw.items()) < limit.room_a[0] + 1e-3
