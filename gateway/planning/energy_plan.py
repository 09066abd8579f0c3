"""Solves the energy model for its ranked objectives.

One model is kept from stage to stage, and each stage is a linear programme whose solution is rounded. Only the
cost is worth a search for integers, and only if rounding has left it visibly above its bound.
"""

import math
from dataclasses import replace

from gateway.planning.energy_model import EnergyModel
from gateway.planning.problem import NoPlan, Plan, Problem
from gateway.planning.programme import Solution, Terms

COST_GAP = 1e-3
HELD_WITHIN = 1e-6  # equation 4.25 needs a tolerance


def plan_energy(problem: Problem, *, is_rolling: bool = False) -> Plan:
    """`is_rolling`: it will be renewed in minutes, so a rounded cost will do. Raises `NoPlan`."""
    model = EnergyModel(problem)
    programme, switches = model.programme, model.switches
    cost = model.cost()
    solution = best(model, cost, gap=math.inf if is_rolling else COST_GAP)
    if solution is None:
        solution = _with_misses(model, cost, math.inf if is_rolling else COST_GAP)
    _hold(model, cost, solution)
    for objective in (model.steps, model.spread, model.strain):
        switches.release()
        if terms := objective():
            programme.minimise(terms)
            kept = switches.like(solution)
            switches.release()
            found = [s for s in (kept, switches.rounded(programme.solve(relaxed=True))) if s]
            if not found:  # by the solver's tolerances; the plan so far is good all the same
                break
            solution = min(found, key=lambda s: s.cost)
            _hold(model, terms, solution)
        switches.freeze_runs(solution)
    plan = model.read(solution)
    return replace(plan, warnings=_warnings(plan))


def best(model: EnergyModel, objective: Terms, *, gap: float) -> Solution | None:
    """Within `gap` of the optimum, if the time is enough."""
    programme, switches, time_limit_s = model.programme, model.switches, model.problem.time_limit_s
    switches.release()
    programme.minimise(objective)
    if (bound := programme.solve(relaxed=True, time_limit_s=time_limit_s)) is None:
        return None
    rounded = switches.rounded(bound)
    if rounded and (math.isinf(gap) or rounded.cost - bound.cost <= gap * abs(bound.cost) + HELD_WITHIN):
        return rounded
    searched = switches.searched(time_limit_s=time_limit_s / 3, gap=min(gap, 0.01))
    return min((s for s in (rounded, searched) if s), key=lambda s: s.cost, default=None)


def _with_misses(model: EnergyModel, cost: Terms, gap: float) -> Solution:
    """Miss as little as can be, and then look at the cost."""
    for variable in model.misses:
        model.programme.bound(variable, 0, math.inf)
    if least := best(model, model.misses, gap=gap):
        _hold(model, model.misses, least)
        model.switches.release()
        model.programme.minimise(cost)
        return (
            model.switches.rounded(model.programme.solve(relaxed=True)) or model.switches.like(least) or least
        )
    raise NoPlan("no energy plan was found in time")


def _hold(model: EnergyModel, objective: Terms, solution: Solution) -> None:
    value = solution.of(objective)
    model.programme.at_most(objective, value + HELD_WITHIN * (1 + abs(value)))


def _warnings(plan: Plan) -> list[str]:
    grid, warnings = plan.problem.connection, []
    assert grid
    if max(plan.grid_kw) > grid.import_kw + 0.01:
        warnings.append(f"The building alone is expected to import more than {grid.import_kw:.1f} kW.")
    if -min(plan.grid_kw) > grid.export_kw + 0.01:
        warnings.append(
            f"Export is expected to pass {grid.export_kw:.1f} kW, unless the inverters curtail it."
        )
    if missed_kw := max(
        (round(abs(plan.grid_kw[slot] - kw), 1) for slot, kw in grid.promised_kw.items()), default=0
    ):
        warnings.append(f"A commitment is expected to be missed, by up to {missed_kw} kW.")
    return warnings
