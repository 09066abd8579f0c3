"""What a planner is given, and what it hands back. Powers are in kW, at the socket, and positive on import."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from gateway.values.need import Trip

BySlot = Sequence[float]
NEGLIGIBLE_KWH = 0.01


class NoPlan(Exception):
    """There is no solution, or none was found in time."""


@dataclass(frozen=True)
class Vehicle:
    name: str
    slots: range  # in which it can charge
    min_kw: float
    max_kw: float
    required_kwh: float
    most_kwh: float
    efficiency: float = 1.0
    priority: int = 0
    is_eager: bool = False  # it may leave at any time, so it waits for no price
    present_kw: float | None = None
    delivered_kwh: float = 0.0
    trip: Trip | None = None


@dataclass(frozen=True)
class Storage:
    name: str
    capacity_kwh: float
    stored_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    efficiency: float  # each way
    lowest_kwh: float = 0.0
    may_import: bool = True
    may_export: bool = True
    feeds_cars: bool = True


@dataclass(frozen=True)
class Limit:
    """A fuse's phase, or any other ceiling on a weighted sum of powers."""

    room_a: BySlot
    amps_per_kw: Mapping[str, float]  # by the name of the car or battery


@dataclass(frozen=True)
class Connection:
    """The site at its grid connection. Prices are per kWh."""

    load_kw: BySlot
    pv_kw: BySlot
    price: BySlot
    feed_in: BySlot
    import_kw: float
    export_kw: float
    demand_charge: float = 0.0  # per kW
    peak_kw: float = 0.0  # that is paid for already
    promised_kw: Mapping[int, float] = field(default_factory=dict)  # import that is owed, by slot
    reserved_kw: Mapping[int, float] = field(default_factory=dict)  # positive: ready to import less
    utc_offset_s: float = 0.0  # blocks of reserve power begin at local midnight

    @cached_property
    def net_kw(self) -> list[float]:
        return [load - pv for load, pv in zip(self.load_kw, self.pv_kw, strict=True)]


@dataclass(frozen=True)
class Problem:
    edges_s: Sequence[float]  # of the slots, in Unix time
    cars: Sequence[Vehicle]
    limits: Sequence[Limit] = ()
    batteries: Sequence[Storage] = ()
    connection: Connection | None = None  # only for an energy plan
    guaranteed_kwh: float = 0.0  # in the battery of every car with a trip
    time_limit_s: float = math.inf

    @cached_property
    def hours(self) -> list[float]:
        return [(end_s - start_s) / 3600 for start_s, end_s in pairwise(self.edges_s)]

    def energy_kwh(self, power_kw: BySlot) -> float:
        return sum(kw * hours for kw, hours in zip(power_kw, self.hours, strict=True))

    def around(self, fixed_kw: Mapping[str, BySlot]) -> "Problem":
        """With the cars that are given these powers as a part of the load."""

        def left(rooms: BySlot, per_kw: Mapping[str, float]) -> list[float]:
            return [
                room - sum(own[slot] * per_kw.get(name, 0.0) for name, own in fixed_kw.items())
                for slot, room in enumerate(rooms)
            ]

        grid = self.connection
        return replace(
            self,
            cars=[car for car in self.cars if car.name not in fixed_kw],
            limits=[Limit(left(limit.room_a, limit.amps_per_kw), limit.amps_per_kw) for limit in self.limits],
            connection=grid and replace(grid, load_kw=left(grid.load_kw, dict.fromkeys(fixed_kw, -1.0))),
        )

    def reachable_kwh(self, car: Vehicle) -> float:
        return car.max_kw * sum(self.hours[slot] for slot in car.slots)


@dataclass(frozen=True)
class Plan:
    problem: Problem
    cars_kw: Mapping[str, BySlot]
    batteries_kw: Mapping[str, BySlot] = field(default_factory=dict)
    stored_kwh: Mapping[str, BySlot] = field(default_factory=dict)  # at the end of each slot
    grid_kw: BySlot = ()
    warnings: Sequence[str] = ()

    def short_kwh(self, car: Vehicle) -> float:
        short_kwh = car.required_kwh - self.problem.energy_kwh(self.cars_kw[car.name])
        return short_kwh if short_kwh > NEGLIGIBLE_KWH else 0.0

    @property
    def charging_kw(self) -> list[float]:
        return [sum(own[slot] for own in self.cars_kw.values()) for slot in range(len(self.problem.hours))]
