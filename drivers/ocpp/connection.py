"""One charger's WebSocket, from the handshake until it closes."""

import asyncio
import logging
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from drivers.ocpp import frames
from drivers.ocpp.calls import Calls
from drivers.ocpp.dialect import HEARTBEAT_S, Dialect, MalformedCall
from drivers.ocpp.fields import Fields
from drivers.ocpp.link import OcppLink
from drivers.ocpp.station import Station
from gateway.store.database import StoreError

log = logging.getLogger(__name__)

FIRST_CALL_WAIT_S = 2.0  # a reconnecting charger may have nothing to say
PING_AFTER_S = 30.0
DEAD_AFTER_S = 3 * HEARTBEAT_S + 10  # generous, since some chargers never answer a ping


class Connection:
    def __init__(self, socket: ServerConnection, station: Station, dialect: Dialect) -> None:
        self._socket = socket
        self._station = station
        self._dialect = dialect
        self._calls = Calls(self._send)
        self._link = OcppLink(station, dialect, self._calls, self._hang_up)
        self._heard_at_s = station.clock.now_s()
        self._is_controlled = False

    async def serve(self) -> None:
        charger = self._station.charger
        tasks = [asyncio.create_task(self._calls.run()), asyncio.create_task(self._watch())]
        charger.attach(self._link)
        try:
            with suppress(ConnectionClosed):
                while charger.link is self._link:
                    await self._receive(await self._socket.recv(decode=False))
        finally:
            charger.detach(self._link)
            for task in tasks:
                task.cancel()

    async def _receive(self, data: bytes) -> None:
        self._heard()
        frame = frames.parse(data, self._station.repairs)
        if isinstance(frame, frames.Call):
            await self._send(await self._answer(frame))
            # Only after the reply: a charger need not take calls before its boot is accepted.
            if frame.action == "BootNotification":
                self._after_boot()
            elif not self._is_controlled:
                self._take_control()
        elif isinstance(frame, frames.UnreadableCall):
            await self._send(frames.error(frame.id, self._dialect.format_error, frame.reason))
        elif frame and not self._calls.resolve(frame):
            self._station.repairs["unexpected-reply"] += 1

    async def _answer(self, call: frames.Call) -> bytes:
        handler = self._dialect.handlers.get(call.action)
        if handler is None:
            if call.action in self._dialect.known_actions:
                return frames.error(call.id, "NotSupported", "Ampgate does not support this action")
            return frames.error(call.id, "NotImplemented", f"{self._dialect.subprotocol} has no such action")
        try:
            return frames.result(
                call.id, await handler(self._station, Fields(call.payload, self._station.repairs))
            )
        except MalformedCall as error:
            self._station.repairs["incomplete-call"] += 1
            return frames.error(call.id, "ProtocolError", str(error))
        except StoreError:
            return frames.error(call.id, "InternalError", "The message could not be saved; please repeat it")
        except Exception:
            if not self._station.repairs["internal-error"]:
                log.exception("%s: handling %s failed", self._station.charger.entry.id, call.action)
            self._station.repairs["internal-error"] += 1
            return frames.error(call.id, "InternalError", "The message could not be handled")

    def _after_boot(self) -> None:
        was_asked_for, self._link.asked_for_boot = self._link.asked_for_boot, False
        self._link.has_booted = True
        if not was_asked_for:
            self._take_control()

    def _take_control(self) -> None:
        self._is_controlled = True
        self._station.charger.take_control(self._link)

    async def _send(self, data: bytes) -> None:
        with suppress(ConnectionClosed):  # the reader notices, and ends the connection
            await self._socket.send(data, text=True)

    def _heard(self) -> None:
        self._heard_at_s = self._station.clock.now_s()

    def _hang_up(self) -> None:
        self._socket.transport.abort()

    async def _watch(self) -> None:
        await asyncio.sleep(FIRST_CALL_WAIT_S)
        if not self._is_controlled:
            self._take_control()
        while (silent_s := self._station.clock.now_s() - self._heard_at_s) < DEAD_AFTER_S:
            if silent_s < PING_AFTER_S:
                await asyncio.sleep(PING_AFTER_S - silent_s + 1)
                continue
            with suppress(TimeoutError, ConnectionClosed):
                async with asyncio.timeout(PING_AFTER_S):
                    await (await self._socket.ping())
                self._heard()
            await asyncio.sleep(1)
        self._hang_up()
