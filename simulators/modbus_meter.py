"""An Eastron SDM630 on Modbus TCP, whose readings come from a function."""

import asyncio
import struct
from collections.abc import Callable
from typing import Self, cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

READ_INPUT_REGISTERS = 4
MAX_REGISTERS_PER_READ = 80
REGISTER_COUNT = 382  # those that are not named below read as zero

VOLTAGES, CURRENTS, POWERS, TOTAL_POWER, FREQUENCY, ENERGIES = 0, 6, 12, 52, 70, 72


class VirtualMeter:
    """Serves while used as an async context manager. Requests for other units go unanswered."""

    def __init__(
        self,
        read_current_a: Callable[[], tuple[float, float, float]],
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        unit: int = 1,
        voltage_v: float = 230,
    ) -> None:
        """`read_current_a` is called once per request; a negative current is export."""
        self.host = host
        self.port = port
        self.unit = unit
        self.voltage_v = voltage_v
        self.hangs = False
        self._read_current_a = read_current_a
        self._import_kwh = self._export_kwh = 0.0
        self._last_power: tuple[float, float] | None = None  # (when, watts)

    async def __aenter__(self) -> Self:
        registers = SimData(0, count=REGISTER_COUNT, values=0, datatype=DataType.REGISTERS)
        self._server = ModbusTcpServer(
            SimDevice(self.unit, [registers], action=self._fill),
            address=(self.host, self.port),
            ignore_missing_devices=True,
        )
        if not await self._server.listen():
            raise OSError(f"The virtual meter cannot listen on {self.host}:{self.port}")
        self.port = cast(asyncio.Server, self._server.transport).sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()  # and with it every client connection

    async def _fill(
        self, function: int, _first: int, address: int, count: int, registers: list[int], _written: object
    ) -> ExcCodes | None:
        if self.hangs:
            raise NoSuchIdException("hanging")  # the one way to make pymodbus say nothing
        if function != READ_INPUT_REGISTERS:
            return ExcCodes.ILLEGAL_FUNCTION
        if count > MAX_REGISTERS_PER_READ:
            return ExcCodes.ILLEGAL_VALUE
        if address % 2 or count % 2:
            return ExcCodes.ILLEGAL_ADDRESS
        for start, values in self._measure().items():
            words = struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values))
            registers[start : start + len(words)] = words
        return None

    def _measure(self) -> dict[int, list[float]]:
        currents_a = self._read_current_a()
        powers_w = [current_a * self.voltage_v for current_a in currents_a]
        self._count_energy(sum(powers_w))
        return {
            VOLTAGES: [self.voltage_v] * 3,
            CURRENTS: [abs(current_a) for current_a in currents_a],
            POWERS: powers_w,
            TOTAL_POWER: [sum(powers_w)],
            FREQUENCY: [50.0],
            ENERGIES: [self._import_kwh, self._export_kwh],
        }

    def _count_energy(self, power_w: float) -> None:
        """The load is seen only at requests, so each reading is taken to hold until the next."""
        now_s = asyncio.get_running_loop().time()
        if self._last_power:
            since_s, held_w = self._last_power
            energy_kwh = held_w * (now_s - since_s) / 3.6e6
            self._import_kwh += max(energy_kwh, 0.0)
            self._export_kwh += max(-energy_kwh, 0.0)
        self._last_power = (now_s, power_w)
