"""A battery's power as it is measured, and as phase currents."""

from gateway.control.phases import Currents, on_phases
from gateway.control.snapshot import Snapshot
from gateway.site.devices import PHASE_NAMES, BatteryEntry
from gateway.site.topology import Site


def in_amps(site: Site, battery: BatteryEntry, power_w: float) -> Currents:
    phases = [PHASE_NAMES.index(phase) for phase in battery.phases]
    return on_phases(power_w / site.file.voltage_v / len(phases), phases)


def measured_w(snapshot: Snapshot, battery: BatteryEntry) -> float | None:
    reading = snapshot.batteries.get(battery.id)
    return reading.power_w if reading and reading.is_fresh(snapshot.now_s) else None
