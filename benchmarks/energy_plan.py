"""The energy plan beside the thesis's formulation written plainly, and a plan for 50 cars.

python -m benchmarks.energy_plan [HOUSEHOLDS]
"""

import random
import sys
import time
from dataclasses import replace
from statistics import fmean

import highspy

from gateway.planning.outcome import outcome_of
from gateway.planning.problem import Limit, Problem, Storage, Vehicle
from gateway.planning.solvers.energy_plan import plan_energy
from simulators.studies.households import Household
from simulators.studies.plan_checker import breaches

STAGE_LIMIT_S = 60


def plain_model(problem: Problem):
    """Equations 4.1 to 4.24, with a binary for every mode. Returns the model and its four objectives."""
    model, grid, ess = highspy.Highs(), problem.connection, problem.batteries[0]
    for option, value in {"output_flag": False, "threads": 1, "time_limit": STAGE_LIMIT_S}.items():
        model.setOptionValue(option, value)
    slots, hours, most, add = range(len(problem.hours)), problem.hours[0], ess.max_charge_kw, model.addConstr
    cars, steps = [], []
    for car in problem.cars:
        cars.append(power := [model.addVariable(0, car.max_kw) for _ in slots])
        for t in slots:
            is_off = model.addBinary()
            add(car.min_kw <= car.max_kw * is_off + power[t] <= car.max_kw)
            add(is_off >= 1 - (t in car.slots))
        add(car.required_kwh <= hours * sum(power) <= car.most_kwh)
        for t in slots[:-1]:
            steps += [model.addVariable(), model.addVariable()]
            add(power[t] - power[t + 1] == steps[-2] - steps[-1])
    top, bottom, top_in, top_out, offset = (model.addVariable(-1e3, 1e3) for _ in range(5))
    stored, bought = [ess.stored_kwh], []
    for t in slots:
        charge, discharge, mode = model.addVariable(0, most), model.addVariable(0, most), model.addBinary()
        flow = model.addVariable(-grid.export_kw, grid.import_kw)
        deficit = grid.net_kw[t] + sum(power[t] for power in cars)
        add(mode * most + charge <= most)
        add((1 - mode) * most + discharge <= most)
        add(flow == deficit + charge - discharge)
        if not ess.may_import:
            add(charge <= mode * (grid.import_kw + most) - deficit)
            add(discharge <= deficit + (1 - mode) * (grid.export_kw + most))
        stored.append(model.addVariable(0, ess.capacity_kwh))
        add(stored[-1] == stored[-2] + hours * ess.efficiency * charge - hours / ess.efficiency * discharge)
        bought.append(model.addVariable())
        for greater, smaller in (
            (bought[-1], flow),
            (top, flow),
            (flow, bottom),
            (top_in, charge),
            (top_out, discharge),
        ):
            add(greater >= smaller)
    off_half = ess.capacity_kwh / 2 - sum(stored[1:]) * (1 / len(slots))
    add(offset >= off_half)
    add(offset >= -1 * off_half)
    kept = (stored[-1] - stored[0]) * ess.efficiency**2
    kept += sum(hours * car.efficiency * sum(power) for car, power in zip(problem.cars, cars, strict=True))
    cost = (
        sum(hours * price * buy for price, buy in zip(grid.price, bought, strict=True))
        - fmean(grid.price) * kept
    )
    return model, [
        cost,
        sum(steps),
        top - bottom,
        (top_in + top_out) * (0.5 / most) + offset * (2 / ess.capacity_kwh),
    ]


def plain_objectives(problem: Problem) -> list[float]:
    model, objectives = plain_model(problem)
    values = []
    for objective in objectives:
        model.minimize(objective)
        values.append(model.getObjectiveValue())
        model.addConstr(objective <= values[-1] + 1e-6 * (1 + abs(values[-1])))
    return values


def car_park(count: int) -> Problem:
    rng, problem = random.Random(1), Household(1, 96, cars=0, has_market_prices=True).problem()
    cars, phases = [], {}
    for number in range(count):
        first, own = rng.randrange(24, 44), rng.choice([[number % 3], [0, 1, 2]])
        kw_per_a, required_kwh = 0.23 * len(own), rng.uniform(4, 20)
        slots = range(first, first + rng.randrange(26, 44))
        cars.append(Vehicle(str(number), slots, 6 * kw_per_a, 16 * kw_per_a, required_kwh, required_kwh + 2))
        phases[str(number)] = dict.fromkeys(own, 1 / kw_per_a)
    limits = [
        Limit(
            [125] * 96,
            {name: own[phase] for name, own in phases.items() if phase in own} | {"battery": 1 / 0.69},
        )
        for phase in range(3)
    ]
    grid = problem.connection
    scaled = {name: [10 * kw for kw in getattr(grid, name)] for name in ("load_kw", "pv_kw")}
    grid = replace(grid, **scaled, import_kw=110, export_kw=110)
    battery = Storage("battery", 100, 30, 50, 50, 0.95)
    return replace(problem, cars=cars, limits=limits, batteries=[battery], connection=grid, time_limit_s=18)


def timed(work, *arguments, **options):
    began_s = time.process_time()
    return work(*arguments, **options), time.process_time() - began_s


def main(households: str = "8") -> None:
    spent_s = [0.0, 0.0]
    for seed in range(int(households)):
        problem = Household(seed, 96, cars=2, trades=seed % 2 == 0).problem()
        (plan, ours_s), (plain, plain_s) = timed(plan_energy, problem), timed(plain_objectives, problem)
        ours, spent_s = outcome_of(plan).objectives, [spent_s[0] + ours_s, spent_s[1] + plain_s]
        pairs = ", ".join(
            f"O{n} {a:.3f} ({b:.3f})" for n, (a, b) in enumerate(zip(ours, plain, strict=True), 1)
        )
        dearer = (ours[0] - plain[0]) / abs(plain[0])
        print(f"household {seed}: {ours_s:.2f} s ({plain_s:.1f} s), cost {dearer:+.2%}; {pairs}")
    print(
        f"{spent_s[1] / spent_s[0]:.0f} times as fast as the plain formulation, whose figures are in brackets"
    )
    plan, seconds = timed(plan_energy, car_park(50), is_rolling=True)
    print(
        f"50 cars: {seconds:.1f} s, {seconds / 900:.1%} of a slot; {len(list(breaches(plan)))} constraints broken"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
