"""A site's power flexibility (section 4.2.2). One model serves all questions, with only its bounds changed."""

import math
from dataclasses import replace
from functools import lru_cache
from statistics import fmean

from gateway.flexibility.provider import Bounds, Quote
from gateway.flexibility.sheet import Sheet
from gateway.planning.outcome import outcome_of
from gateway.planning.problem import Plan
from gateway.planning.solvers.energy_model import EnergyModel
from gateway.planning.solvers.energy_plan import best, cheapest, plan_energy, turnover
from gateway.planning.solvers.programme import Solution, Terms
from gateway.ports.flexibility import Request

# Of the mean price: among plans that cost the same, the one nearest the baseline is taken.
STRAYING = 1e-3
COST_WITHIN = 2e-3  # of the worth of the energy
REMEMBERED = 2048
DIGITS = 4

Frozen = tuple[tuple[int, float], ...]


def frozen(request: Request) -> Frozen:
    return tuple((start_s, round(request[start_s], DIGITS) + 0.0) for start_s in sorted(request))


class PowerOffer:
    def __init__(self, sheet: Sheet) -> None:
        """Raises `NoPlan`."""
        self.sheet, problem = sheet, sheet.plan.problem
        assert problem.connection
        self._model = model = EnergyModel(problem)
        self._cost = model.cost()
        self._steady_cost = dict(self._cost)
        self._shifts = []  # for each slot: less import, and more
        weight = STRAYING * max(fmean(map(abs, problem.connection.price)), 0.01)
        for slot, planned_kw in enumerate(sheet.plan.grid_kw):
            less, more = model.programme.variable(), model.programme.variable()
            model.programme.equal(model.grid(slot) | {less: 1, more: -1}, planned_kw)
            self._shifts.append((less, more))
            self._steady_cost |= dict.fromkeys((less, more), weight * problem.hours[slot])
        self._within = COST_WITHIN * turnover(problem)
        self._least = cheapest(model, self._steady_cost, within=0.0)[0]
        self._fixed: list[int] = []
        self._range = lru_cache(REMEMBERED)(self._solve_for_bound)
        self._scheduled = lru_cache(REMEMBERED // 8)(self._schedule)

    def planned_kw(self, start_s: int) -> float:
        return self.sheet.plan.grid_kw[self.sheet.slots[start_s]]

    def bounds(self, start_s: int, given: Request) -> Bounds | None:
        key = frozen(given)
        if (found := self._scheduled(key)) is None:
            return None
        rebound_kw = self.planned_kw(start_s) - found[1].grid_kw[self.sheet.slots[start_s]]
        lowest_kw, highest_kw = (self._range(start_s, key, sign) for sign in (-1, 1))
        return Bounds(
            min(lowest_kw, rebound_kw), max(highest_kw, rebound_kw), round(rebound_kw, DIGITS) + 0.0
        )

    def quote(self, request: Request) -> Quote | None:
        key = frozen(request)
        if (found := self._scheduled(key)) is None:
            return None
        probabilities = []
        for count, (start_s, power_kw) in enumerate(key):
            # Only the bound on the request's own side matters.
            bound_kw = (
                self._range(start_s, key[:count], 1 if power_kw > 0 else -1) if self.sheet.errors else 0.0
            )
            probabilities.append(
                self.sheet.probability(
                    start_s, power_kw, Bounds(min(bound_kw, power_kw), max(bound_kw, power_kw), 0.0)
                )
            )
        outcome = outcome_of(found[1])
        return Quote(
            max(found[0] - self._least.of(self._cost), 0.0),
            tuple(probabilities),
            outcome.self_consumption,
            outcome.autarky,
        )

    def replanned(self, request: Request) -> Plan:
        """For all four objectives. Raises `NoPlan`."""
        problem, grid = self.sheet.plan.problem, self.sheet.plan.problem.connection
        assert grid
        promised_kw = {
            self.sheet.slots[start_s]: self.planned_kw(start_s) - kw for start_s, kw in request.items()
        }
        return plan_energy(
            replace(problem, connection=replace(grid, promised_kw={**grid.promised_kw, **promised_kw}))
        )

    def _schedule(self, request: Frozen) -> tuple[float, Plan] | None:
        solution = self._solved(request, self._steady_cost, self._within, self._least.cost)
        return (solution.of(self._cost), self._model.read(solution)) if solution else None

    def _solve_for_bound(self, start_s: int, given: Frozen, sign: int) -> float:
        less, more = self._shifts[self.sheet.slots[start_s]]
        solution = self._solved(given, {less: -sign, more: sign}, math.inf, -math.inf)
        # Rounded inwards, so that the bound itself can be scheduled.
        return (
            float(sign * math.floor(-solution.cost * 10**DIGITS + 1e-3) / 10**DIGITS + 0.0)
            if solution
            else 0.0
        )

    def _solved(self, request: Frozen, objective: Terms, within: float, floor: float) -> Solution | None:
        programme, slack_kw = self._model.programme, 10.0**-DIGITS
        programme.allow(self.sheet.plan.problem.time_limit_s)
        for variable in self._fixed:
            programme.bound(variable, 0, math.inf)
        self._fixed = []
        for start_s, power_kw in request:
            shifts = self._shifts[self.sheet.slots[start_s]]
            for variable, own_kw in zip(shifts, (power_kw, -power_kw), strict=True):
                programme.bound(variable, max(own_kw - slack_kw, 0.0), max(own_kw + slack_kw, 0.0))
            self._fixed += shifts
        return best(self._model, objective, within=within, floor=floor, hint=self._least)
