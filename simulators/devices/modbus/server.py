"""A Modbus server for virtual devices, with the faults that real ones have."""

import asyncio
import struct
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3

Registers = dict[int, int]


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def packed(address: int, code: str, *values: float, low_first: bool = False) -> Registers:
    """Consecutive values of one `struct` type."""
    words: list[int] = []
    for value in values:
        data = struct.pack(">" + code, value if code in "fd" else round(value))
        own = struct.unpack(f">{len(data) // 2}H", data)
        words += reversed(own) if low_first else own
    return dict(enumerate(words, address))


def unpacked(code: str, words: list[int]) -> float:
    value: float = struct.unpack(">" + code, struct.pack(f">{len(words)}H", *words))[0]
    return value


def zeros(start: int, stop: int) -> Registers:
    return dict.fromkeys(range(start, stop), 0)


class Device(ABC):
    """Used as an async context manager, it has a server of its own."""

    units: tuple[int, ...] = (1,)
    max_block = 125

    def __init__(self, port: int = 0) -> None:
        self.port = port
        self.hangs = False
        self.disconnects = False
        self.exception: int | None = None  # the answer to everything
        self.every_word: int | None = None  # in place of every register
        self.writes: list[tuple[float, int, int, list[int]]] = []  # when, function, address, words

    @property
    def now_s(self) -> float:
        return asyncio.get_running_loop().time()

    @abstractmethod
    def registers(self, function: int, unit: int) -> Registers:
        """All that can be read at this moment. Raises `ModbusError`."""

    def write(self, function: int, unit: int, address: int, words: list[int]) -> None:
        raise ModbusError(ILLEGAL_FUNCTION)

    def read(self, function: int, unit: int, block: range) -> list[int]:
        registers = self.registers(function, unit)
        if len(block) > self.max_block:
            raise ModbusError(ILLEGAL_VALUE)
        if any(address not in registers for address in block):
            raise ModbusError(ILLEGAL_ADDRESS)
        return [registers[address] for address in block]

    async def __aenter__(self) -> Self:
        self._server = await Server(self, port=self.port).__aenter__()
        self.port = self._server.port
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._server.__aexit__()


class Server:
    """A request for a unit that no device has goes unanswered."""

    def __init__(self, *devices: Device, port: int = 0, rtu: bool = False, host: str = "127.0.0.1") -> None:
        self._host = host
        self.port = port
        self.connections = 0  # accepted so far
        self._devices = {unit: device for device in devices for unit in device.units}
        self._rtu = rtu
        self._clients: set[asyncio.StreamWriter] = set()

    async def __aenter__(self) -> Self:
        self._server = await asyncio.start_server(self._serve, self._host, self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()
        for client in self._clients:
            client.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.connections += 1
        self._clients.add(writer)
        with suppress(asyncio.IncompleteReadError, asyncio.CancelledError, ConnectionError):
            while True:
                head, request = await self._receive(reader)
                device = self._devices.get(request[0]) if request else None
                if device and device.disconnects:
                    break
                if device and not device.hangs:
                    reply = request[:1] + _answer(device, request[0], request[1:])
                    writer.write(reply + _crc(reply) if self._rtu else head + len(reply).to_bytes(2) + reply)
        self._clients.discard(writer)
        writer.close()

    async def _receive(self, reader: asyncio.StreamReader) -> tuple[bytes, bytes]:
        if not self._rtu:
            head = await reader.readexactly(6)
            return head[:4], await reader.readexactly(int.from_bytes(head[4:]))
        frame = await reader.readexactly(8)
        if frame[1] == 16:
            frame += await reader.readexactly(frame[6] + 1)
        return b"", frame[:-2] if _crc(frame[:-2]) == frame[-2:] else b""


def _answer(device: Device, unit: int, request: bytes) -> bytes:
    function = request[0]
    try:
        if device.exception or function not in (1, 2, 3, 4, 5, 6, 16):
            raise ModbusError(device.exception or ILLEGAL_FUNCTION)
        address, count = struct.unpack(">HH", request[1:5])
        if function in (1, 2) and count == 1:
            return bytes([function, 1, *device.read(function, unit, range(address, address + 1))])
        if function in (3, 4):
            words = device.read(function, unit, range(address, address + count))
            words = words if device.every_word is None else [device.every_word] * count
            return struct.pack(f">BB{count}H", function, 2 * count, *words)
        words = list(struct.unpack(f">{count}H", request[6:])) if function == 16 else [count]
        device.write(function, unit, address, words)
        device.writes.append((device.now_s, function, address, words))
        return request[:5]
    except ModbusError as error:
        return bytes([function | 0x80, error.code])


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")
