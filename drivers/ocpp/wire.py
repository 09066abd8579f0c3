"""A charger's WebSocket, as a `Connection` uses it."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import DATA_OPCODES, Frame, Opcode
from websockets.protocol import Event, State

from drivers.ocpp.flood import Allowance

MOST_QUEUED = 16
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
    """The library's handshake and framing, with a lighter queue than its own."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.on_pong: Callable[[], None] = lambda: None
        self._pings = Allowance()
        self._messages: deque[bytes] = deque()
        self._fragments = bytearray()  # the library bounds their sum
        self._reader: asyncio.Future[None] | None = None
        self._is_held_back = False

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._wake_reader()

    def process_event(self, event: Event) -> None:
        if not isinstance(event, Frame):
            return super().process_event(event)
        # These are dealt with at once, so slow reading cannot hold them back.
        if event.opcode not in WHOLE_OR_FIRST and self._pings.wait_s(0, self.loop.time()):
            self.hang_up()
        if event.opcode not in DATA_OPCODES:
            return self.on_pong() if event.opcode is Opcode.PONG else None
        if self._fragments or not event.fin:
            self._fragments += event.data
        if event.fin:
            self._messages.append(bytes(self._fragments or event.data))
            self._fragments.clear()
            if len(self._messages) >= MOST_QUEUED and not self._is_held_back:
                self._is_held_back = True
                self.transport.pause_reading()
            self._wake_reader()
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
            self.protocol.send_text(data)
            self.send_data()

    def send_ping(self) -> None:
        if self.protocol.state is State.OPEN and not (self.paused or self.transport.is_closing()):
            self.protocol.send_ping(b"ping")
            self.send_data()

    def hang_up(self) -> None:
        self.transport.abort()

    def _wake_reader(self) -> None:
        if self._reader and not self._reader.done():
            self._reader.set_result(None)
