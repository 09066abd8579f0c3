"""What a battery's registers held before we took it over. It is kept on disk until it is put back."""

import logging
from collections.abc import Iterable

from drivers.modbus.client import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, Refused
from drivers.modbus.profile import BatteryProfile, Write
from drivers.modbus.registers import Value
from drivers.modbus.unit import Unit
from gateway.ports.storage import Notebook

log = logging.getLogger(__name__)

TAKEN = "taken"


def requests(writes: Iterable[Write]) -> list[list[Write]]:
    """The writes, grouped by the request that carries them."""
    found: list[list[Write]] = []
    for write in writes:
        if write.with_previous and found and write.follows(found[-1][-1]):
            found[-1].append(write)
        else:
            found.append([write])
    return found


class OwnerSettings:
    def __init__(self, unit: Unit, profile: BatteryProfile, inverter_unit: int | None) -> None:
        self._unit = unit
        self._inverter_unit = inverter_unit
        # In the order of taking over, in which a profile switches the mode only once all else is set.
        by_key: dict[str, Write] = {}
        for write in (*profile.control, *profile.auto):
            by_key.setdefault(_key(write), write)
        self._writes = [write for write in by_key.values() if write.restore]
        self._noted: dict[str, float] | None = None

    async def is_taken_over(self, notebook: Notebook) -> bool:
        if self._noted is None:
            self._noted = await notebook.load() or {}
        return bool(self._noted)

    async def note(self, notebook: Notebook) -> None:
        """Call before writing. Once we have written, what the registers hold is no longer the owner's."""
        if await self.is_taken_over(notebook):
            return
        noted: dict[str, float] = {TAKEN: 1}
        for write in self._writes:
            try:
                number = await self._unit.read_setting(write, self._unit_of(write))
            except Refused as refusal:
                if refusal.code not in (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS):
                    raise
                continue  # it is write-only
            if number not in (None, write.unset):
                noted[_key(write)] = float(number or 0)
        await notebook.save(noted)
        self._noted = noted

    async def put_back(self, notebook: Notebook) -> None:
        noted = self._noted or {}
        for request in requests(write for write in self._writes if _key(write) in noted):
            unit, owners = self._unit_of(request[0]), [noted[_key(write)] for write in request]
            if [await self._unit.read_setting(write, unit) for write in request] == owners:
                continue  # it may be in flash
            bare = [Value(at=write.at, type=write.type, module=write.module) for write in request]
            try:
                await self._unit.write_together(list(zip(bare, owners, strict=True)), unit)
            except Refused as refusal:
                if refusal.code != ILLEGAL_VALUE:
                    raise
                # No retry would help, and the other settings must not wait for this one.
                log.warning("A battery's earlier setting %s cannot be put back: %s", owners, refusal)
        self._noted = {}
        await notebook.save(self._noted)

    def _unit_of(self, write: Write) -> int | None:
        return self._inverter_unit if write.on_inverter else None


def _key(write: Write) -> str:
    return f"inverter {write.at[0]}" if write.on_inverter else str(write.at[0])
