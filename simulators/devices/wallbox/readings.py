"""What a connector's meter reports for each measurand, on the wallbox's own terminals."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from simulators.devices.wallbox.connector import Connector

ENERGY = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"


class Reading(NamedTuple):
    measurand: str
    value: float
    unit: str | None  # None for Wh, which is the default of both versions
    phase: str | None


class _Measurand(NamedTuple):
    unit: str | None
    phases: tuple[str | None, ...]
    read: Callable[[Connector], Iterable[float]]


_TOTAL = (None,)
MEASURANDS = {
    ENERGY: _Measurand(None, _TOTAL, lambda c: [int(c.meter_wh)]),
    "Current.Import": _Measurand("A", ("L1", "L2", "L3"), lambda c: c.current_a()[: c.phases]),
    "Current.Offered": _Measurand("A", _TOTAL, lambda c: [c.pilot.limit_a]),
    POWER: _Measurand("W", _TOTAL, lambda c: [round(sum(c.current_a()) * c.voltage_v)]),
    "Power.Offered": _Measurand("W", _TOTAL, lambda c: [round(c.pilot.limit_a * c.phases * c.voltage_v)]),
    "Voltage": _Measurand("V", ("L1-N", "L2-N", "L3-N"), lambda c: [c.voltage_v] * c.phases),
}


def take_readings(connector: Connector, measurands: Iterable[str]) -> Iterator[Reading]:
    for name in measurands:
        unit, phases, read = MEASURANDS[name]
        for phase, value in zip(phases, read(connector), strict=False):
            yield Reading(name, round(value, 2), unit, phase)
