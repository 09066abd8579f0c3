"""Modbus wallboxes with one socket, which charge a `Car` over a control pilot."""

import math
from abc import abstractmethod
from collections.abc import Sequence

from gateway.values.phases import Currents, filled, in_grid_phases
from simulators.devices.modbus.server import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Device,
    ModbusError,
    Registers,
    packed,
    unpacked,
    zeros,
)
from simulators.devices.pilot import ControlPilot
from simulators.devices.vehicle import Car

VOLTAGE_V = 230
HARDWARE_A = 32.0


class VirtualModbusWallbox(Device):
    def __init__(self, phases: Sequence[int] = (0, 1, 2), port: int = 0) -> None:
        super().__init__(port)
        self.limit_a = HARDWARE_A
        self.is_enabled = True
        self.failsafe_a = 6.0
        self.failsafe_at_s = math.inf
        self.meter_wh = 0.0
        self.has_meter = True  # without one, it reads zeros
        self._phases = phases
        self._pilot = ControlPilot()
        self._car: Car | None = None

    def plug(self, car: Car) -> None:
        self._catch_up()
        car.plug_in(self._pilot, self.now_s, len(self._phases))
        self._car = car

    def unplug(self) -> None:
        self._catch_up()
        if self._car:
            self._car.unplug()
        self._car = None

    def cut_power(self) -> None:
        self._catch_up()
        self.disconnects, self.is_enabled, self.failsafe_at_s = True, False, math.inf
        self._catch_up()

    def restore_power(self) -> None:
        """It comes back with only what it has saved."""
        self._catch_up()
        self.disconnects, self.is_enabled, self.limit_a = False, True, HARDWARE_A
        self._load_saved()
        self._catch_up()

    def offer_a(self) -> float:
        self._catch_up()
        return self._pilot.limit_a

    def current_a(self) -> Currents:
        """In grid phases."""
        return filled(in_grid_phases(self._terminals_a(), self._phases), (0.0, 0.0, 0.0))

    def write(self, function: int, unit: int, address: int, words: list[int]) -> None:
        self._catch_up()
        self._set(function, address, words)
        self._catch_up()

    @abstractmethod
    def _set(self, function: int, address: int, words: list[int]) -> None: ...

    def _load_saved(self) -> None:
        """Some save nothing."""

    def _measured(self) -> tuple[Currents, float]:
        """The currents and the energy."""
        amps = self._terminals_a()
        return (amps, self.meter_wh) if self.has_meter else ((0.0, 0.0, 0.0), 0.0)

    def _terminals_a(self) -> Currents:
        self._catch_up()
        return self._car.current_a() if self._car else (0.0, 0.0, 0.0)

    def _catch_up(self) -> None:
        if self.now_s >= self.failsafe_at_s:
            self._advance(self.failsafe_at_s)
            self.limit_a, self.is_enabled, self.failsafe_at_s = self.failsafe_a, True, math.inf
        self._pilot.offer(self.limit_a if self.is_enabled else 0)
        self._advance(self.now_s)

    def _advance(self, to_s: float) -> None:
        self.meter_wh += self._car.advance(to_s) if self._car else 0.0


