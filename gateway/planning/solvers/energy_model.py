"""The variables, constraints and objectives of a site's energy plan (Danner 2023, section 4.2.1)."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean

from gateway.planning.problem import Connection, Plan, Problem, Storage
from gateway.planning.solvers.charging import Charging
from gateway.planning.solvers.programme import Programme, Solution, Terms
from gateway.planning.solvers.reserve import reserved_energy_kwh
from gateway.planning.solvers.switches import Switches

# What gives way first if not everything can be had, for each kWh.
MISSED_EXPORT_LIMIT, MISSED_PROMISE, MISSED_NEED, MISSED_IMPORT_LIMIT = 1.0, 3.0, 10.0, 1000.0


def summed(parts: Iterable[Terms], factor: float = 1.0) -> dict[int, float]:
    terms: dict[int, float] = defaultdict(float)
    for part in parts:
        for variable, own in part.items():
            terms[variable] += factor * own
    return terms


class _Battery:
    def __init__(self, programme: Programme, problem: Problem, grid: Connection, storage: Storage) -> None:
        self.storage = storage
        self.charge: list[int] = []
        self.discharge: list[int] = []
        self.stored: list[int] = []
        before = programme.variable(storage.stored_kwh, storage.stored_kwh)
        for slot, (hours, net_kw) in enumerate(zip(problem.hours, grid.net_kw, strict=True)):
            cars_kw = sum(car.max_kw for car in problem.cars if slot in car.slots) * storage.feeds_cars
            surplus_kw = math.inf if storage.may_import else max(-net_kw, 0.0)
            deficit_kw = math.inf if storage.may_export and storage.feeds_cars else max(net_kw + cars_kw, 0.0)
            if storage.may_export and not any(slot in car.slots for car in problem.cars):
                deficit_kw = math.inf
            charge = programme.variable(0, min(storage.max_charge_kw, surplus_kw))
            discharge = programme.variable(0, min(storage.max_discharge_kw, deficit_kw))
            stored = programme.variable(min(storage.lowest_kwh, storage.stored_kwh), storage.capacity_kwh)
            programme.equal(
                {
                    stored: -1,
                    before: 1,
                    charge: hours * storage.efficiency,
                    discharge: -hours / storage.efficiency,
                },
                0,
            )
            self.charge.append(charge)
            self.discharge.append(discharge)
            self.stored.append(before := stored)
        self.power: list[Terms] = [
            {c: 1.0, d: -1.0} for c, d in zip(self.charge, self.discharge, strict=True)
        ]


class EnergyModel:
    """Each objective's method adds the variables that it needs, so call it once, when its turn has come."""

    def __init__(self, problem: Problem) -> None:
        assert problem.connection
        self.problem, self._grid = problem, problem.connection
        self.programme = programme = Programme()
        self.switches = Switches(programme)
        self._batteries = [_Battery(programme, problem, self._grid, storage) for storage in problem.batteries]
        self._charging = Charging(problem, {b.storage.name: b.power for b in self._batteries}, programme)
        self.misses: dict[
            int, float
        ] = {}  # weights of variables that are held at zero while that can be done
        self.buy: list[int] = []
        self.sell: list[int] = []
        for slot in range(len(problem.hours)):
            self._add_slot(slot)
        for car in problem.cars:
            short = self._miss(MISSED_NEED * (1 + car.priority))
            programme.between(car.required_kwh, self._charging.energy(car) | {short: 1}, car.most_kwh)
            self.switches.off_or_at_least(list(self._charging.power[car.name].values()), car.min_kw)
        for slot, promised_kw in self._grid.promised_kw.items():
            above, below = (self._miss(MISSED_PROMISE * problem.hours[slot]) for _ in range(2))
            programme.equal(self.grid(slot) | {above: -1, below: 1}, promised_kw)
        if self._grid.reserved_kw:
            self._add_reserve()

    def grid(self, slot: int) -> dict[int, float]:
        return {self.buy[slot]: 1.0, self.sell[slot]: -1.0}

    def cost(self) -> Terms:
        """Equation 4.16, with a feed-in price and a demand charge, and up to a constant."""
        grid, mean_price = self._grid, fmean(self._grid.price)
        terms: dict[int, float] = {}
        for slot, hours in enumerate(self.problem.hours):
            terms |= {self.buy[slot]: hours * grid.price[slot], self.sell[slot]: -hours * grid.feed_in[slot]}
        for battery in self._batteries:
            terms[battery.stored[-1]] = -mean_price * battery.storage.efficiency**2
        for car in self.problem.cars:
            terms |= self._charging.energy(car, -mean_price * car.efficiency)
        if grid.demand_charge:
            terms[self._highest(({buy: 1} for buy in self.buy), grid.peak_kw, above_only=True)] = (
                grid.demand_charge
            )
        return terms

    def steps(self) -> Terms:
        """Equation 4.20. In a running site, a step away from the present power counts too."""
        programme, terms = self.programme, dict[int, float]()
        for car in self.problem.cars:
            own = self._charging.power[car.name]
            course = [own.get(slot) for slot in range(len(self.problem.hours))]
            if car.present_kw is not None:
                course.insert(0, programme.variable(car.present_kw, car.present_kw))
            for earlier, later in pairwise(course):
                if change := {v: sign for v, sign in ((earlier, -1.0), (later, 1.0)) if v is not None}:
                    up, down = programme.variable(), programme.variable()
                    programme.equal(change | {up: -1, down: 1}, 0)
                    terms |= {up: 1.0, down: 1.0}
        return terms

    def spread(self) -> Terms:
        """Equation 4.21."""
        flows = [self.grid(slot) for slot in range(len(self.buy))]
        return {self._highest(flows): 1, self._highest(summed([flow], -1) for flow in flows): 1}

    def strain(self) -> Terms:
        """Equation 4.24, summed over the batteries."""
        terms = {}
        for battery in self._batteries:
            storage = battery.storage
            for flows in (battery.charge, battery.discharge):
                terms[self._highest({flow: 1} for flow in flows)] = 1 / (
                    storage.max_charge_kw + storage.max_discharge_kw
                )
            half = self.programme.variable(storage.capacity_kwh / 2, storage.capacity_kwh / 2)
            offset = dict.fromkeys(battery.stored, 1 / len(battery.stored)) | {half: -1}
            terms[self._highest([offset, summed([offset], -1)])] = 2 / storage.capacity_kwh
        return terms

    def read(self, solution: Solution) -> Plan:
        def values(flows: Iterable[Terms]) -> list[float]:
            return [round(solution.of(flow), 6) + 0.0 for flow in flows]

        return Plan(
            self.problem,
            self._charging.read(solution),
            {b.storage.name: values(b.power) for b in self._batteries},
            {b.storage.name: values({stored: 1} for stored in b.stored) for b in self._batteries},
            values(map(self.grid, range(len(self.buy)))),
        )

    def _miss(self, weight: float) -> int:
        variable = self.programme.variable(0, 0)
        self.misses[variable] = weight
        return variable

    def _highest(self, flows: Iterable[Terms], base: float = 0.0, *, above_only: bool = False) -> int:
        """A variable that is at least by how much any flow exceeds `base`."""
        highest = self.programme.variable(0.0 if above_only else -math.inf)
        for flow in flows:
            self.programme.at_most({**flow, highest: -1}, base)
        return highest

    def _add_slot(self, slot: int) -> None:
        programme, grid, hours = self.programme, self._grid, self.problem.hours[slot]
        net_kw = grid.net_kw[slot]
        flows = summed(battery.power[slot] for battery in self._batteries)
        flows |= {own[slot]: 1.0 for own in self._charging.power.values() if slot in own}
        most_kw, least_kw = (
            net_kw + sign * sum(programme.upper(v) for v, own in flows.items() if own == sign)
            for sign in (1, -1)
        )
        # Bounds as tight as can be: at a negative price, buying to sell at once would else look like a gain.
        buy = programme.variable(0, max(min(most_kw, grid.import_kw), net_kw, 0.0))
        sell = programme.variable(0, max(min(-least_kw, grid.export_kw), -net_kw, 0.0))
        programme.equal(flows | {buy: -1, sell: 1}, -net_kw)
        if net_kw > grid.import_kw:
            programme.at_most({buy: 1, self._miss(MISSED_IMPORT_LIMIT * hours): -1}, grid.import_kw)
        if -net_kw > grid.export_kw:
            programme.at_most({sell: 1, self._miss(MISSED_EXPORT_LIMIT * hours): -1}, grid.export_kw)
        self.switches.exclude(buy, sell, is_tempting=grid.feed_in[slot] > grid.price[slot])
        for battery in self._batteries:
            self.switches.exclude(battery.charge[slot], battery.discharge[slot])
            if not battery.storage.may_import:  # equation 4.14
                self.switches.exclude(battery.charge[slot], buy)
            if not battery.storage.may_export:  # equation 4.15
                self.switches.exclude(battery.discharge[slot], sell)
        self.buy.append(buy)
        self.sell.append(sell)

    def _add_reserve(self) -> None:
        """Equations 4.73, 4.74 and 4.79, for all batteries together."""
        programme, grid, storages = self.programme, self._grid, self.problem.batteries
        for slot, reserved_kw in grid.reserved_kw.items():
            sign = math.copysign(1.0, -reserved_kw)
            most_kw = sum(s.max_charge_kw if sign > 0 else s.max_discharge_kw for s in storages)
            lacking = {self._miss(MISSED_PROMISE * self.problem.hours[slot]): -1.0}
            programme.at_most(
                summed((b.power[slot] for b in self._batteries), sign) | lacking, most_kw - abs(reserved_kw)
            )
            programme.at_most(
                summed([self.grid(slot)], sign) | lacking,
                (grid.import_kw if sign > 0 else grid.export_kw) - abs(reserved_kw),
            )
        lowest_kwh, capacity_kwh = sum(s.lowest_kwh for s in storages), sum(s.capacity_kwh for s in storages)
        for slot, (to_give_kwh, to_take_kwh) in enumerate(reserved_energy_kwh(self.problem, grid)):
            stored = {battery.stored[slot]: 1.0 for battery in self._batteries}
            if to_give_kwh:
                programme.at_least(stored | {self._miss(MISSED_PROMISE): 1}, lowest_kwh + to_give_kwh)
            if to_take_kwh:
                programme.at_most(stored | {self._miss(MISSED_PROMISE): -1}, capacity_kwh - to_take_kwh)
