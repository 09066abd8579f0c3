"""A battery inverter on Modbus."""

import asyncio
import math
from pathlib import Path

from drivers.modbus.client import ILLEGAL_ADDRESS, Bus, Refused
from drivers.modbus.owner_settings import OwnerSettings, requests
from drivers.modbus.profile import BatteryProfile, Write, device_profile
from drivers.modbus.unit import Unit
from gateway.ports.devices import BatterySample, DeviceError
from gateway.ports.storage import Notebook
from gateway.site.devices import BatteryEntry
from gateway.values.battery import AUTO, BatteryCommand, Mode

POWER_STEP_W = 10  # one inverter is reported to fail on anything finer


class ModbusBattery:
    def __init__(self, entry: BatteryEntry, bus: Bus, site_directory: Path = Path()) -> None:
        self._entry = entry
        self._profile = device_profile(entry.profile, BatteryProfile, site_directory)
        self._unit = Unit(bus, self._profile, entry.unit)
        self._has_older_firmware = False
        self._power_w = 0.0
        self._written: dict[tuple[bool, int], float] = {}  # since the last failure
        self._sent: tuple[BatteryCommand, float] | None = None
        self._owners = OwnerSettings(self._unit, self._profile, entry.inverter_unit)

    @property
    def reverts(self) -> bool:
        return self._profile.reverts != "never"

    async def read(self) -> BatterySample:
        try:
            [[soc_percent, *_]] = await self._unit.read(self._profile.soc_percent)
            if soc_percent is None or not 0 <= soc_percent <= 100:
                raise DeviceError("it gives no state of charge; check that a battery is connected and awake")
            self._power_w = await self._read_power_w()
            return BatterySample(soc_percent, self._power_w, tuple(await self._unit.doubts()))
        except DeviceError:
            self._written, self._sent = {}, None  # it may have restarted, or reverted
            raise

    async def command(self, command: BatteryCommand, revert_s: int, notebook: Notebook) -> None:
        now_s = asyncio.get_running_loop().time()
        revert_s = int(min(revert_s, self._profile.longest_timer_s))
        refresh_s = min(self._profile.refresh_s, revert_s / 3) if command.mode is not Mode.AUTO else math.inf
        if self._sent and self._sent[0] == command and now_s < self._sent[1] + refresh_s:
            return
        if self._sent and now_s > self._sent[1] + revert_s:
            self._written = {}
        self._sent = None
        if command.mode is Mode.AUTO:
            await self._release(notebook)
        else:
            if doubts := await self._unit.doubts():
                raise DeviceError(doubts[0])
            await self._take_over(command, revert_s, notebook)
        self._sent = (command, now_s)

    async def hand_back(self, notebook: Notebook) -> None:
        self._unit.end_back_off()
        await self.command(AUTO, 0, notebook)

    async def _read_power_w(self) -> float:
        profile = self._profile
        if not self._has_older_firmware:
            try:
                [charging_w, *_], [discharging_w, *_] = await self._unit.read(
                    profile.charging_w, profile.discharging_w
                )
            except Refused as refusal:
                if not (profile.older_discharging_w and refusal.code == ILLEGAL_ADDRESS):
                    raise
                self._has_older_firmware = True
            else:
                if charging_w is None and discharging_w is None:
                    raise DeviceError(
                        "it gives no battery power; check that a battery is connected and awake"
                    )
                return (charging_w or 0.0) - (discharging_w or 0.0)
        [watts, *_], [flags, *_] = await self._unit.read(
            profile.older_discharging_w, profile.older_is_charging
        )
        is_charging = profile.older_is_charging is not None and profile.older_is_charging.holds(flags)
        return abs(watts or 0.0) if is_charging else -(watts or 0.0)

    async def _take_over(self, command: BatteryCommand, revert_s: int, notebook: Notebook) -> None:
        await self._owners.note(notebook)  # first, so that a gateway that dies now can still put it all back
        for request in requests(w for w in self._profile.control if w.only in (None, command.mode)):
            numbers = await self._numbers(request, command, revert_s)
            if any(w.repeat or self._written.get((w.on_inverter, w.at[0])) != n for w, n in numbers):
                await self._write(numbers)

    async def _release(self, notebook: Notebook) -> None:
        """A battery that we have not taken over is left as its owner set it."""
        if not await self._owners.is_taken_over(notebook):
            return
        for request in requests(self._profile.auto):
            await self._write(await self._numbers(request, AUTO, 0))
        self._written = {}
        await self._owners.put_back(notebook)

    async def _write(self, numbers: list[tuple[Write, float]]) -> None:
        on_inverter = numbers[0][0].on_inverter
        await self._unit.write_together(numbers, self._entry.inverter_unit if on_inverter else None)
        self._written |= {(on_inverter, write.at[0]): number for write, number in numbers}

    async def _numbers(
        self, request: list[Write], command: BatteryCommand, revert_s: int
    ) -> list[tuple[Write, float]]:
        return [(write, write.clamped(await self._number(write, command, revert_s))) for write in request]

    async def _number(self, write: Write, command: BatteryCommand, revert_s: int) -> float:
        power_w = round(command.power_w / POWER_STEP_W) * POWER_STEP_W
        if write.copy_of:
            [[number, *_]] = await self._unit.read(write.copy_of)
            return write.value if number is None else number
        if write.of == "power-percent":
            [[rated_w, *_]] = await self._unit.read(self._profile.rated_w)
            if not rated_w:
                raise DeviceError("it gives no rated power; check that a battery is connected")
            return min(max(100 * power_w / rated_w, -100), 100)
        if write.of == "grid-power":
            [grid_w] = await self._unit.read(self._profile.grid_w)
            # Never zero, which one tester found to hand control back.
            return round(sum(watts or 0.0 for watts in grid_w) - self._power_w + power_w) or 1
        return {
            None: write.value,
            "power": power_w,
            "charge-power": max(power_w, 0),
            "discharge-power": max(-power_w, 0),
            "max-charge-power": self._entry.max_charge_kw * 1000,
            "max-discharge-power": self._entry.max_discharge_kw * 1000,
            "revert-time": revert_s,
        }[write.of]
