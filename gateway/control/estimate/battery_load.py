"""How batteries enter the other load. Only discharge that is measured, and meant to go on, is relied on."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.control.estimate.battery_power import (
    batteries_beneath,
    flowing_a,
    in_amps,
    measured_w,
    voltage_at_v,
)
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.snapshot import Snapshot
from gateway.site.topology import Site
from gateway.values.battery import BatteryDecision, Mode
from gateway.values.phases import Currents, larger, minus, total


def with_batteries(
    site: Site, snapshot: Snapshot, loads: Mapping[str, OtherLoad], decided: Mapping[str, BatteryDecision]
) -> dict[str, OtherLoad]:
    result = dict(loads)
    for circuit_id, load in loads.items():
        beneath = batteries_beneath(site, circuit_id)
        floor_a, coming_a = [], []
        for battery in beneath:
            power_w, decision = measured_w(snapshot, battery), decided.get(battery.id)
            target_w = decision.target.power_w if decision and decision.target.mode is not Mode.AUTO else None
            volts = voltage_at_v(site, snapshot, battery)
            if not load.is_measured:
                coming_a.append(in_amps(site, battery, max(power_w or 0.0, target_w or 0.0, 0.0), volts))
            elif power_w is not None:
                floor_a.append(in_amps(site, battery, min(power_w, 0.0) * battery.feeds_cars, volts))
                coming_a.append(
                    in_amps(site, battery, 0.0 if target_w is None else max(target_w - power_w, 0.0), volts)
                )
        if beneath:
            # The peak may be from before the battery moved, so what is still to come is added to the latest.
            expected_a = larger(load.peak_a, total([load.net_a, *coming_a]))
            result[circuit_id] = replace(load, current_a=larger(expected_a, total(floor_a)))
    return result


def without_batteries_a(site: Site, snapshot: Snapshot, circuit_id: str, load: OtherLoad) -> Currents:
    batteries = batteries_beneath(site, circuit_id) if load.is_measured else []
    return minus(load.net_a, flowing_a(site, snapshot, batteries))
