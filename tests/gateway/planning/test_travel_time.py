import itertools
import math
import random
from dataclasses import replace

import pytest

from gateway.planning import trips
from gateway.planning.problem import Limit, Problem, Vehicle
from gateway.planning.solvers.travel_time import allot, plan_trips
from gateway.values.need import Trip
from simulators.studies.papers.travel_time import CASES, problem_of


def trip(battery_kwh, initial_kwh, trip_kwh, fast_kw=50, detour_min=10, efficiency=1.0):
    return Trip(
        1000 * battery_kwh,
        1000 * initial_kwh,
        1000 * trip_kwh,
        375 * trip_kwh,
        1000 * fast_kw,
        60 * detour_min,
        efficiency,
    )


def total_utility(problem, energies_kwh):
    return sum(
        trips.utility(car.trip, trips.stored_wh(car.trip, 1000 * kwh), 1000 * problem.reachable_kwh(car))
        for car, kwh in zip(problem.cars, energies_kwh, strict=True)
    )


def test_the_utility_jumps_where_a_stop_is_avoided_and_ignores_one_that_cannot_be():
    long = trip(25, 5, 35)  # the paper's figure 8a
    assert [trips.stops(long, wh) for wh in (9999, 10_000, 25_000)] == [2, 1, 1]
    assert trips.utility(long, 25_000, math.inf) == 1
    assert trips.lost_s(long, 9999, math.inf) - trips.lost_s(long, 10_000, math.inf) == pytest.approx(
        600, abs=1
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_optimiser_equals_brute_force(seed):
    """With whole numbers under nested limits, some optimum has whole kW in every hour."""
    rng = random.Random(seed)
    cars = [
        Vehicle(
            f"EV{n}",
            rng.choice([range(1), range(1, 2), range(2), range(2)]),
            0,
            rng.randint(2, 4),
            9,
            9,
            trip=trip(
                rng.randint(4, 8),
                rng.randint(0, 3),
                rng.randint(2, 14),
                rng.choice([20, 50]),
                rng.choice([5, 20]),
            ),
        )
        for n in range(3)
    ]
    limits = [
        Limit([rng.randint(1, 6) for _ in "ab"], {car.name: 1 for car in cars[:count]}) for count in (2, 3)
    ]
    problem = Problem([0, 3600, 7200], cars, limits)

    def choices(slot):
        for powers in itertools.product(*(range(car.max_kw * (slot in car.slots) + 1) for car in cars)):
            if all(sum(powers[: len(limit.amps_per_kw)]) <= limit.room_a[slot] for limit in limits):
                yield powers

    energies = {
        tuple(map(sum, zip(*hours, strict=True))) for hours in itertools.product(choices(0), choices(1))
    }
    best = max(total_utility(problem, own) for own in energies)
    assert total_utility(problem, allot(problem, {}).energy_kwh.values()) == pytest.approx(best, abs=1e-5)


def test_the_guarantee_comes_before_the_utilities():
    allotment = allot(replace(problem_of(CASES[0].drivers), guaranteed_kwh=23), {})
    assert list(allotment.energy_kwh.values()) == pytest.approx([18, 18]) and not allotment.warnings


def test_a_guarantee_that_cannot_be_met_falls_short_alike_and_says_so():
    problem = problem_of(CASES[0].drivers)
    cars = [problem.cars[0], replace(problem.cars[1], trip=trip(40, 20, 24))]
    allotment = allot(replace(problem, cars=cars, guaranteed_kwh=35), {})
    assert list(allotment.energy_kwh.values()) == pytest.approx([24, 12], abs=1e-3)
    assert "35 kWh cannot be met for EV1, EV2" in allotment.warnings[0]


def test_losses_are_made_up_for():
    problem = problem_of(CASES[0].drivers)
    cars = [problem.cars[0], replace(problem.cars[1], trip=trip(40, 5, 24, efficiency=0.8))]
    assert allot(replace(problem, cars=cars), {}).energy_kwh["EV2"] == pytest.approx(19 / 0.8)


@pytest.mark.parametrize("is_eager", [False, True])
def test_a_car_without_a_trip_gets_an_equal_share(is_eager):
    problem = problem_of(CASES[0].drivers)
    plan = plan_trips(
        replace(problem, cars=[problem.cars[0], replace(problem.cars[1], trip=None, is_eager=is_eager)])
    )
    assert [problem.energy_kwh(own) for own in plan.cars_kw.values()] == pytest.approx([18, 18], abs=1e-3)


def test_what_no_trip_needs_is_still_handed_out():
    problem = problem_of(CASES[0].drivers)
    plan = plan_trips(replace(problem, cars=[replace(car, trip=trip(40, 5, 8)) for car in problem.cars]))
    assert plan.charging_kw == pytest.approx([12])
