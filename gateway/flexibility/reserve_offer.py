"""A site's reserve power (section 4.6.4): room that its batteries keep, for a request that may never come."""

from dataclasses import replace
from functools import lru_cache

from gateway.flexibility.power_offer import COST_WITHIN, REMEMBERED, Frozen, frozen
from gateway.flexibility.provider import Bounds, Quote
from gateway.flexibility.sheet import Sheet
from gateway.planning.outcome import outcome_of
from gateway.planning.problem import Plan, Problem
from gateway.planning.solvers.energy_model import EnergyModel
from gateway.planning.solvers.energy_plan import best, cheapest, plan_energy, turnover
from gateway.ports.flexibility import Request

BOUND_WITHIN_KW = 0.05
USUAL_ACTIVATION = 0.1


class ReserveOffer:
    def __init__(self, sheet: Sheet, activation: float = USUAL_ACTIVATION) -> None:
        """`activation` is how likely the reserve is to be called. Raises `NoPlan`."""
        self.sheet, self._activation = sheet, activation
        model, self._within = EnergyModel(sheet.plan.problem), COST_WITHIN * turnover(sheet.plan.problem)
        solution, self._missed = cheapest(model, model.cost(), within=self._within)
        self._least_cost = outcome_of(model.read(solution)).objectives[0]
        self._reserved = lru_cache(REMEMBERED // 8)(lambda request: self._cheapest(self._problem(request)))
        self._range = lru_cache(REMEMBERED)(self._search_for_bound)

    def planned_kw(self, start_s: int) -> float:
        return self.sheet.plan.grid_kw[self.sheet.slots[start_s]]

    def bounds(self, start_s: int, given: Request) -> Bounds | None:
        key = frozen(given)
        return (
            Bounds(self._range(start_s, key, -1), self._range(start_s, key, 1), 0.0)
            if self._reserved(key)
            else None
        )

    def quote(self, request: Request) -> Quote | None:
        """Its cost is that of equation 4.80."""
        key = frozen(request)
        if (reserved := self._reserved(key)) is None:
            return None
        outcome = outcome_of(reserved)
        activated = self._cheapest(self.activated(reserved, request), may_miss=True)
        activation_cost = outcome_of(activated).objectives[0] - outcome.objectives[0] if activated else 0.0
        probabilities = []
        for start_s, power_kw in key:
            # The batteries' part is certain. Only the grid limits can be passed by a wrong forecast.
            grid, slot = reserved.problem.connection, self.sheet.slots[start_s]
            assert grid
            room = Bounds(
                reserved.grid_kw[slot] - grid.import_kw, reserved.grid_kw[slot] + grid.export_kw, 0.0
            )
            probabilities.append(self._probability(start_s, power_kw, room))
        cost = max(outcome.objectives[0] - self._least_cost, 0.0) + self._activation * max(
            activation_cost, 0.0
        )
        return Quote(cost, tuple(probabilities), outcome.self_consumption, outcome.autarky)

    def replanned(self, request: Request) -> Plan:
        """For all four objectives. Raises `NoPlan`."""
        return plan_energy(self._problem(frozen(request)))

    def activated(self, reserved: Plan, request: Request) -> Problem:
        """The problem in which all of `request` is called. What came before it stays as it was planned."""
        grid, slots = (
            self.sheet.plan.problem.connection,
            {self.sheet.slots[s]: kw for s, kw in request.items() if kw},
        )
        assert grid
        promised_kw = {
            slot: reserved.grid_kw[slot] - slots.get(slot, 0.0) for slot in range(max(slots, default=-1) + 1)
        }
        return replace(
            self.sheet.plan.problem, connection=replace(grid, promised_kw={**grid.promised_kw, **promised_kw})
        )

    def _probability(self, start_s: int, power_kw: float, room: Bounds) -> float | None:
        """Less import nears the export limit, which a lower load than forecast passes; and the other way round."""
        if (errors := self.sheet.errors.get(self.sheet.slots[start_s])) is None:
            return None
        if power_kw > 0:
            return errors.share_below(1000 * (room.highest_kw - power_kw))
        return 1 - errors.share_below(1000 * (room.lowest_kw - power_kw))

    def _problem(self, request: Frozen) -> Problem:
        problem, grid = self.sheet.plan.problem, self.sheet.plan.problem.connection
        assert grid
        reserved_kw = dict(grid.reserved_kw)
        for start_s, power_kw in request:
            if power_kw:
                reserved_kw[self.sheet.slots[start_s]] = (
                    reserved_kw.get(self.sheet.slots[start_s], 0.0) + power_kw
                )
        return replace(problem, connection=replace(grid, reserved_kw=reserved_kw))

    def _cheapest(self, problem: Problem, *, may_miss: bool = False) -> Plan | None:
        model = EnergyModel(problem)
        if self._missed or may_miss:
            solution, missed = cheapest(model, model.cost(), within=self._within)
            return model.read(solution) if may_miss or missed <= self._missed + 1e-3 else None
        found = best(model, model.cost(), within=self._within)
        return model.read(found) if found else None

    def _search_for_bound(self, start_s: int, given: Frozen, sign: int) -> float:
        problem = self.sheet.plan.problem
        assert problem.connection
        if sign * problem.connection.reserved_kw.get(self.sheet.slots[start_s], 0.0) < 0:
            return 0.0  # a slot has one direction
        possible_kw, impossible_kw = 0.0, sum(b.max_charge_kw + b.max_discharge_kw for b in problem.batteries)
        while impossible_kw - possible_kw > BOUND_WITHIN_KW:
            middle_kw = round((possible_kw + impossible_kw) / 2, 3)
            if self._reserved(frozen({**dict(given), start_s: sign * middle_kw})):
                possible_kw = middle_kw
            else:
                impossible_kw = middle_kw
        return sign * possible_kw + 0.0
