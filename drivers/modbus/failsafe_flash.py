"""Saves a socket's failsafe to the wallbox's flash, once for each change, and sees whether it stays there."""

from contextlib import suppress

import msgspec
from msgspec import Struct

from drivers.modbus.profile import WallboxProfile
from drivers.modbus.unit import Unit
from gateway.language.text import Text
from gateway.ports.charger import ChargerPort
from gateway.ports.evidence import HARDWARE_CURE, Promise

LOST = Text(
    "It had lost the failsafe that it was told to save, so it offers more than its fallback after a restart."
)


class Failsafe(Struct, frozen=True):
    current_a: float
    timeout_s: float

    def is_as_safe_as(self, other: "Failsafe") -> bool:
        return self.current_a <= other.current_a and 0 < self.timeout_s <= other.timeout_s  # 0 s is off


class _Flash(Struct, frozen=True):
    fingerprint: list[float | None] | None
    saved: Failsafe | None = None
    reads_back: bool = False


class _Learned(Struct):
    flash: dict[int, _Flash] = {}  # by connector


class FailsafeFlash:
    """Lives for one connection. No register shows the flash, so what was saved is kept on our own disk."""

    def __init__(self, unit: Unit, profile: WallboxProfile, charger: ChargerPort, connector: int) -> None:
        self._unit = unit
        self._profile = profile
        self._charger = charger
        self._connector = connector
        self._flash: _Flash | None = None

    async def before_writing(self, wanted: Failsafe) -> None:
        if self._flash is None:
            self._flash = await self._inspected()
        # Forgotten first, since we may die between saving the new one and noting that.
        self._remember(self._flash if self._flash.saved == wanted else _Flash(self._flash.fingerprint))

    async def save(self, written: Failsafe) -> None:
        assert self._flash and self._profile.save_failsafe
        if self._flash.saved != written:
            await self._unit.write(self._profile.save_failsafe, 1)
            held = await self._held()
            reads_back = held is not None and held.is_as_safe_as(written)
            self._remember(_Flash(self._flash.fingerprint, written, reads_back))

    async def _inspected(self) -> _Flash:
        """A new connection may follow a restart, after which the wallbox holds only what is in its flash."""
        evidence, promise = self._charger.evidence, Promise.FALLBACK_AFTER_BOOT
        fingerprint = await self._unit.read_if_there(self._profile.fingerprint)
        known = self._learned().flash.get(self._connector, _Flash(fingerprint))
        if known.fingerprint != fingerprint:
            evidence.withdraw(promise, self._connector)
            return _Flash(fingerprint)
        if (
            known.saved
            and known.reads_back
            and (held := await self._held())
            and not held.is_as_safe_as(known.saved)
        ):
            cure = Text("Update its firmware. Failing that: %(cure)s", cure=HARDWARE_CURE)
            evidence.note(promise, LOST, is_kept=False, connector=self._connector, cure=cure)
            return _Flash(fingerprint)
        return known

    async def _held(self) -> Failsafe | None:
        current_a, *_ = await self._unit.read_if_there(self._profile.held_failsafe_a) or [None]
        timeout_s, *_ = await self._unit.read_if_there(self._profile.held_failsafe_timeout_s) or [None]
        return None if current_a is None or timeout_s is None else Failsafe(round(current_a, 1), timeout_s)

    def _learned(self) -> _Learned:
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(self._charger.learned or "", type=_Learned)
        return _Learned()

    def _remember(self, flash: _Flash) -> None:
        learned = self._learned()
        self._flash = learned.flash[self._connector] = flash
        self._charger.learned = msgspec.json.encode(learned).decode()
