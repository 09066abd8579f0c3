"""What an energy plan comes to, worked out from its powers alone."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from gateway.planning.problem import Plan


@dataclass(frozen=True)
class Outcome:
    bill: float  # for the energy, and for any new peak
    objectives: tuple[float, float, float, float]  # Danner 2023, equations 4.16, 4.20, 4.21 and 4.24
    self_consumption: float | None
    autarky: float | None


def own_share(exchanged: float, whole: float) -> float | None:
    """Equations 4.46 and 4.47: the share of the PV that is not exported, or of the use that is not imported."""
    return min(max(1 - exchanged / whole, 0.0), 1.0) if whole > 1e-9 else None


def outcome_of(plan: Plan) -> Outcome:
    problem, grid, kwh = plan.problem, plan.problem.connection, plan.problem.energy_kwh
    assert grid
    prices = zip(plan.grid_kw, grid.price, grid.feed_in, strict=True)
    bill = kwh([kw * (price if kw > 0 else feed_in) for kw, price, feed_in in prices])
    bill += grid.demand_charge * max(max(plan.grid_kw) - grid.peak_kw, 0.0)
    kept_kwh = sum(kwh(plan.cars_kw[car.name]) * car.efficiency for car in problem.cars)
    strain = 0.0
    for storage in problem.batteries:
        power_kw, stored_kwh = plan.batteries_kw[storage.name], plan.stored_kwh[storage.name]
        kept_kwh += (stored_kwh[-1] - storage.stored_kwh) * storage.efficiency**2
        strain += (max(*power_kw, 0) - min(*power_kw, 0)) / (storage.max_charge_kw + storage.max_discharge_kw)
        strain += abs(2 * fmean(stored_kwh) / storage.capacity_kwh - 1)
    steps_kw = sum(abs(later - earlier) for own in plan.cars_kw.values() for earlier, later in pairwise(own))
    return Outcome(
        bill,
        (bill - fmean(grid.price) * kept_kwh, steps_kw, max(plan.grid_kw) - min(plan.grid_kw), strain),
        own_share(kwh([max(-kw, 0.0) for kw in plan.grid_kw]), kwh(grid.pv_kw)),
        own_share(kwh([max(kw, 0.0) for kw in plan.grid_kw]), kwh(grid.load_kw) + kwh(plan.charging_kw)),
    )
