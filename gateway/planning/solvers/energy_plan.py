"""Solves the energy model for its ranked objectives.

One model is kept from stage to stage, and each stage is a linear programme whose solution is rounded. Only the
cost is worth a search for integers, and only if rounding has left it visibly above its bound.
"""

import math
from dataclasses import replace
from functools import partial
from statistics import fmean

from gateway.language.text import Text
from gateway.planning.problem import NoPlan, Plan, Problem
from gateway.planning.solvers.energy_model import EnergyModel
from gateway.planning.solvers.programme import Solution, Terms

COST_GAP = 1e-3
# A plan that is renewed every few minutes, from forecasts, may be off by this share of the energy's worth.
ROLLING_GAP = 5e-3
MISSED_WITHIN = 5.0  # as `EnergyModel.misses` weighs them: half a kWh for a car
FEW_CARS = 4
HELD_WITHIN = 1e-6  # equation 4.25 needs a tolerance


def plan_energy(problem: Problem, *, is_rolling: bool = False) -> Plan:
    """Raises `NoPlan`."""
    model = EnergyModel(problem)
    programme, switches = model.programme, model.switches
    cost = model.cost()
    within = ROLLING_GAP * turnover(problem) * is_rolling
    solution, _ = cheapest(model, cost, within=within)
    if steps := model.steps():
        solution = _in_few_blocks(model, cost, steps, solution, within)
    _hold(model, cost, solution)
    for objective in (partial(dict, steps), model.spread, model.strain):
        switches.release()
        if terms := objective():
            programme.minimise(terms)
            if (improved := _improved(model, solution)) is None:  # the time is up; the plan so far is sound
                break
            _hold(model, terms, solution := improved)
    plan = model.read(solution)
    return replace(plan, warnings=_warnings(plan))


def _in_few_blocks(model: EnergyModel, cost: Terms, steps: Terms, cheap: Solution, within: float) -> Solution:
    """Settle for good when each car is on. A fraction of a cent is not worth switching a car for."""
    programme, switches, least = model.programme, model.switches, cheap.of(cost)
    programme.at_most(cost, least + max(within, COST_GAP * abs(least), HELD_WITHIN))
    programme.minimise(steps)
    smooth = _improved(model, cheap, may_round=len(model.problem.cars) <= FEW_CARS)
    smooth = switches.in_blocks(smooth) if smooth else cheap
    switches.freeze_runs(smooth)
    programme.minimise(cost)
    return _improved(model, smooth) or smooth


def _improved(model: EnergyModel, solution: Solution, *, may_round: bool = True) -> Solution | None:
    """For the objective that has just been set. Rounding runs into dead ends while many cars are unsettled."""
    switches, kept = model.switches, model.switches.like(solution)
    switches.release()
    rounded = switches.rounded(model.programme.solve(relaxed=True)) if may_round else None
    return min((s for s in (kept, rounded) if s), key=lambda s: s.cost, default=None)


def turnover(problem: Problem) -> float:
    grid = problem.connection
    assert grid
    energy_kwh = problem.energy_kwh([abs(kw) for kw in grid.net_kw]) + sum(
        car.required_kwh for car in problem.cars
    )
    return energy_kwh * fmean(map(abs, grid.price))


def best(
    model: EnergyModel,
    objective: Terms,
    *,
    within: float,
    floor: float = -math.inf,
    hint: Solution | None = None,
) -> Solution | None:
    """So close to the optimum, or within `COST_GAP`, if the time is enough. It is known not to be below `floor`.

    `hint` solves a like problem, and its switches are tried too.
    """
    programme, switches = model.programme, model.switches
    switches.release()
    programme.minimise(objective)
    if (bound := programme.solve(relaxed=True)) is None:
        return None
    rounded, least = switches.rounded(bound), max(bound.cost, floor)
    if hint and not (rounded and rounded.cost <= least + HELD_WITHIN):
        rounded = min((s for s in (rounded, switches.like(hint)) if s), key=lambda s: s.cost, default=None)
    within = max(within, COST_GAP * abs(least), HELD_WITHIN)
    if rounded and rounded.cost <= least + within:
        return rounded
    searched = switches.searched(within=within)
    return min((s for s in (rounded, searched) if s), key=lambda s: s.cost, default=None)


def cheapest(model: EnergyModel, cost: Terms, *, within: float) -> tuple[Solution, float]:
    """With the weight of what had to be missed, to which the model is held from now on. Raises `NoPlan`."""
    if solution := best(model, cost, within=within):
        return solution, 0.0
    for variable in model.misses:
        model.programme.bound(variable, 0, math.inf)
    if (least := best(model, model.misses, within=MISSED_WITHIN)) is None:
        raise NoPlan(Text("no energy plan was found in time"))
    _hold(model, model.misses, least)
    model.switches.release()
    model.programme.minimise(cost)
    return model.switches.rounded(model.programme.solve(relaxed=True)) or model.switches.like(
        least
    ) or least, least.cost


def _hold(model: EnergyModel, objective: Terms, solution: Solution) -> None:
    value = solution.of(objective)
    model.programme.at_most(objective, value + HELD_WITHIN * (1 + abs(value)))


def _warnings(plan: Plan) -> list[str]:
    grid = plan.problem.connection
    warnings: list[str] = []
    assert grid
    if max(plan.grid_kw) > grid.import_kw + 0.01:
        warnings.append(
            Text("The building alone is expected to import more than %(kw).1f kW.", kw=grid.import_kw)
        )
    if -min(plan.grid_kw) > grid.export_kw + 0.01:
        warnings.append(
            Text(
                "Export is expected to pass %(kw).1f kW, unless the inverters curtail it.", kw=grid.export_kw
            )
        )
    if missed_kw := max(
        (round(abs(plan.grid_kw[slot] - kw), 1) for slot, kw in grid.promised_kw.items()), default=0
    ):
        warnings.append(Text("A commitment is expected to be missed, by up to %(kw)s kW.", kw=missed_kw))
    return warnings
