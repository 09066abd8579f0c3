"""The only module that touches pymodbus, whose API shifts between minor versions."""

import asyncio
import logging

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from gateway.runtime.ports import DeviceError

TIMEOUT_S = 2.0

# It logs every failed poll. We report a failure once, through `DeviceError`.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class ModbusClient:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._client: AsyncModbusTcpClient | None = None

    async def read(self, function: int, unit: int, block: range) -> list[int]:
        """Raises `DeviceError`, after which the next read starts on a new connection."""
        place = f"{self._host}:{self._port}"
        try:
            client = await self._connected()
            read = client.read_input_registers if function == 4 else client.read_holding_registers
            response = await read(block.start, count=len(block), device_id=unit)
        except (ModbusException, OSError) as error:
            self.close()
            task = asyncio.current_task()
            if task and task.cancelling():  # pymodbus may dress a cancellation up as its own error
                raise asyncio.CancelledError from error
            raise DeviceError(
                f"no answer from unit {unit} at {place}; check the address and the unit"
            ) from error
        if response.isError() or len(response.registers) != len(block):
            registers = f"registers {block.start} to {block[-1]}"
            raise DeviceError(f"unit {unit} at {place} refused {registers}; check the unit and the profile")
        return list(response.registers)

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def _connected(self) -> AsyncModbusTcpClient:
        if self._client is None or not self._client.connected:
            self.close()
            self._client = AsyncModbusTcpClient(
                self._host, port=self._port, timeout=TIMEOUT_S, retries=0, reconnect_delay=0
            )
            if not await self._client.connect():
                raise DeviceError(f"cannot connect to {self._host}:{self._port}; check the host and the port")
        return self._client
