"""A battery's power as it is measured, and as phase currents."""

from collections.abc import Iterable

from gateway.control.snapshot import Snapshot
from gateway.site.devices import PHASE_NAMES, BatteryEntry
from gateway.site.topology import Site
from gateway.values.phases import Currents, on_phases, total


def in_amps(site: Site, battery: BatteryEntry, power_w: float) -> Currents:
    phases = [PHASE_NAMES.index(phase) for phase in battery.phases]
    return on_phases(power_w / site.file.voltage_v / len(phases), phases)


def measured_w(snapshot: Snapshot, battery: BatteryEntry) -> float | None:
    reading = snapshot.batteries.get(battery.id)
    return reading.power_w if reading and reading.is_fresh(snapshot.now_s) else None


def batteries_beneath(site: Site, circuit_id: str) -> list[BatteryEntry]:
    return [b for b in site.file.batteries if circuit_id in site.circuits[b.circuit].path]


def flowing_a(site: Site, snapshot: Snapshot, batteries: Iterable[BatteryEntry]) -> Currents:
    """Of those that are heard."""
    return total(in_amps(site, battery, measured_w(snapshot, battery) or 0.0) for battery in batteries)


def batteries_a(site: Site, snapshot: Snapshot, circuit_id: str) -> Currents | None:
    """What the batteries beneath a circuit add to it. None unless all are heard."""
    batteries = batteries_beneath(site, circuit_id)
    if any(measured_w(snapshot, battery) is None for battery in batteries):
        return None
    return flowing_a(site, snapshot, batteries)
