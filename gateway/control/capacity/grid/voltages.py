"""The voltages that are known at a place."""

from gateway.control.snapshot import MeterReading, Snapshot
from gateway.site.topology import Site
from gateway.values.readings import POINT_STALE_S

LEAST_LIVE_V = 50.0  # below this, a phase is unwired or behind an open contactor


def fresh_point(snapshot: Snapshot, meter: str | None) -> MeterReading | None:
    reading = snapshot.meters.get(meter or "")
    return reading if reading and snapshot.now_s < reading.at_s + POINT_STALE_S else None


def at_meter_v(snapshot: Snapshot, meter: str | None) -> list[float]:
    reading = fresh_point(snapshot, meter)
    return [volts for volts in reading.voltage_v if volts and volts > LEAST_LIVE_V] if reading else []


def at_nearest_meter_v(site: Site, snapshot: Snapshot, path: tuple[str, ...]) -> list[float]:
    return next(filter(None, (at_meter_v(snapshot, circuit.meter) for circuit in site.metered(path))), [])