class Keba(VirtualModbusWallbox):
    units, max_block = (255,), 2
    product_code = 312_210
    serial_number, firmware = 18_416_854, 0x030A_2A00
    flash_works = True
    _timeout_s = math.inf
    _saved = (HARDWARE_A, math.inf)  # the failsafe's current and timeout

    def registers(self, function: int, unit: int) -> Registers:
        (amps, energy_wh), state = self._measured(), self._pilot.state
        timeout_s = 0 if self._timeout_s == math.inf else self._timeout_s
        states = packed(1000, "I", 3 if state.asks_for_power else 2) | packed(
            1004, "I", 7 * (state.name != "A")
        )
        totals = packed(1020, "I", sum(amps) * VOLTAGE_V * 1000) | packed(1036, "I", energy_wh * 10)
        return (
            states
            | packed(1008, "I", *(a * 1000 for a in amps))
            | packed(1014, "I", self.serial_number, self.product_code, self.firmware)
            | packed(1600, "I", self.failsafe_a * 1000, timeout_s)
            | totals
        )

    def _set(self, function: int, address: int, words: list[int]) -> None:
        if function != 6:
            raise ModbusError(ILLEGAL_FUNCTION)
        lowest, highest = {5004: (6000, 63_000), 5016: (6000, 32_000), 5018: (5, 600)}.get(address, (0, 1))
        if not (lowest <= words[0] <= highest or (words[0] == 0 and address != 5004)):
            raise ModbusError(ILLEGAL_VALUE)
        if address == 5004:
            self.limit_a = words[0] / 1000
        elif address == 5014:
            self.is_enabled = bool(words[0])
        elif address == 5016:
            self.failsafe_a = words[0] / 1000
        elif address == 5018:
            self._timeout_s = words[0] or math.inf
        elif address == 5020:
            if words[0] and self.flash_works:
                self._saved = (self.failsafe_a, self._timeout_s)
        else:
            raise ModbusError(ILLEGAL_ADDRESS)
        self.failsafe_at_s = self.now_s + self._timeout_s

    def _load_saved(self) -> None:
        # No source says that it starts on its failsafe current, so this one waits for the timeout first.
        self.failsafe_a, self._timeout_s = self._saved
        self.failsafe_at_s = self.now_s + self._timeout_s


class Alfen(VirtualModbusWallbox):
    max_block = 64
    validity_s = 60

    def registers(self, function: int, unit: int) -> Registers:
        amps, energy_wh = self._measured()
        left_s = 0 if self.failsafe_at_s == math.inf else self.failsafe_at_s - self.now_s
        meter = (
            packed(320, "f", *amps) | packed(344, "f", sum(amps) * VOLTAGE_V) | packed(374, "d", energy_wh)
        )
        state = {1201: int.from_bytes(f"{self._pilot.state.name}1".encode())}
        limits = packed(1208, "I", left_s) | packed(1210, "f", self.limit_a, self.failsafe_a)
        return zeros(300, 426) | zeros(1200, 1216) | meter | state | limits

    def _set(self, function: int, address: int, words: list[int]) -> None:
        if (function, address, len(words)) != (16, 1210, 2):
            raise ModbusError(ILLEGAL_ADDRESS)
        self.limit_a, self.failsafe_at_s = unpacked("f", words), self.now_s + self.validity_s

    def _load_saved(self) -> None:
        self.limit_a = self.failsafe_a


class PhoenixEvEth(VirtualModbusWallbox):
    units = (255,)
    limit_at, steps_per_a = 528, 1  # 10 on Wallbe firmware
    per_v, per_a, per_w = 1.0, 1.0, 1.0

    def registers(self, function: int, unit: int) -> Registers:
        amps, energy_wh = self._measured()
        if function == 3:
            counter = packed(904, "I", energy_wh, low_first=True)
            if self.steps_per_a == 10:
                counter = packed(904, "H", round(energy_wh) % 2**16, 0) | packed(
                    2980, "Q", energy_wh, low_first=True
                )
            return {self.limit_at: round(self.limit_a * self.steps_per_a)} | counter
        volts = [VOLTAGE_V * self.per_v * self.has_meter] * 3
        meter = [*volts, *(a * self.per_a for a in amps), sum(amps) * VOLTAGE_V * self.per_w]
        energy = packed(128, "I", energy_wh / 10, low_first=True)
        return {100: ord(self._pilot.state.name)} | packed(108, "I", *meter, low_first=True) | energy

    def _set(self, function: int, address: int, words: list[int]) -> None:
        if (function, address) == (5, 400):
            self.is_enabled = bool(words[0])
        elif (function, address) == (6, self.limit_at):
            self.limit_a = words[0] / self.steps_per_a
        else:
            raise ModbusError(ILLEGAL_ADDRESS)


class PhoenixEmCpPpEth(PhoenixEvEth):
    units = (180,)
    limit_at = 300
    per_v, per_a, per_w = 100.0, 1000.0, 0.1


WALLBOXES: dict[str, type[VirtualModbusWallbox]] = {
    "keba-p30": Keba,
    "alfen-eve": Alfen,
    "phoenix-ev-eth": PhoenixEvEth,
    "phoenix-em-cp-pp-eth": PhoenixEmCpPpEth,
}
