"""The energy plan: cars wait for their hours, unless that would put a departure at risk."""

import math
from collections.abc import Iterator

from gateway.control.capacity import Finding, Situation
from gateway.control.capacity.solar import is_let_go
from gateway.control.ceilings import ConnectorCeiling
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import SumCeiling
from gateway.control.plan_advice import Advice, SlotAdvice
from gateway.site.section import MIN_CURRENT_A

SOURCE = "plan"
FIRST_OFFER_S = 60.0  # shows the car's phases and its maximum, and keeps it from falling asleep
TIME_FACTOR = 1.05


def ceilings(situation: Situation) -> Iterator[Finding]:
    advice, now_s = situation.snapshot.advice, situation.snapshot.now_s
    if advice is None or (slot := advice.for_site(now_s)) is None:
        return
    hurried = {key for key, car in situation.cars.items() if _is_hurried(situation, car)}
    for key, car in situation.cars.items():
        if key not in hurried and (limit_a := _ceiling_a(car, advice, slot, now_s)) is not None:
            yield ConnectorCeiling(SOURCE, key, limit_a)
    if not hurried and (most_w := slot.grid_w if slot.is_promised else slot.peak_w) is not None:
        yield _on_import(situation, most_w)


def _ceiling_a(car: Car, advice: Advice, slot: SlotAdvice, now_s: float) -> int | None:
    visit, name = car.visit, str(car.connector.id)
    planned_a = advice.planned_a(name, visit.key, visit.need, now_s)
    if planned_a is None or visit.need is None or now_s < visit.arrived_s + FIRST_OFFER_S:
        return None
    if visit.delivered_wh >= visit.need.energy_wh:
        return None if slot.is_cheap or visit.need.is_predicted else 0
    if now_s >= advice.cars[name].waits_until_s:
        return None
    return max(math.ceil(planned_a - 0.05), MIN_CURRENT_A) if planned_a else 0


def _is_hurried(situation: Situation, car: Car) -> bool:
    visit, need = car.visit, car.visit.need
    if visit.is_boosted or is_let_go(situation, car):
        return True
    if need is None or car.standing is not Standing.ACTIVE or visit.delivered_wh >= need.energy_wh:
        return False
    left_s = need.departure_s - situation.snapshot.now_s
    power_w = sum(car.booking_a[car.top_a]) * situation.site.file.voltage_v
    return left_s > 0 and TIME_FACTOR * (need.energy_wh - visit.delivered_wh) * 3600 > power_w * left_s


def _on_import(situation: Situation, most_w: float) -> SumCeiling:
    """Batteries make up for a wrong forecast first, and cars only for what those cannot."""
    site, snapshot = situation.site, situation.snapshot
    root = site.roots[0].id
    building_a = sum(without_batteries_a(site, snapshot, root, situation.other_load[root]))
    help_a = 0.0
    for battery in site.file.batteries:
        reading = snapshot.batteries.get(battery.id)
        if reading and reading.is_fresh(snapshot.now_s) and reading.soc_percent > battery.reserve_percent:
            most_a = battery.max_discharge_kw * 1000 / site.file.voltage_v
            help_a += most_a if battery.feeds_cars else min(most_a, max(building_a - help_a, 0.0))
    # Limits come in whole amps, on up to three phases.
    return SumCeiling(SOURCE, root, most_w / site.file.voltage_v - building_a + help_a + 1.5)
