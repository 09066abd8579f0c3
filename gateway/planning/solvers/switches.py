"""Either-or conditions on a linear programme, met by rounding its solution, or else by a search for integers."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from gateway.planning.solvers.programme import Programme, Solution

ZERO = 1e-6
MOST_SOLVES, MOST_SOLVES_A_RUN = 60, 10
SEARCH_SHARE = 0.4  # of the time that is left
BLOCK_LENGTHS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.2, 0.0)  # from the longest that could be to the shortest

Bounds = tuple[int, float, float]  # of a variable


class Fix(NamedTuple):
    preferred: Bounds
    otherwise: Bounds


class Switches:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._pairs: list[tuple[int, int]] = []
        self._runs: list[tuple[Sequence[int], float]] = []
        self._free: dict[int, tuple[float, float]] = {}  # the earlier bounds of what rounding has fixed
        self._has_integers = False

    def exclude(self, one: int, other: int, *, is_tempting: bool = True) -> None:
        """At most one of them is above zero. `is_tempting`: an objective might gain from both."""
        most, other_most = self._programme.upper(one), self._programme.upper(other)
        if most > ZERO and other_most > ZERO:
            self._pairs.append((one, other))
            if is_tempting:
                self._programme.at_most({one: 1 / most, other: 1 / other_most}, 1)

    def off_or_at_least(self, run: Sequence[int], least: float) -> None:
        """For variables that follow each other in time."""
        if least > ZERO:
            self._runs.append((run, least))

    def rounded(self, solution: Solution | None) -> Solution | None:
        """Fix what breaks a condition and solve again, until nothing does. The fixes stay until `release`."""
        solves = 0
        while solution and (fixes := list(self._fixes(solution.values))):
            attempts = [[fix.preferred for fix in fixes]]
            while len(attempts[-1]) > 1:
                attempts.append(attempts[-1][: len(attempts[-1]) // 2])
            for attempt in (*attempts, [fixes[0].otherwise]):
                solves += 1
                if solves > MOST_SOLVES + MOST_SOLVES_A_RUN * len(self._runs):
                    return None
                if solution := self._tried(attempt):
                    break
        return solution

    def searched(self, *, within: float) -> Solution | None:
        programme = self._programme
        self.release()
        if not self._has_integers:
            self._has_integers = True
            for one, other in self._pairs:
                is_one = programme.variable(0, 1, integer=True)
                programme.at_most({one: 1, is_one: -programme.upper(one)}, 0)
                programme.at_most({other: 1, is_one: programme.upper(other)}, programme.upper(other))
            for run, least in self._runs:
                for variable in run:
                    is_on = programme.variable(0, 1, integer=True)
                    programme.at_most({variable: 1, is_on: -programme.upper(variable)}, 0)
                    programme.at_least({variable: 1, is_on: -least}, 0)
        found = programme.solve(time_share=SEARCH_SHARE, within=within)
        return self.like(found) if found else None

    def like(self, solution: Solution) -> Solution | None:
        """The best that has every switch set as in `solution`."""
        self.release()
        values = solution.values
        off = [(min(pair, key=values.__getitem__), 0.0, 0.0) for pair in self._pairs]
        return self._tried([*off, *self._runs_as_in(values)])

    def in_blocks(self, best: Solution) -> Solution:
        """Improve on `best`, one run after another, by gathering each where it would have most without a minimum."""
        reserve_s, pairs = self._programme.time_left_s / 2, list[Bounds]()
        self.release()
        if (relaxed := self._with_pairs_as_in(best, [], pairs)) is None or best.cost <= relaxed.cost + ZERO:
            return best
        for run, least in self._runs:
            for on in list(self._blocks(run, least, relaxed.values)):
                if self._programme.time_left_s < reserve_s:
                    return best
                own = [self._setting(variable, least, is_on=variable in on) for variable in run]
                others = [bounds for bounds in self._runs_as_in(best.values) if bounds[0] not in run]
                if found := self._with_pairs_as_in(best, [*own, *others], pairs.copy()):
                    best = min(best, found, key=lambda solution: solution.cost)
                    break
        return best

    def _with_pairs_as_in(
        self, known: Solution, settings: Sequence[Bounds], pairs: list[Bounds]
    ) -> Solution | None:
        """Only the pairs that need it are fixed, and added to `pairs`. Nothing stays fixed."""
        solution = self._tried([*settings, *pairs])
        while solution and (
            broken := [pair for pair in self._pairs if min(solution.values[v] for v in pair) > ZERO]
        ):
            pairs += [(min(pair, key=known.values.__getitem__), 0.0, 0.0) for pair in broken]
            solution = self._tried(pairs)
        self.release()
        return solution

    def _blocks(self, run: Sequence[int], least: float, values: Sequence[float]) -> Iterator[set[int]]:
        if (total := sum(values[variable] for variable in run)) > ZERO:
            middle = sum(place * values[variable] for place, variable in enumerate(run)) / total
            order = sorted(
                range(len(run)), key=lambda place: (-round(values[run[place]], 3), abs(place - middle))
            )
            shortest = math.ceil(total / self._programme.upper(run[0]) - ZERO)
            longest = max(
                min(int(total / least + ZERO), sum(values[variable] > ZERO for variable in run)), shortest
            )
            for length in dict.fromkeys(
                round(shortest + share * (longest - shortest)) for share in BLOCK_LENGTHS
            ):
                yield from ({run[place] for place in order[:length]}, set(run[-length:]), set(run[:length]))

    def freeze_runs(self, solution: Solution) -> None:
        """What is on in `solution` stays on for good, and what is off stays off."""
        self.release()
        for bounds in self._runs_as_in(solution.values):
            self._programme.bound(*bounds)
        self._runs = []

    def release(self) -> None:
        for variable, bounds in self._free.items():
            self._programme.bound(variable, *bounds)
        self._free = {}

    def _runs_as_in(self, values: Sequence[float]) -> list[Bounds]:
        return [
            self._setting(variable, least, is_on=values[variable] > least / 2)
            for run, least in self._runs
            for variable in run
        ]

    def _setting(self, variable: int, least: float, *, is_on: bool) -> Bounds:
        return (variable, least, self._programme.upper(variable)) if is_on else (variable, 0.0, 0.0)

    def _tried(self, attempt: Sequence[Bounds]) -> Solution | None:
        programme = self._programme
        before = {variable: programme.bounds(variable) for variable, _, _ in attempt}
        if any(upper < before[variable][0] - ZERO for variable, _, upper in attempt):
            return None
        for bounds in attempt:
            programme.bound(*bounds)
        if solution := programme.solve(relaxed=True):
            self._free = before | self._free
            return solution
        for variable, (lower, upper) in before.items():
            programme.bound(variable, lower, upper)
        return None

    def _fixes(self, values: Sequence[float]) -> Iterator[Fix]:
        for run, least in self._runs:
            yield from self._gathered(run, least, values)
        for one, other in self._pairs:
            if values[one] > ZERO and values[other] > ZERO:
                smaller, larger = (one, other) if values[one] < values[other] else (other, one)
                yield Fix((smaller, 0.0, 0.0), (larger, 0.0, 0.0))

    def _gathered(self, run: Sequence[int], least: float, values: Sequence[float]) -> Iterator[Fix]:
        """A stretch that trickles becomes one block, beside a neighbour that is on if there is one."""
        for trickles, group in groupby(range(len(run)), lambda n: ZERO < values[run[n]] < least - ZERO):
            if not trickles:
                continue
            places = list(group)
            follows_on = places[0] > 0 and values[run[places[0] - 1]] > ZERO
            leads_on = places[-1] + 1 < len(run) and values[run[places[-1] + 1]] > ZERO
            blocks = sum(values[run[place]] for place in places) / least
            # A neighbour can take the remainder; a lone stretch has to hold all of its energy.
            count = (
                math.floor(blocks + ZERO)
                if follows_on or leads_on
                else max(int(blocks + ZERO), int(blocks > 0.25))
            )
            is_rising = (
                leads_on
                if leads_on != follows_on
                else values[run[places[-1]]] > values[run[places[0]]] + ZERO
            )
            for index, place in enumerate(reversed(places) if is_rising else places):
                on, off = (self._setting(run[place], least, is_on=is_on) for is_on in (True, False))
                yield Fix(on, off) if index < count else Fix(off, on)
