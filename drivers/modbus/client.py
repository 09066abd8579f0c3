"""The only module that touches pymodbus, whose API shifts between minor versions."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from gateway.language.text import Text
from gateway.ports.devices import DeviceError
from gateway.site.devices import ModbusPlace

# It logs every failed poll. We report a failure once, through `DeviceError`.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

FRAMERS = {"tcp": FramerType.SOCKET, "rtu": FramerType.RTU}
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


class Refused(DeviceError):
    """The device answered, with a Modbus exception."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Bus:
    """One connection, shared by the units behind it. After a `DeviceError` the next request dials anew."""

    def __init__(self, address: ModbusPlace) -> None:
        self.place = f"{address.host}:{address.port}"
        self.users = 0
        self._address = address
        self._client: AsyncModbusTcpClient | None = None
        self._timeout_s = address.timeout_s  # of the client
        self._turn = asyncio.Lock()

    async def read(self, function: int, unit: int, block: range) -> list[int]:
        def request(client: AsyncModbusTcpClient) -> Awaitable[Any]:
            read = client.read_input_registers if function == 4 else client.read_holding_registers
            return read(block.start, count=len(block), device_id=unit)

        what = Text("registers %(first)d to %(last)d", first=block.start, last=block[-1])
        words = list((await self._exchange(request, unit, what)).registers)
        if len(words) != len(block):
            raise DeviceError(f"unit {unit} at {self.place} sent {len(words)} words for {what}")
        return words

    async def read_bit(self, function: int, unit: int, address: int) -> bool:
        def request(client: AsyncModbusTcpClient) -> Awaitable[Any]:
            read = client.read_coils if function == 1 else client.read_discrete_inputs
            return read(address, count=1, device_id=unit)

        if bits := (await self._exchange(request, unit, f"bit {address}")).bits:
            return bool(bits[0])
        raise DeviceError(f"unit {unit} at {self.place} sent nothing for bit {address}")

    async def write(self, function: int, unit: int, address: int, words: list[int]) -> None:
        def request(client: AsyncModbusTcpClient) -> Awaitable[Any]:
            if function == 5:
                return client.write_coil(address, bool(words[0]), device_id=unit)
            if function == 6:
                return client.write_register(address, words[0], device_id=unit)
            return client.write_registers(address, words, device_id=unit)

        await self._exchange(request, unit, f"a write to {address}")

    def take_timeout_of(self, address: ModbusPlace) -> None:
        self._address = address

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def _exchange(
        self, request: Callable[[AsyncModbusTcpClient], Awaitable[Any]], unit: int, what: str
    ) -> Any:
        task = asyncio.current_task()
        cancellations = task.cancelling() if task else 0  # parting words come from a task that is cancelled
        async with self._turn:
            try:
                response = await request(await self._connected())
            except (ModbusException, OSError) as error:
                self.close()  # a late answer must not be taken for the next one's
                cure: str = Text("check the address, the unit and the framing")
                raise DeviceError(
                    Text(
                        "no answer from unit %(unit)s at %(place)s; %(cure)s",
                        unit=unit,
                        place=self.place,
                        cure=cure,
                    )
                ) from error
            except asyncio.CancelledError:
                self.close()
                raise
            finally:
                # pymodbus may dress a cancellation up as its own error, or drop one that meets an answer.
                if task and task.cancelling() > cancellations:
                    raise asyncio.CancelledError
        if response.isError():
            code = response.exception_code
            message = Text(
                "unit %(unit)s at %(place)s refused %(what)s (exception %(code)s); check the unit"
                " and the profile",
                unit=unit,
                place=self.place,
                what=what,
                code=code,
            )
            raise Refused(message, code)
        return response

    async def _connected(self) -> AsyncModbusTcpClient:
        address = self._address
        if self._client is None or not self._client.connected or self._timeout_s != address.timeout_s:
            self.close()
            self._timeout_s = address.timeout_s
            self._client = AsyncModbusTcpClient(
                address.host,
                port=address.port,
                framer=FRAMERS[address.framing],
                timeout=address.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
            if not await self._client.connect():
                raise DeviceError(
                    Text("cannot connect to %(place)s; check the host and the port", place=self.place)
                )
        return self._client


class Buses:
    """Many converters take only one connection."""

    def __init__(self) -> None:
        self._buses: dict[tuple[str, int, str], Bus] = {}

    def to(self, address: ModbusPlace) -> Bus:
        bus = self._buses.setdefault(_key(address), Bus(address))
        bus.users += 1
        return bus

    def keep_only(self, addresses: Sequence[ModbusPlace]) -> None:
        users = Counter(map(_key, addresses))
        for key, bus in list(self._buses.items()):
            bus.users = users[key]
            if bus.users:
                bus.take_timeout_of(next(address for address in addresses if _key(address) == key))
            else:
                self._buses.pop(key).close()

    def close(self) -> None:
        for bus in self._buses.values():
            bus.close()


def _key(address: ModbusPlace) -> tuple[str, int, str]:
    return (address.host.lower(), address.port, address.framing)
