"""Which plan a site gets."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from gateway.planning.problem import Plan, Problem
from gateway.planning.solvers.energy_plan import plan_energy
from gateway.planning.solvers.lookahead import plan_ahead
from gateway.planning.solvers.travel_time import plan_trips
from gateway.site.model import SiteFile

PLANNERS: Mapping[str, Callable[[Problem], Plan]] = {"lookahead": plan_ahead, "travel-time": plan_trips}


def is_planned(file: SiteFile) -> bool:
    return file.energy_plan.enabled or file.control.policy in PLANNERS


def make_plan(problem: Problem, policy: str, is_rolling: bool = True) -> Plan:
    """Under an energy plan, the policy says who gets how much, and the prices say when. Raises `NoPlan`."""
    if problem.connection is None:
        return PLANNERS[policy](problem)
    rest, served = flexible_part(problem, policy)
    plan = plan_energy(rest, is_rolling=is_rolling)
    return replace(
        plan,
        problem=problem,
        cars_kw={**served.cars_kw, **plan.cars_kw},
        warnings=[*served.warnings, *plan.warnings],
    )


def flexible_part(problem: Problem, policy: str) -> tuple[Problem, Plan]:
    """What is left to the prices, once the policy has served the cars that cannot wait. Raises `NoPlan`."""
    if not any(car.is_eager or car.trip for car in problem.cars):
        return problem, Plan(problem, {})
    served = PLANNERS.get(policy, plan_ahead)(problem)
    rest = problem.around({car.name: served.cars_kw[car.name] for car in problem.cars if car.is_eager})
    cars = [replace(c, required_kwh=c.required_kwh - served.short_kwh(c)) if c.trip else c for c in rest.cars]
    return replace(rest, cars=cars), served
