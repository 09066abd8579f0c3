"""Meters and PV inverters whose readings come from a function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from gateway.values.phases import Currents
from simulators.devices.modbus.server import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    Device,
    ModbusError,
    Registers,
    packed,
    zeros,
)
from simulators.devices.modbus.sunspec import chain, scaled

HERTZ = 50.0
low = partial(packed, low_first=True)


@dataclass(frozen=True)
class Flow:
    volts: list[float]
    amps: list[float]  # without a sign
    watts: list[float]
    import_wh: float
    export_wh: float

    @property
    def total_w(self) -> float:
        return sum(self.watts)


def _times(factor: float, *values: float) -> list[float]:
    return [value * factor for value in values]


def _eastron(f: Flow) -> Registers:
    totals = packed(52, "f", f.total_w) | packed(70, "f", HERTZ, f.import_wh / 1000, f.export_wh / 1000)
    return zeros(0, 382) | packed(0, "f", *f.volts, *f.amps, *f.watts) | totals


def _carlo_gavazzi(f: Flow) -> Registers:
    phases = low(0, "i", *_times(10, *f.volts)) | low(12, "i", *_times(1000, *f.amps), *_times(10, *f.watts))
    energies = low(52, "i", f.import_wh / 100) | low(78, "i", f.export_wh / 100)
    return zeros(0, 80) | phases | low(40, "i", f.total_w * 10) | {51: int(HERTZ * 10)} | energies


def _janitza(f: Flow) -> Registers:
    phases = (
        packed(19000, "f", *f.volts) | packed(19012, "f", *f.amps) | packed(19020, "f", *f.watts, f.total_w)
    )
    energies = packed(19068, "f", f.import_wh) | packed(19076, "f", f.export_wh)
    return zeros(19000, 19080) | phases | packed(19050, "f", HERTZ) | energies


def _siemens(f: Flow) -> Registers:
    phases = packed(1, "f", *f.volts) | packed(13, "f", *f.amps) | packed(25, "f", *f.watts)
    totals = (
        packed(55, "f", HERTZ) | packed(65, "f", f.total_w) | packed(801, "d", f.import_wh, 0, f.export_wh)
    )
    return zeros(1, 69) | phases | totals


def _abb(f: Flow) -> Registers:
    phases = packed(0x5B00, "I", *_times(10, *f.volts)) | packed(0x5B0C, "I", *_times(100, *f.amps))
    totals = packed(0x5B14, "i", *_times(100, f.total_w, *f.watts)) | {0x5B2C: int(HERTZ * 100)}
    return zeros(0x5B00, 0x5B2D) | phases | totals | packed(0x5000, "Q", f.import_wh / 10, f.export_wh / 10)


def _schneider(f: Flow) -> Registers:
    phases = packed(2999, "f", *f.amps) | packed(3027, "f", *f.volts)
    totals = packed(3053, "f", *_times(0.001, *f.watts, f.total_w)) | packed(3109, "f", HERTZ)
    return phases | totals | packed(3203, "q", f.import_wh, f.export_wh)


def _shelly(f: Flow) -> Registers:
    registers = low(1013, "f", f.total_w) | low(1162, "f", f.import_wh, f.export_wh)
    for phase in range(3):
        registers |= low(1020 + 20 * phase, "f", f.volts[phase], f.amps[phase], f.watts[phase])
        registers |= low(1033 + 20 * phase, "f", HERTZ)
    return registers


def _sunspec_meter(f: Flow) -> Registers:
    phases = (
        scaled(3, "h", f.amps, 6) | scaled(8, "h", f.volts, 15) | scaled(18, "h", [f.total_w, *f.watts], 22)
    )
    totals = scaled(16, "h", [HERTZ], 17) | packed(38, "I", f.export_wh) | packed(46, "I", f.import_wh)
    return chain((203, 105, phases | totals))


def _sunspec_meter_float(f: Flow) -> Registers:
    phases = packed(4, "f", *f.amps) | packed(12, "f", *f.volts) | packed(26, "f", HERTZ, f.total_w, *f.watts)
    return chain((213, 124, phases | packed(60, "f", f.export_wh) | packed(68, "f", f.import_wh)))


def _sunspec_inverter(f: Flow) -> Registers:
    phases = scaled(3, "H", f.amps, 6) | scaled(10, "H", f.volts, 13)
    totals = scaled(14, "h", [f.total_w], 15) | scaled(16, "H", [HERTZ], 17) | packed(24, "I", f.import_wh)
    return chain((103, 50, phases | totals))


def _sunspec_inverter_float(f: Flow) -> Registers:
    points = (
        packed(4, "f", *f.amps) | packed(16, "f", *f.volts, f.total_w, HERTZ) | packed(32, "f", f.import_wh)
    )
    return chain((113, 60, points))


# By profile: the functions that it answers, its longest read, and its registers.
MAPS: dict[str, tuple[tuple[int, ...], int, Callable[[Flow], Registers]]] = {
    "eastron-sdm630": ((4,), 80, _eastron),
    "carlo-gavazzi-em24": ((3, 4), 125, _carlo_gavazzi),
    "carlo-gavazzi-em340": ((3, 4), 50, _carlo_gavazzi),
    "carlo-gavazzi-em540": ((3, 4), 50, _carlo_gavazzi),
    "janitza-umg": ((3, 4), 125, _janitza),
    "siemens-pac2200": ((3, 4), 125, _siemens),
    "abb-b23": ((3,), 125, _abb),
    "schneider-iem3000": ((3,), 125, _schneider),
    "shelly-pro-3em": ((4,), 125, _shelly),
    "sunspec-meter": ((3,), 125, _sunspec_meter),
    "sunspec-meter-float": ((3,), 125, _sunspec_meter_float),
    "sunspec-inverter": ((3,), 125, _sunspec_inverter),
    "sunspec-inverter-float": ((3,), 125, _sunspec_inverter_float),
}


class VirtualMeter(Device):
    def __init__(
        self,
        read_current_a: Callable[[], Currents],
        profile: str = "eastron-sdm630",
        *,
        port: int = 0,
        unit: int = 1,
        voltage_v: float = 230,
    ) -> None:
        """`read_current_a` is called once per request. It is negative for export, but an inverter's output."""
        super().__init__(port)
        self.units = (unit,)
        self.voltage_v = voltage_v
        self.model_code = 1651  # of an EM24 Ethernet
        self._profile = profile
        self._functions, self.max_block, self._map = MAPS[profile]
        self._read_current_a = read_current_a
        self._import_wh = self._export_wh = 0.0
        self._last_power: tuple[float, float] | None = None  # (when, watts)

    def read(self, function: int, unit: int, block: range) -> list[int]:
        if self._profile == "carlo-gavazzi-em24" and block == range(11, 12):
            return [self.model_code]
        words = super().read(function, unit, block)
        if self._profile == "eastron-sdm630" and (block.start % 2 or len(block) % 2):
            raise ModbusError(ILLEGAL_ADDRESS)
        return words

    def registers(self, function: int, unit: int) -> Registers:
        if function not in self._functions:
            raise ModbusError(ILLEGAL_FUNCTION)
        amps = self._read_current_a()
        watts = _times(self.voltage_v, *amps)
        if self._last_power:  # the load is seen only at requests, so each reading holds until the next
            energy_wh = self._last_power[1] * (self.now_s - self._last_power[0]) / 3600
            self._import_wh += max(energy_wh, 0.0)
            self._export_wh += max(-energy_wh, 0.0)
        self._last_power = (self.now_s, sum(watts))
        return self._map(
            Flow([self.voltage_v] * 3, [abs(a) for a in amps], watts, self._import_wh, self._export_wh)
        )
