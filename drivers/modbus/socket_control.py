"""One socket of a Modbus wallbox: its readings, its limit and its failsafe."""

import asyncio
import math
from dataclasses import dataclass

from drivers.modbus.failsafe_flash import Failsafe, FailsafeFlash
from drivers.modbus.profile import WallboxProfile
from drivers.modbus.registers import Value
from drivers.modbus.unit import Unit
from gateway.ports.devices import DeviceError
from gateway.site.section import MIN_CURRENT_A
from gateway.values.phases import PartialCurrents

RENEWED_AFTER = 0.4  # of the time that the wallbox waits for us


@dataclass(frozen=True, slots=True)
class SocketState:
    letter: str  # of IEC 61851
    current_a: PartialCurrents
    power_w: float | None
    energy_wh: float | None


class SocketControl:
    """Lives for one connection, since a wallbox that was away may have forgotten everything."""

    def __init__(
        self, unit: Unit, profile: WallboxProfile, lease_s: int, flash: FailsafeFlash | None = None
    ) -> None:
        self.limit_a: int | None = None
        self.armed_a: int | None = None
        self.waits_s: float | None = None  # how long it keeps a limit without us, once that is known
        self._flash = flash if profile.save_failsafe else None
        self._unit = unit
        self._profile = profile
        self._timeout_s = (
            profile.failsafe_timeout_s.clamped(lease_s) if profile.failsafe_timeout_s else lease_s
        )
        self._written: dict[Value, float] = {}
        self._renew_at_s = math.inf
        self._has_meter: bool | None = None
        self._limit_scale: int | None = None
        self._writing = asyncio.Lock()
        self._arming = asyncio.Lock()

    async def read(self) -> SocketState:
        profile = self._profile
        if self._has_meter is None:
            [[code, *_]] = await self._unit.read(profile.product_code)
            digit = (
                str(int(code))[(profile.meter_digit or 1) - 1 :][:1] if code and profile.meter_digit else ""
            )
            self._has_meter = digit != "0"  # without one it reads 0 A, which is not a measurement
        flags = (profile.is_faulted, profile.is_plugged, profile.is_charging)
        has_other_counter = profile.energy_wh_if_tenths is not None and await self._scale_of_limit() == 10
        counter = None if has_other_counter else profile.energy_wh
        measured = (profile.current_a, profile.power_w, counter) if self._has_meter else (None,) * 3
        *states, amps, [power_w, *_], [energy_wh, *_] = await self._unit.read(
            profile.state, *flags, *measured
        )
        if not (any(amps) or power_w) and await self._shows_no_voltage():
            amps, power_w, energy_wh = [None], None, None
        elif has_other_counter and self._has_meter:
            energy_wh, *_ = await self._unit.read_if_there(profile.energy_wh_if_tenths) or [None]
        state, *numbers = (numbers[0] for numbers in states)
        is_faulted, is_plugged, is_charging = (
            bool(f and f.holds(n)) for f, n in zip(flags, numbers, strict=True)
        )
        if profile.state is None:
            letter = "F" if is_faulted else "A" if not is_plugged else "C" if is_charging else "B"
        elif state is None or (letter := chr(int(state))) not in "ABCDEF":
            raise DeviceError("its charging state is not a letter from A to F; check the profile")
        l1, l2, l3, *_ = *amps, None, None
        return SocketState(letter, (l1, l2, l3), power_w, energy_wh)

    async def arm(self, fallback_a: int) -> bool:
        """Returns whether the wallbox will go to no more than `fallback_a` without us, if it can at all."""
        profile = self._profile
        async with self._arming:
            if profile.failsafe_a and profile.failsafe_timeout_s:
                failsafe = Failsafe(profile.failsafe_a.clamped(fallback_a), self._timeout_s)
                if self._flash:
                    await self._flash.before_writing(failsafe)
                async with self._writing:
                    await self._write(profile.failsafe_a, failsafe.current_a)
                    await self._renew()  # writing the timeout is what arms it
                if self._flash:
                    await self._flash.save(failsafe)
            [[safe_a, *_]] = await self._unit.read(profile.safe_current_a)
            self.armed_a = fallback_a
        return profile.safe_current_a is None or (safe_a is not None and safe_a <= fallback_a)

    async def offer(self, limit_a: int) -> None:
        profile = self._profile
        assert profile.limit_a
        async with self._writing:
            self.limit_a = limit_a
            if profile.validity_left_s:
                await self._renew()
                return
            if limit_a or not profile.enable:
                number = profile.limit_a.clamped(limit_a) * await self._scale_of_limit()
                await self._write(profile.limit_a, number)
            if profile.enable:
                await self._write(profile.enable, limit_a >= MIN_CURRENT_A)

    async def keep_alive(self) -> None:
        if asyncio.get_running_loop().time() >= self._renew_at_s and not self._writing.locked():
            async with self._writing:
                await self._renew()

    async def _renew(self) -> None:
        profile = self._profile
        if profile.failsafe_timeout_s:
            await self._unit.write(profile.failsafe_timeout_s, self._timeout_s)
            self.waits_s = self._timeout_s
        elif profile.limit_a and self.limit_a is not None:
            await self._unit.write(profile.limit_a, profile.limit_a.clamped(self.limit_a))
            [[self.waits_s, *_]] = await self._unit.read(profile.validity_left_s)
        renew_in_s = RENEWED_AFTER * min(self.waits_s or 0.0, self._timeout_s)
        self._renew_at_s = asyncio.get_running_loop().time() + renew_in_s

    async def _shows_no_voltage(self) -> bool:
        volts = await self._unit.read_if_there(self._profile.meter_voltage_v)
        return volts is not None and not any(volts)

    async def _write(self, value: Value, number: float) -> None:
        if self._written.get(value) != number:
            self._written.pop(value, None)
            await self._unit.write(value, number)
            self._written[value] = number

    async def _scale_of_limit(self) -> int:
        profile = self._profile
        if self._limit_scale is None and profile.limit_a and profile.limit_in_tenths_from:
            [[held, *_]] = await self._unit.read(Value(at=profile.limit_a.at, function=3))
            self._limit_scale = 10 if (held or 0) >= profile.limit_in_tenths_from else 1
        return self._limit_scale or 1
