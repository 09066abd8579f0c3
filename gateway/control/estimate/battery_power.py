"""A battery's power as it is measured, and as phase currents."""

from collections.abc import Iterable

from gateway.control.estimate.evidence.power import mains_of
from gateway.control.snapshot import Snapshot
from gateway.site.devices import PHASE_NAMES, BatteryEntry
from gateway.site.topology import Site
from gateway.values.phases import Currents, on_phases, total


def in_amps(site: Site, battery: BatteryEntry, power_w: float, voltage_v: float | None = None) -> Currents:
    phases = [PHASE_NAMES.index(phase) for phase in battery.phases]
    return on_phases(power_w / (voltage_v or site.file.voltage_v) / len(phases), phases)


def voltage_at_v(site: Site, snapshot: Snapshot, battery: BatteryEntry) -> float:
    """By the nearest meter. At a low voltage, a battery that gives less leaves more amps to the fuse."""
    for circuit in site.metered(site.circuits[battery.circuit].path):
        meter = snapshot.meters.get(circuit.meter or "")
        volts = [meter.voltage_v[PHASE_NAMES.index(phase)] for phase in battery.phases] if meter else []
        if measured := [own for own in volts if own]:
            return mains_of(site.file.voltage_v, sum(measured) / len(measured)).voltage_v
    return site.file.voltage_v


def measured_w(snapshot: Snapshot, battery: BatteryEntry) -> float | None:
    reading = snapshot.batteries.get(battery.id)
    return reading.power_w if reading and reading.is_fresh(snapshot.now_s) else None


def batteries_beneath(site: Site, circuit_id: str) -> list[BatteryEntry]:
    return [b for b in site.file.batteries if circuit_id in site.circuits[b.circuit].path]


def flowing_a(site: Site, snapshot: Snapshot, batteries: Iterable[BatteryEntry]) -> Currents:
    """Of those that are heard."""
    return total(
        in_amps(site, battery, measured_w(snapshot, battery) or 0.0, voltage_at_v(site, snapshot, battery))
        for battery in batteries
    )


def batteries_a(site: Site, snapshot: Snapshot, circuit_id: str) -> Currents | None:
    """What the batteries beneath a circuit add to it. None unless all are heard."""
    batteries = batteries_beneath(site, circuit_id)
    if any(measured_w(snapshot, battery) is None for battery in batteries):
        return None
    return flowing_a(site, snapshot, batteries)
