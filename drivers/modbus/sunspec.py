"""Finds the models of a SunSpec device. Their places and lengths differ between makes and settings."""

import struct
from collections.abc import Awaitable, Callable
from contextlib import suppress

from drivers.modbus.client import Refused
from gateway.language.text import Text
from gateway.ports.devices import DeviceError

BASES = (40000, 0, 50000, 1000, 4096)  # the last two are not in the standard, but in use
MARKER = [0x5375, 0x6E53]
END = 0xFFFF
MOST_MODELS = 100
MODULES_MODEL, FIRST_MODULE, MODULE_WORDS = 160, 10, 20

Read = Callable[[range], Awaitable[list[int]]]


async def discover(read: Read) -> dict[int, range]:
    """The registers of each model, from its id on."""
    for base in BASES:
        with suppress(Refused):
            if await read(range(base, base + 2)) == MARKER:
                break
    else:
        raise DeviceError(Text("it shows no SunSpec marker; check the unit, and that SunSpec is switched on"))
    models: dict[int, range] = {}
    address = base + 2
    with suppress(Refused):  # some end the chain without its end mark
        for _ in range(MOST_MODELS):
            model, length = await read(range(address, address + 2))
            if model in (END, 0) or address + length + 4 > 0xFFFF:
                break
            models.setdefault(model, range(address, address + 2 + length))
            address += 2 + length
    return models


async def module_addresses(read: Read, model: range) -> dict[str, int]:
    """By each module's name."""
    found = {}
    for address in range(model.start + FIRST_MODULE, model.stop - MODULE_WORDS + 1, MODULE_WORDS):
        name = struct.pack(">8H", *await read(range(address + 1, address + 9)))
        found[name.rstrip(b"\0").decode("ascii", "replace")] = address
    return found
