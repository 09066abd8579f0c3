"""Steers batteries: shave peaks, keep the reserve, and feed cars only where that is allowed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from gateway.control.battery.following_plan import corrected_w
from gateway.control.capacity import Situation
from gateway.control.ceilings import Capacity
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.battery_power import in_amps, measured_w, voltage_at_v
from gateway.control.estimate.other_load import OtherLoad
from gateway.site.devices import BatteryEntry
from gateway.values.battery import AUTO, BatteryCommand, BatteryDecision, Mode
from gateway.values.phases import NO_CURRENT, PHASES, Currents, larger, minus, on_phases, smaller, total

SETTLE_S = 10.0  # an inverter takes this long to follow, and until then the meter misleads
LONGEST_HANDOVER_S = 20.0  # for the cars to slow down before the battery does
DEADBAND_W = 300.0
FINE_DEADBAND_W = 50.0
PROMISE = "flexibility"
MARGIN_A = 1.0
HYSTERESIS_PERCENT = 2.0

PerCircuit = Mapping[str, Currents]


def steer_batteries(
    situation: Situation,
    ceilings: Capacity,
    booked_a: PerCircuit,
    planned_a: Callable[[Mapping[str, OtherLoad]], PerCircuit],
    before: Mapping[str, BatteryDecision],
) -> dict[str, BatteryDecision]:
    """`planned_a` tells what the cars would get under another load."""
    site, snapshot = situation.site, situation.snapshot
    base_a = {c: without_batteries_a(site, snapshot, c, load) for c, load in situation.other_load.items()}
    decisions = {}
    for battery in site.file.batteries:
        path = site.circuits[battery.circuit].path
        earlier = before.get(battery.id)
        is_metered = any(situation.other_load[circuit].is_measured for circuit in path)
        if measured_w(snapshot, battery) is None or not is_metered:
            reason = "unreachable" if is_metered else "meter-stale"
            decisions[battery.id] = BatteryDecision(AUTO, reason, AUTO, snapshot.now_s - SETTLE_S)
            continue
        view = _View(situation, ceilings, battery, base_a, earlier)
        wanted_a = planned_a(view.best_case())
        target, reason = view.planned(booked_a, wanted_a) or view.wish(booked_a, wanted_a)
        decision = decisions[battery.id] = view.decide(target, reason, booked_a)
        for circuit in path:  # the next battery sees this one as load
            base_a[circuit] = total(
                [base_a[circuit], in_amps(site, battery, decision.target.power_w, view.voltage_v)]
            )
    return decisions


class _View:
    """The site as one battery sees it. `base_a` is the other load without it."""

    def __init__(
        self,
        situation: Situation,
        ceilings: Capacity,
        battery: BatteryEntry,
        base_a: PerCircuit,
        earlier: BatteryDecision | None,
    ) -> None:
        self._situation = situation
        self._ceilings = ceilings
        self._battery = battery
        self._base_a = base_a
        self._earlier = earlier
        self._path = situation.site.circuits[battery.circuit].path
        self._top = next(c for c in reversed(self._path) if situation.other_load[c].is_measured)
        self._reading = situation.snapshot.batteries[battery.id]
        self.voltage_v = voltage_at_v(situation.site, situation.snapshot, battery)
        self._amps_per_w = in_amps(situation.site, battery, 1.0, self.voltage_v)

    def best_case(self) -> dict[str, OtherLoad]:
        loads = dict(self._situation.other_load)
        given_a = in_amps(self._situation.site, self._battery, -self._most_discharge_w(), self.voltage_v)
        for circuit in self._path:
            if loads[circuit].is_measured:
                floor_a = given_a if self._battery.feeds_cars else NO_CURRENT
                lowest_a = larger(total([self._base_a[circuit], given_a]), floor_a)
                loads[circuit] = replace(loads[circuit], current_a=lowest_a)
        return loads

    def wish(self, booked_a: PerCircuit, planned_a: PerCircuit) -> tuple[BatteryCommand, str]:
        battery, voltage_v = self._battery, self.voltage_v
        house_w = sum(self._base_a[self._top]) * voltage_v
        cars_w = sum(booked_a[self._top]) * voltage_v
        has_spare_energy = self._is_above(max(battery.reserve_percent, battery.peak_reserve_percent))
        spare_w = self._spare_w(planned_a, MARGIN_A)
        shaving_w = min(-spare_w, self._most_discharge_w()) if self._spare_w(planned_a, 0.0) < 0 else 0.0
        if not cars_w or battery.feeds_cars:
            if has_spare_energy and (shaving_w <= 0 or len(battery.phases) == 1):
                return AUTO, "self-consumption"
            house_w += cars_w
        covered_w = min(max(house_w, 0.0), battery.max_discharge_kw * 1000) if has_spare_energy else 0.0
        if shaving_w > covered_w:
            return BatteryCommand.at(-round(shaving_w)), "peak-shaving"
        if refill_w := self._refill_w(min(spare_w, self._spare_w(booked_a, MARGIN_A))):
            return BatteryCommand.at(round(refill_w)), "refilling"
        if house_w + (0 if battery.feeds_cars else cars_w) < -DEADBAND_W:
            return AUTO, "surplus"
        if covered_w > DEADBAND_W:
            return BatteryCommand.at(-round(covered_w)), "building-only"
        return BatteryCommand(Mode.HOLD), "building-only" if has_spare_energy else "reserve"

    def planned(self, booked_a: PerCircuit, planned_a: PerCircuit) -> tuple[BatteryCommand, str] | None:
        """None if the energy plan has no other wish than self-consumption, or a fuse needs the battery."""
        situation, battery = self._situation, self._battery
        snapshot, voltage_v = situation.snapshot, self.voltage_v
        slot = snapshot.advice and snapshot.advice.for_site(snapshot.now_s)
        if not slot or battery.id not in slot.batteries_w:
            return None
        later = situation.site.file.batteries[situation.site.file.batteries.index(battery) + 1 :]
        cars_a = sum(sum(car.drawn_a) for car in situation.cars.values())
        net_w = (sum(self._base_a[self._top]) + cars_a) * voltage_v
        net_w += sum(slot.batteries_w.get(other.id, 0.0) for other in later)
        power_w = corrected_w(slot, battery.id, net_w)
        is_low = not self._is_above(max(battery.reserve_percent, battery.peak_reserve_percent))
        if power_w is None or (is_low and power_w <= 0):
            return None
        may_import = battery.grid_exchange != "none" and self._reading.reverts
        most_w = min(battery.max_charge_kw * 1000, math.inf if may_import else max(-net_w, 0.0))
        least_w = -min(
            self._most_discharge_w(), math.inf if battery.grid_exchange == "both" else max(net_w, 0.0)
        )
        if battery.grid_exchange == "both" and not any(booked_a[self._top]):
            least_w = -battery.max_discharge_kw * 1000  # no car could take what it exports
        power_w = min(max(power_w, least_w), most_w)
        if self._spare_w(planned_a, 0.0) < min(power_w, 0.0):
            return None
        spare_w = min(self._spare_w(planned_a, MARGIN_A), self._spare_w(booked_a, MARGIN_A))
        return BatteryCommand.at(
            round(min(power_w, max(spare_w, 0.0)))
        ), PROMISE if slot.is_promised else "plan"

    def decide(self, target: BatteryCommand, reason: str, booked_a: PerCircuit) -> BatteryDecision:
        now_s, earlier, since_s = (
            self._situation.snapshot.now_s,
            self._earlier,
            self._situation.snapshot.now_s,
        )
        if earlier:
            is_close = target.mode is earlier.target.mode and abs(target.power_w - earlier.target.power_w) < (
                FINE_DEADBAND_W if reason == PROMISE else DEADBAND_W
            )
            must_yield = earlier.target.power_w > max(target.power_w, 0.0) + DEADBAND_W
            if is_close or (now_s < earlier.since_s + SETTLE_S and not must_yield):
                target, since_s = earlier.target, earlier.since_s
                reason = reason if is_close else earlier.reason
        # It gives less only as fast as the cars take less (safety rule 2).
        needed_w = max(self._spare_w(booked_a, 0.0), self._reading.power_w)
        is_relied_on = target.mode is not Mode.AUTO and needed_w < min(target.power_w, 0.0) - DEADBAND_W
        if is_relied_on and now_s < since_s + LONGEST_HANDOVER_S:
            return BatteryDecision(BatteryCommand.at(round(needed_w)), "handing-over", target, since_s)
        return BatteryDecision(target, reason, target, since_s)

    def _is_above(self, percent: float) -> bool:
        was_giving = self._earlier is None or self._earlier.target.power_w < 0 or self._reading.power_w < 0
        was_stopped = self._earlier is not None and self._earlier.reason in ("reserve", "refilling")
        return self._reading.soc_percent > percent + (
            0 if was_giving and not was_stopped else HYSTERESIS_PERCENT
        )

    def _most_discharge_w(self) -> float:
        battery = self._battery
        if not self._is_above(battery.reserve_percent):
            return 0.0
        building_w = max(
            self._base_a[self._top][p] / per_w for p, per_w in enumerate(self._amps_per_w) if per_w
        )
        return min(battery.max_discharge_kw * 1000, math.inf if battery.feeds_cars else max(building_w, 0.0))

    def _refill_w(self, spare_w: float) -> float:
        """A battery that would go on charging without us is never charged from the grid."""
        is_refilling = self._earlier is not None and self._earlier.reason == "refilling"
        wanted_percent = self._battery.peak_reserve_percent - (0 if is_refilling else HYSTERESIS_PERCENT)
        if self._reading.reverts and self._reading.soc_percent < wanted_percent and spare_w > DEADBAND_W:
            return min(spare_w, self._battery.max_charge_kw * 1000)
        return 0.0

    def _spare_w(self, cars_a: PerCircuit, margin_a: float) -> float:
        """The most that it could charge beside these cars; negative if it has to discharge."""
        situation, spare_w = self._situation, math.inf
        for circuit in self._path:
            load_a = total([self._base_a[circuit], cars_a[circuit]])
            limits_a = on_phases(situation.site.circuits[circuit].limit_a, PHASES)
            if situation.snapshot.grant_a and circuit == self._path[-1]:
                limits_a = smaller(limits_a, situation.snapshot.grant_a)
            free_a = minus(limits_a, load_a)
            spare_w = min(spare_w, *((free_a[p] - margin_a) / a for p, a in enumerate(self._amps_per_w) if a))
            for ceiling in self._ceilings.sums:
                if ceiling.circuit == circuit and ceiling.includes_other_load:
                    whole_a = ceiling.current_a + sum(situation.other_load[circuit].current_a) - margin_a
                    spare_w = min(spare_w, (whole_a - sum(load_a)) * self.voltage_v)
        return spare_w
