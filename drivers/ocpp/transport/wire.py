"""A charger's WebSocket, as a `Connection` uses it."""

import asyncio
import math
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import DATA_OPCODES, Frame, Opcode
from websockets.protocol import Event, State

from drivers.ocpp.transport.flood import Allowance

try:
    from websockets.speedups import apply_mask
except ImportError:
    from websockets.utils import apply_mask

MOST_QUEUED = 16
FINAL_TEXT, MASKED, MASK_BYTES = 0x81, 0x80, 4
END_OF_REQUEST = b"\r\n\r\n"
WHOLE_OR_FIRST = (Opcode.TEXT, Opcode.BINARY)


class Wire(Protocol):
    on_pong: Callable[[], None]

    async def receive(self) -> bytes:
        """Raises `ConnectionClosed`."""

    async def send_text(self, data: bytes) -> None:
        """If the connection has closed, `receive` tells."""

    def send_ping(self) -> None: ...

    def hang_up(self) -> None: ...


class WebSocket(ServerConnection):
    """Nearly every read holds one whole text frame, which is taken at a third of the library's cost.

    The handshake and all other frames are the library's.
    """

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.on_pong: Callable[[], None] = lambda: None
        self._pings = Allowance()
        self._messages: deque[bytes] = deque()
        self._fragments = bytearray()  # the library bounds their sum
        self._is_in_fragments = False
        self._reader: asyncio.Future[None] | None = None
        self._is_held_back = False
        self._unparsed_bytes = 0.0  # given to the library since the handshake, but not yet back as frames

    def data_received(self, data: bytes) -> None:
        is_between_messages = not (self._unparsed_bytes or self._is_in_fragments)
        if (
            is_between_messages
            and self.protocol.state is State.OPEN
            and (text := _whole_text(data)) is not None
        ):
            self._enqueue(text)
            return
        # Frames may follow the request without waiting for our answer.
        self._unparsed_bytes += len(data) if self.request else 0
        is_handshake = self.request is None
        super().data_received(data)
        if (
            is_handshake
            and self.request
            and not (data.endswith(END_OF_REQUEST) and data.count(END_OF_REQUEST) == 1)
        ):
            self._unparsed_bytes = math.inf  # so all is left to the library

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._wake_reader()

    def process_event(self, event: Event) -> None:
        if not isinstance(event, Frame):
            return super().process_event(event)
        self._unparsed_bytes -= len(event.data) + len(_text_header(len(event.data))) + MASK_BYTES
        # These are dealt with at once, so slow reading cannot hold them back.
        if event.opcode not in WHOLE_OR_FIRST and self._pings.wait_s(0, self.loop.time()):
            self.hang_up()
        if event.opcode not in DATA_OPCODES:
            return self.on_pong() if event.opcode is Opcode.PONG else None
        self._fragments += event.data
        self._is_in_fragments = not event.fin
        if event.fin:
            self._enqueue(bytes(self._fragments))
            self._fragments.clear()
        return None

    async def receive(self) -> bytes:
        while not self._messages:
            if self.protocol.state is State.CLOSED:
                raise self.protocol.close_exc
            if self._is_held_back:
                self._is_held_back = False
                self.transport.resume_reading()
            self._reader = self.loop.create_future()
            await self._reader
        return self._messages.popleft()

    async def send_text(self, data: bytes) -> None:
        if self.paused or self.protocol.state is not State.OPEN or self.transport.is_closing():
            with suppress(ConnectionClosed):
                await self.send(data, text=True)
        else:  # nothing to wait for, and `send` takes as long to find that out as to send
            self.transport.write(_text_header(len(data)) + data)

    def send_ping(self) -> None:
        if self.protocol.state is State.OPEN and not (self.paused or self.transport.is_closing()):
            self.protocol.send_ping(b"ping")
            self.send_data()

    def hang_up(self) -> None:
        self.transport.abort()

    def _enqueue(self, message: bytes) -> None:
        self._messages.append(message)
        if len(self._messages) >= MOST_QUEUED and not self._is_held_back:
            self._is_held_back = True
            self.transport.pause_reading()
        self._wake_reader()

    def _wake_reader(self) -> None:
        if self._reader and not self._reader.done():
            self._reader.set_result(None)


def _text_header(length: int) -> bytes:
    """RFC 6455, section 5.2."""
    if length < 126:
        return bytes((FINAL_TEXT, length))
    return (
        struct.pack("!BBH", FINAL_TEXT, 126, length)
        if length < 1 << 16
        else struct.pack("!BBQ", FINAL_TEXT, 127, length)
    )


def _whole_text(data: bytes) -> bytes | None:
    """The payload, if `data` is exactly one masked text frame of under 64 KiB."""
    if len(data) < 2 + MASK_BYTES or data[0] != FINAL_TEXT or not MASKED <= data[1] <= MASKED + 126:
        return None
    mask_at, length = (4, data[2] << 8 | data[3]) if data[1] == MASKED + 126 else (2, data[1] - MASKED)
    if len(data) != mask_at + MASK_BYTES + length:
        return None
    return apply_mask(data[mask_at + MASK_BYTES :], data[mask_at : mask_at + MASK_BYTES])
