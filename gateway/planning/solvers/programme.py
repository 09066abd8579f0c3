"""A linear or mixed-integer programme. The only module that touches HiGHS, which is imported on first use."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Terms = Mapping[int, float]  # coefficients, by variable

# With few integers, setting these up takes longer than the search itself.
FEW_INTEGERS = 100
SLOW_TO_SET_UP = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
)


@dataclass(frozen=True, slots=True)
class Solution:
    values: list[float]
    cost: float
    is_optimal: bool

    def of(self, terms: Terms) -> float:
        return sum(self.values[variable] * factor for variable, factor in terms.items())


class Programme:
    """Minimises. After a first solve, rows and objectives can still be added, and the solver starts warm."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._costs: list[float] = []
        self._integers: list[int] = []
        self._rows: list[tuple[float, float, Terms]] = []  # that the solver does not have yet
        self._rebounded: set[int] = set()
        self._sent_costs: list[float] = []
        self._integers_sent = 0  # as integers; the others are fractions to the solver
        self._highs: Any = None
        self._deadline_s = math.inf

    @property
    def time_left_s(self) -> float:
        return self._deadline_s - time.monotonic()

    def allow(self, time_s: float) -> None:
        """For all solves from now on, together."""
        self._deadline_s = time.monotonic() + time_s

    def variable(
        self, lower: float = 0.0, upper: float = math.inf, *, cost: float = 0.0, integer: bool = False
    ) -> int:
        self._lower.append(lower)
        self._upper.append(upper)
        self._costs.append(cost)
        if integer:
            self._integers.append(len(self._costs) - 1)
        return len(self._costs) - 1

    def upper(self, variable: int) -> float:
        return self._upper[variable]

    def bounds(self, variable: int) -> tuple[float, float]:
        return self._lower[variable], self._upper[variable]

    def between(self, lowest: float, terms: Terms, highest: float) -> None:
        self._rows.append((lowest, highest, terms))

    def at_most(self, terms: Terms, highest: float) -> None:
        self.between(-math.inf, terms, highest)

    def at_least(self, terms: Terms, lowest: float) -> None:
        self.between(lowest, terms, math.inf)

    def equal(self, terms: Terms, value: float) -> None:
        self.between(value, terms, value)

    def bound(self, variable: int, lower: float, upper: float) -> None:
        self._lower[variable], self._upper[variable] = lower, upper
        self._rebounded.add(variable)

    def minimise(self, terms: Terms) -> None:
        self._costs = [0.0] * len(self._costs)
        for variable, cost in terms.items():
            self._costs[variable] = cost

    def solve(
        self, *, time_share: float = 1.0, within: float = 0.0, relaxed: bool = False
    ) -> Solution | None:
        """None if no solution was found in time, or there is none. `relaxed` lets integers be fractions.

        A search for integers ends once its cost is `within` so much of the optimum.
        """
        import highspy

        if not self._costs:
            return Solution([], 0.0, True)
        if (time_limit_s := time_share * self.time_left_s) <= 0:
            return None
        highs = self._loaded(highspy)
        if self._integers_sent != (count := 0 if relaxed else len(self._integers)):
            kind = highspy.HighsVarType.kContinuous if relaxed else highspy.HighsVarType.kInteger
            highs.changeColsIntegrality(
                len(self._integers), self._integers, [int(kind)] * len(self._integers)
            )
            self._integers_sent = count
            for option in SLOW_TO_SET_UP:
                highs.setOptionValue(option, count > FEW_INTEGERS)
        # The limit is on a clock that runs on from one solve to the next, except in a search for integers.
        began_s = 0.0 if self._integers and not relaxed else highs.getRunTime()
        highs.setOptionValue("time_limit", began_s + time_limit_s)
        highs.setOptionValue("mip_abs_gap", max(within, 1e-6))
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return None
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Solution(list(highs.getSolution().col_value), info.objective_function_value, is_optimal)

    def _loaded(self, highspy: Any) -> Any:
        if self._highs is None:
            self._highs = highspy.Highs()
            self._highs.setOptionValue("output_flag", False)
            self._highs.setOptionValue("threads", 1)
            self._highs.setOptionValue("mip_rel_gap", 0.0)
        highs, count = self._highs, len(self._costs)
        known = highs.getNumCol()
        if count > known:
            highs.addVars(count - known, self._lower[known:], self._upper[known:])
        if changed := sorted(self._rebounded):
            highs.changeColsBounds(
                len(changed), changed, [self._lower[v] for v in changed], [self._upper[v] for v in changed]
            )
            self._rebounded.clear()
        if self._costs != self._sent_costs:
            highs.changeColsCost(count, list(range(count)), self._costs)
            self._sent_costs = self._costs.copy()
        if self._rows:
            self._send_rows(highs)
        return highs

    def _send_rows(self, highs: Any) -> None:
        starts, variables, factors = [], list[int](), list[float]()
        for _, _, terms in self._rows:
            starts.append(len(variables))
            variables += terms.keys()
            factors += terms.values()
        lowest, highest = [row[0] for row in self._rows], [row[1] for row in self._rows]
        highs.addRows(len(starts), lowest, highest, len(variables), starts, variables, factors)
        self._rows = []
