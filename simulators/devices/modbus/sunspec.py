"""Lays SunSpec models out in a chain."""

import math

from simulators.devices.modbus.server import Registers, packed, zeros

BASE = 40000
Model = tuple[int, int, Registers]  # its id, its length, and its points by their offset from the id


def chain(*models: Model) -> Registers:
    registers, address = packed(BASE, "H", 0x5375, 0x6E53), BASE + 2
    for model_id, length, points in ((1, 65, {}), *models):
        registers |= zeros(address, address + 2 + length) | packed(address, "H", model_id, length)
        registers |= {address + offset: word for offset, word in points.items()}
        address += 2 + length
    return registers | packed(address, "H", 0xFFFF, 0)


def scaled(offset: int, code: str, values: list[float], factor_at: int) -> Registers:
    """With the finest scale factor that fits, so that it changes at run time as on real devices."""
    exponent = max(math.ceil(math.log10(max(*map(abs, values), 1) / 30_000)), -3)
    return packed(offset, code, *(value / 10**exponent for value in values)) | packed(
        factor_at, "h", exponent
    )
