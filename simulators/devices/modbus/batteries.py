"""Battery inverters, each with its own registers and its own way of reverting."""

import math
from abc import abstractmethod
from collections.abc import Callable

from simulators.devices.battery import Battery
from simulators.devices.modbus.server import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Device,
    ModbusError,
    Registers,
    packed,
    unpacked,
)
from simulators.devices.modbus.sunspec import BASE, chain


class VirtualBattery(Device):
    defaults: tuple[tuple[int, int], ...] = ()  # the registers that can be written, with their factory values

    def __init__(self, battery: Battery, site_w: Callable[[], float], port: int = 0) -> None:
        """`site_w` gives the import that there would be without the battery."""
        super().__init__(port)
        self.battery = battery
        self.settings: Registers = dict(self.defaults)
        self._site_w = site_w

    def power_w(self) -> float:
        return self.battery.advance(self.now_s, self._site_w())

    def write(self, function: int, unit: int, address: int, words: list[int]) -> None:
        written = dict(enumerate(words, address))
        if not written.keys() <= self.settings.keys():
            raise ModbusError(ILLEGAL_ADDRESS)
        if not self._takes(self.settings | written):
            raise ModbusError(ILLEGAL_VALUE)
        self.power_w()
        self.settings |= written
        self._obey(address)

    def _takes(self, settings: Registers) -> bool:
        return True

    @abstractmethod
    def _obey(self, address: int) -> None: ...

    def _setting(self, address: int, code: str) -> float:
        return unpacked(code, [self.settings[address + n] for n in range(1 if code in "hH" else 2)])


class Fronius(VirtualBattery):
    STORAGE = BASE + 2 + 67 + 90  # after the common model and model 160
    defaults = (
        (STORAGE + 5, 0),
        (STORAGE + 12, 10_000),
        (STORAGE + 13, 10_000),
        (STORAGE + 15, 0),
        (STORAGE + 17, 0),
    )

    def registers(self, function: int, unit: int) -> Registers:
        power_w, modules = self.power_w(), {8: 4}
        for index, (name, watts) in enumerate(
            (("MPPT 1", 0.0), ("MPPT 2", 0.0), ("StCha 3", max(power_w, 0)), ("StDisCha 4", max(-power_w, 0)))
        ):
            text = name.encode().ljust(16, b"\0")
            modules |= {11 + 20 * index + n: int.from_bytes(text[2 * n : 2 * n + 2]) for n in range(8)}
            modules |= packed(21 + 20 * index, "H", watts)
        storage = packed(2, "H", self.battery.max_w) | packed(8, "H", self.battery.soc_percent * 100)
        return (
            chain((160, 88, modules), (124, 24, storage | packed(22, "h", -2) | packed(25, "h", -2)))
            | self.settings
        )

    def _takes(self, settings: Registers) -> bool:
        out_rate, in_rate = (unpacked("h", [settings[self.STORAGE + offset]]) for offset in (12, 13))
        has_no_window = settings[self.STORAGE + 5] == 3 and -in_rate > out_rate
        are_percentages = max(abs(out_rate), abs(in_rate)) <= 10_000
        return are_percentages and not has_no_window and settings[self.STORAGE + 15] <= 28_800

    def _obey(self, address: int) -> None:
        mode, revert_s, from_grid = (self.settings[self.STORAGE + offset] for offset in (5, 15, 17))
        out_w, in_w = (self._setting(self.STORAGE + n, "h") / 10_000 * self.battery.max_w for n in (12, 13))
        setpoint_w = min(
            max(-self._site_w(), -out_w), in_w if from_grid else min(in_w, max(-self._site_w(), 0))
        )
        self.battery.command(setpoint_w if mode == 3 else None, self.now_s, revert_s or math.inf)


class Victron(VirtualBattery):
    units = (100, 227)
    defaults = ((2700, 0), (2716, 0), (2717, 0), (2902, 1), (5400, 0), (37, 0), (40, 0), (41, 0))
    _is_overridden = False  # no write ends that: 0 in 2716 is a setpoint like any other

    @property
    def grid_setpoint_w(self) -> float:
        return self._setting(2716, "i") if self._is_overridden else self._setting(2700, "h")

    def power_w(self) -> float:
        if self.settings[2902] != 3 and (target_w := self.grid_setpoint_w):
            self.battery.command(target_w - self._site_w(), self.now_s)
        return super().power_w()

    def registers(self, function: int, unit: int) -> Registers:
        power_w = self.power_w()
        grid = packed(820, "h", *[(self._site_w() + power_w) / 3] * 3)
        return grid | packed(842, "h", power_w, self.battery.soc_percent) | self.settings

    def _obey(self, address: int) -> None:
        self._is_overridden |= address in (2716, 2717)
        if self.settings[2902] == 3:
            self.battery.command(sum(self._setting(at, "h") for at in (37, 40, 41)), self.now_s, 10, 0.0)
        elif not self.grid_setpoint_w:
            self.battery.command(None, self.now_s)


class Sma(VirtualBattery):
    units = (3,)
    defaults = tuple((address, 0) for address in (40236, 40237, *range(40793, 40803)))

    def registers(self, function: int, unit: int) -> Registers:
        power_w = self.power_w()
        return packed(30845, "I", self.battery.soc_percent) | packed(
            31393, "I", max(power_w, 0), max(-power_w, 0)
        )

    def _obey(self, address: int) -> None:
        mode, charge_w, most_in_w, discharge_w, most_out_w = (
            self._setting(at, "I") for at in (40236, 40793, 40795, 40797, 40799)
        )
        if address == 40801:  # the last of the six
            setpoint_w = {2289.0: charge_w, 2290.0: -discharge_w}.get(
                mode, None if most_in_w or most_out_w else 0.0
            )
            self.battery.command(setpoint_w, self.now_s, 60)


class Sungrow(VirtualBattery):
    defaults = ((13049, 0), (13050, 0xCC), (13051, 0), (13079, 0))

    def registers(self, function: int, unit: int) -> Registers:
        if function == 3:
            return self.settings
        return packed(5213, "i", -self.power_w(), low_first=True) | packed(
            13022, "H", self.battery.soc_percent * 10
        )

    def _takes(self, settings: Registers) -> bool:
        return settings[13079] <= 1000 and settings[13050] in (0xAA, 0xBB, 0xCC)

    def _obey(self, address: int) -> None:
        mode, order, power_w, heartbeat_s = (self.settings[at] for at in (13049, 13050, 13051, 13079))
        setpoint_w = {0xAA: power_w, 0xBB: -power_w}.get(order, 0)
        self.battery.command(
            setpoint_w if mode in (2, 3) else None, self.now_s, heartbeat_s if mode == 3 else math.inf
        )


BATTERIES: dict[str, type[VirtualBattery]] = {
    "fronius-gen24": Fronius,
    "victron-gx": Victron,
    "victron-gx-external": Victron,
    "sma-storage": Sma,
    "sungrow-sh": Sungrow,
    "sungrow-sh-forced": Sungrow,
}
