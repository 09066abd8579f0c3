"""The part that all plans share: each car's power in each slot, under every limit."""

from collections.abc import Mapping, Sequence

from gateway.planning.problem import Problem, Vehicle
from gateway.planning.solvers.programme import Programme, Solution, Terms


class Charging:
    def __init__(
        self,
        problem: Problem,
        batteries_kw: "Mapping[str, Sequence[Terms]] | None" = None,
        programme: Programme | None = None,
    ) -> None:
        """`batteries_kw` gives their power in each slot, in the variables of `programme`."""
        self.problem = problem
        self.programme = programme = programme or Programme()
        programme.allow(problem.time_limit_s)
        self.power = {
            car.name: {slot: programme.variable(0, car.max_kw) for slot in car.slots} for car in problem.cars
        }
        for limit in problem.limits:
            cars = [
                (self.power[name], amps) for name, amps in limit.amps_per_kw.items() if name in self.power
            ]
            batteries = [
                (own, limit.amps_per_kw[name])
                for name, own in (batteries_kw or {}).items()
                if name in limit.amps_per_kw
            ]
            for slot, room_a in enumerate(limit.room_a):
                terms = {own[slot]: amps for own, amps in cars if slot in own}
                for flows, amps in batteries:
                    terms |= {variable: sign * amps for variable, sign in flows[slot].items()}
                if (
                    sum(amps * programme.upper(variable) for variable, amps in terms.items() if amps > 0)
                    > room_a
                ):
                    programme.at_most(terms, max(room_a, 0.0))

    def energy(self, car: Vehicle, factor: float = 1.0) -> dict[int, float]:
        return {
            variable: factor * self.problem.hours[slot] for slot, variable in self.power[car.name].items()
        }

    def read(self, solution: Solution) -> dict[str, list[float]]:
        slots = range(len(self.problem.hours))
        return {
            name: [round(solution.values[own[slot]], 6) + 0.0 if slot in own else 0.0 for slot in slots]
            for name, own in self.power.items()
        }
