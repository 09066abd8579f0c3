"""Seeded households with PV, a battery and up to two cars, sized as in Danner 2023, section 4.5.1.1.

The thesis's recordings are not public, so the profiles are made up: a bell of sun under drifting clouds, and a
base load with peaks in the morning and the evening.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from statistics import fmean

from gateway.flexibility.sheet import Sheet
from gateway.planning.inputs.forecasts import Errors
from gateway.planning.problem import Connection, Problem, Storage, Vehicle
from gateway.planning.solvers.energy_plan import plan_energy

MIDNIGHT_S = int(datetime(2026, 6, 16, tzinfo=UTC).timestamp())
PRICE = 0.3
GRID_KW = 20.0
MIN_KW, MAX_KW, CAR_KWH, CAR_EFFICIENCY, KWH_PER_KM = 4.3, 11.0, 40.0, 0.9, 0.17
PAST_DAYS = 14


@dataclass(frozen=True)
class Household:
    seed: int
    slots: int = 24
    cars: int | None = None  # None: 0 to 2
    trades: bool = True  # its battery may exchange energy with the grid
    has_market_prices: bool = False  # which go below zero at noon

    def problem(self) -> Problem:
        rng, per_h = random.Random(self.seed), self.slots / 24
        load_kw, pv_kw = ([fmean(slot) for slot in zip(*days, strict=True)] for days in self._past())
        middles_h = [(slot + 0.5) / per_h for slot in range(self.slots)]
        hourly = [
            0.22 + 0.15 * _bump(h, 19, 2.5) - 0.33 * _bump(h, 13, 2) + rng.gauss(0, 0.02) for h in range(24)
        ]
        price = [hourly[int(h)] if self.has_market_prices else PRICE for h in middles_h]
        cars = [
            _car(f"car {n + 1}", rng, per_h, n)
            for n in range(rng.randint(0, 2) if self.cars is None else self.cars)
        ]
        return Problem(
            [MIDNIGHT_S + slot * 3600 / per_h for slot in range(self.slots + 1)],
            cars,
            batteries=[
                Storage("battery", 12, 1.2, 9, 9, 0.9, may_import=self.trades, may_export=self.trades)
            ],
            connection=Connection(load_kw, pv_kw, price, [0.0] * self.slots, GRID_KW, GRID_KW),
        )

    def sheet(self) -> Sheet:
        """The forecast is the mean of the past days, so their spread is its error."""
        problem = self.problem()
        assert problem.connection
        nets_kw = [[a - b for a, b in zip(*day, strict=True)] for day in zip(*self._past(), strict=True)]
        errors = {
            slot: Errors(tuple(1000 * (forecast_kw - day[slot]) for day in nets_kw))
            for slot, forecast_kw in enumerate(problem.connection.net_kw)
        }
        return Sheet(plan_energy(problem), errors)

    def _past(self) -> tuple[list[Sequence[float]], list[Sequence[float]]]:
        rng = random.Random(f"days {self.seed}")
        peak_kw, noon_h, size = rng.uniform(5, 12), rng.gauss(12.7, 0.5), rng.uniform(0.6, 1.6)
        middles_h = [(slot + 0.5) * 24 / self.slots for slot in range(self.slots)]
        usual_kw = [
            size * (0.25 + 0.5 * _bump(h, 7, 1) + 0.4 * _bump(h, 12.5, 1.5) + _bump(h, 19.5, 2))
            for h in middles_h
        ]
        clear_kw = [
            peak_kw * max(math.cos((h - noon_h) / 7.5 * math.pi / 2), 0.0) ** 2 * (abs(h - noon_h) < 7.5)
            for h in middles_h
        ]
        loads: list[Sequence[float]] = [
            [kw * rng.lognormvariate(0, 0.5) for kw in usual_kw] for _ in range(PAST_DAYS)
        ]
        skies = [rng.betavariate(4, 1.5) for _ in range(PAST_DAYS)]
        return loads, [[kw * min(sky * rng.uniform(0.7, 1.3), 1.0) for kw in clear_kw] for sky in skies]


def _bump(hour: float, at_h: float, width_h: float) -> float:
    return math.exp(-(((hour - at_h) / width_h) ** 2) / 2)


def _car(name: str, rng: random.Random, per_h: float, number: int) -> Vehicle:
    """It is at home until the morning, from the evening on, or, if it is the second, perhaps by day."""
    stays_h = [(0, rng.uniform(6, 9)), (rng.uniform(15, 20), 24), (rng.uniform(9, 12), rng.uniform(15, 19))]
    from_h, until_h = rng.choice(stays_h[: 2 + number])
    slots = range(math.ceil(from_h * per_h), math.floor(until_h * per_h))
    most_kwh = 0.9 * CAR_KWH / CAR_EFFICIENCY
    required_kwh = min(
        rng.lognormvariate(3.4, 0.7) * KWH_PER_KM / CAR_EFFICIENCY, most_kwh, 8 * len(slots) / per_h
    )
    return Vehicle(name, slots, MIN_KW, MAX_KW, required_kwh, most_kwh, CAR_EFFICIENCY)
