"""What a live gateway asks its solver's process about its own flexibility. Each may raise `NoPlan`."""

from collections.abc import Mapping, Sequence

from gateway.flexibility.offers import offer_of
from gateway.flexibility.provider import Bounds, Quote
from gateway.flexibility.sheet import Sheet
from gateway.planning.inputs.forecasts import Errors
from gateway.planning.planners import flexible_part
from gateway.planning.problem import Problem
from gateway.planning.solvers.energy_plan import plan_energy
from gateway.ports.flexibility import Kind, Request


def sheet_of(problem: Problem, policy: str, errors: Mapping[int, Errors]) -> Sheet:
    return Sheet(plan_energy(flexible_part(problem, policy)[0], is_rolling=True), errors)


def bounds_of(sheet: Sheet, kind: Kind, starts_s: Sequence[int], given: Request) -> list[Bounds | None]:
    return [offer_of(sheet, kind).bounds(start_s, given) for start_s in starts_s]


def quote_of(sheet: Sheet, kind: Kind, request: Request) -> Quote | None:
    return offer_of(sheet, kind).quote(request)
