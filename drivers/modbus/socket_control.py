"""One socket of a Modbus wallbox: its readings, its limit and its failsafe."""

import asyncio
import math
from dataclasses import dataclass

from drivers.modbus.profile import WallboxProfile
from drivers.modbus.registers import Value
from drivers.modbus.unit import Unit
from gateway.control.phases import PartialCurrents
from gateway.runtime.ports import DeviceError
from gateway.site.section import MIN_CURRENT_A

FAILSAFE_TIMEOUT_S = (20, 600)  # the shortest leaves room for writes that have to be 5 s apart
RENEWED_AFTER = 0.4  # of the time that the wallbox waits for us


@dataclass(frozen=True, slots=True)
class SocketState:
    letter: str  # of IEC 61851
    current_a: PartialCurrents
    power_w: float | None
    energy_wh: float | None


class SocketControl:
    """Lives for one connection, since a wallbox that was away may have forgotten everything."""

    def __init__(self, unit: Unit, profile: WallboxProfile, lease_s: int) -> None:
        self.limit_a: int | None = None
        self._unit = unit
        self._profile = profile
        self._timeout_s = min(max(lease_s, FAILSAFE_TIMEOUT_S[0]), FAILSAFE_TIMEOUT_S[1])
        self._written: dict[Value, float] = {}
        self._renew_at_s = math.inf
        self._has_meter: bool | None = None
        self._limit_scale: int | None = None
        self._writing = asyncio.Lock()

    async def read(self) -> SocketState:
        profile = self._profile
        if self._has_meter is None:
            [[code, *_]] = await self._unit.read(profile.product_code)
            digit = (
                str(int(code))[(profile.meter_digit or 1) - 1 :][:1] if code and profile.meter_digit else ""
            )
            self._has_meter = digit != "0"  # without one it reads 0 A, which is not a measurement
        flags = (profile.is_faulted, profile.is_plugged, profile.is_charging)
        measured = (profile.current_a, profile.power_w, profile.energy_wh) if self._has_meter else (None,) * 3
        *states, amps, [power_w, *_], [energy_wh, *_] = await self._unit.read(
            profile.state, *flags, *measured
        )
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
        async with self._writing:
            if profile.failsafe_a and profile.failsafe_timeout_s:
                await self._write(profile.failsafe_a, min(fallback_a, 32))
                await self._renew()  # writing the timeout is what arms it
            [[safe_a, *_]] = await self._unit.read(profile.safe_current_a)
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
                await self._write(profile.limit_a, limit_a * await self._scale_of_limit())
            if profile.enable:
                await self._write(profile.enable, limit_a >= MIN_CURRENT_A)

    async def keep_alive(self) -> None:
        if asyncio.get_running_loop().time() >= self._renew_at_s and not self._writing.locked():
            async with self._writing:
                await self._renew()

    async def _renew(self) -> None:
        profile, waits_s = self._profile, float(self._timeout_s)
        if profile.failsafe_timeout_s:
            await self._unit.write(profile.failsafe_timeout_s, self._timeout_s)
        elif profile.limit_a and self.limit_a is not None:
            await self._unit.write(profile.limit_a, self.limit_a)
            [[left_s, *_]] = await self._unit.read(profile.validity_left_s)
            waits_s = min(left_s or 0.0, waits_s)
        self._renew_at_s = asyncio.get_running_loop().time() + RENEWED_AFTER * waits_s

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
