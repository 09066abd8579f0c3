from dataclasses import replace

import pytest

from benchmarks.energy_plan import plain_objectives
from gateway.planning.outcome import outcome_of
from gateway.planning.problem import Connection, Limit, NoPlan, Problem, Storage, Vehicle
from gateway.planning.solvers.energy_plan import plan_energy
from simulators.studies.households import Household
from simulators.studies.plan_checker import breaches


def hours_of(price, cars=(), batteries=(), limits=(), load_kw=0.0, **keys):
    count = len(price)
    grid = Connection([load_kw] * count, [0.0] * count, price, [0.0] * count, 50, 50)
    return Problem(range(0, 3600 * count + 1, 3600), cars, limits, batteries, replace(grid, **keys))


def car(name, kwh, hours=4):
    return Vehicle(name, range(hours), 4, 11, kwh, kwh)


@pytest.mark.parametrize("seed", range(24))
def test_random_households_keep_every_constraint(seed):
    problem = Household(seed, trades=seed % 2 == 0, has_market_prices=seed % 3 > 0).problem()
    assert not list(breaches(plan_energy(problem, is_rolling=seed % 4 == 0)))


def test_the_checker_sees_a_broken_plan():
    plan = plan_energy(Household(2, cars=1).problem())
    burning = {"battery": [kw + 0.5 for kw in plan.batteries_kw["battery"]]}
    assert {line[:4] for line in breaches(replace(plan, batteries_kw=burning))} >= {"4.9 ", "4.12"}
    assert any(line.startswith("4.3") for line in breaches(replace(plan, cars_kw={"car 1": [1.0] * 24})))


@pytest.mark.parametrize("seed", range(3))
def test_it_costs_what_the_plain_formulation_costs(seed):
    problem = Household(seed, cars=1, trades=seed > 0).problem()
    assert outcome_of(plan_energy(problem)).objectives[0] == pytest.approx(
        plain_objectives(problem)[0], rel=0.005
    )


def test_two_cars_do_not_both_count_on_the_cheapest_hour():
    fuse = Limit([11] * 4, {"a": 1, "b": 1})
    plan = plan_energy(hours_of([0.4, 0.1, 0.2, 0.3], [car("a", 11), car("b", 11)], limits=[fuse]))
    assert plan.charging_kw == pytest.approx([0, 11, 11, 0], abs=1e-3)


def test_a_full_battery_burns_nothing_at_a_negative_price():
    plan = plan_energy(hours_of([-0.5], batteries=[Storage("b", 10, 10, 9, 9, 0.8)]))
    assert not list(breaches(plan)) and plan.grid_kw[0] <= 1e-6


def test_a_demand_charge_flattens_the_peak_down_to_what_is_paid_for():
    def peak_kw(**keys):
        return max(plan_energy(hours_of([0.1, 0.3, 0.3, 0.3], [car("a", 20)], **keys)).grid_kw)

    assert [peak_kw(), peak_kw(demand_charge=10), peak_kw(demand_charge=10, peak_kw=8)] == pytest.approx(
        [11, 5, 8], abs=0.01
    )


def test_a_feed_in_price_above_the_night_s_has_the_car_charge_at_night():
    def by_day_kw(feed_in):
        problem = hours_of([0.2, 0.4], [car("a", 8, 2)], pv_kw=[0, 8], feed_in=[feed_in] * 2)
        return plan_energy(problem).cars_kw["a"][1]

    assert [by_day_kw(0.1), by_day_kw(0.3)] == pytest.approx([8, 0], abs=1e-3)


def test_a_need_that_cannot_be_met_gets_all_that_there_is():
    plan = plan_energy(hours_of([0.1, 0.9], [car("a", 30, 2)]))
    assert plan.short_kwh(plan.problem.cars[0]) == pytest.approx(8, abs=0.01)


def test_limits_that_the_building_alone_breaks_are_told():
    plan = plan_energy(hours_of([0.3, 0.3], load_kw=60, pv_kw=[0, 200]))
    assert [warning.split()[-2:] for warning in plan.warnings] == [["50.0", "kW."], ["curtail", "it."]]


def test_no_time_gives_no_plan():
    with pytest.raises(NoPlan):
        plan_energy(replace(Household(1).problem(), time_limit_s=0))
