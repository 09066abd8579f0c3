"""One input of an I/O module, such as the dimming contact of a grid operator's control box."""

from drivers.modbus.client import Bus
from gateway.site.grid import ContactEntry

FUNCTIONS = {"coil": 1, "discrete-input": 2, "holding-register": 3, "input-register": 4}


class ModbusContact:
    def __init__(self, entry: ContactEntry, bus: Bus) -> None:
        self.entry = entry
        self._bus = bus

    async def is_active(self) -> bool:
        entry, function = self.entry, FUNCTIONS[self.entry.table]
        unit = 1 if entry.unit is None else entry.unit
        if function <= 2:
            return await self._bus.read_bit(function, unit, entry.address) != entry.inverted
        return (
            any(await self._bus.read(function, unit, range(entry.address, entry.address + 1)))
            != entry.inverted
        )
