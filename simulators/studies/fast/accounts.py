"""What a run cost, and what its drivers got for it."""

from collections import defaultdict
from collections.abc import Iterator
from zoneinfo import ZoneInfo

from gateway.planning import trips
from gateway.planning.inputs.prices import Prices
from gateway.planning.inputs.quarters import QUARTER_S, Quarters, local_time
from gateway.planning.outcome import own_share
from simulators.studies.fast.engine import Outcome
from simulators.studies.fast.plugged import Plugged
from simulators.studies.fast.world import World

MET_FROM = 0.99


def money_and_needs(world: World, outcome: Outcome) -> dict[str, float | None]:
    grid_wh = outcome.grid_wh
    load_wh, pv_wh = (
        sum(watts for quarter, watts in world.quarters_w(own).items() if quarter in grid_wh)
        * QUARTER_S
        / 3600
        for own in (world.loads, world.pv)
    )
    used_wh = load_wh + sum(car.delivered_wh for car in outcome.cars)
    lost_s = list(_lost_s(world, outcome))
    return {
        "needs_met": sum(
            car.delivered_wh >= MET_FROM * 1000 * car.stay.logged.energy_kwh for car in outcome.cars
        ),
        "lost_travel_min": sum(lost_s) / 60 if lost_s else None,
        "cost": _bill(world, grid_wh),
        "peak_kw": max(grid_wh.values(), default=0.0) * 3.6 / QUARTER_S,
        "self_consumption": own_share(sum(max(-wh, 0.0) for wh in grid_wh.values()), pv_wh),
        "autarky": own_share(sum(max(wh, 0.0) for wh in grid_wh.values()), used_wh) if world.pv else None,
    }


def session_cost(world: World, car: Plugged) -> float | None:
    prices, start_s, cost = Prices(world.site.file, world.given), world.start.timestamp(), 0.0
    for step, energy_wh in enumerate(car.step_wh, car.first_step):
        if energy_wh:
            if (
                price := prices.mean(start_s + step * world.step_s, start_s + (step + 1) * world.step_s)
            ) is None:
                return None
            cost += price * energy_wh / 1000
    return cost if car.step_wh else None


def _bill(world: World, grid_wh: Quarters) -> float | None:
    """Of the whole site, netted in each quarter of an hour."""
    file, bill, peaks_kw = world.site.file, 0.0, defaultdict[str, float](float)
    prices = Prices(file, world.given)
    for quarter, energy_wh in grid_wh.items():
        if (price := prices.known(quarter)) is None:
            return None
        bill += energy_wh / 1000 * (price if energy_wh > 0 else prices.feed_in(quarter))
        month = f"{local_time(quarter, ZoneInfo(file.timezone)):%Y-%m}"
        peaks_kw[month] = max(peaks_kw[month], energy_wh * 3.6 / QUARTER_S)
    return bill + file.tariff.demand_charge * sum(peaks_kw.values())


def _lost_s(world: World, outcome: Outcome) -> Iterator[float]:
    for car in outcome.cars:
        if trip := car.stay.need and car.stay.need.trip:
            power_w = world.max_a_of(car.stay) * len(car.phases) * world.site.file.voltage_v
            reachable_wh = power_w * (car.stay.departure_s - car.stay.arrival_s) / 3600
            yield trips.lost_s(trip, trips.stored_wh(trip, car.delivered_wh), reachable_wh)
