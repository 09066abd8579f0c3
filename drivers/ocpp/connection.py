"""One charger's WebSocket, from the handshake until it closes."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from functools import partial

from websockets.exceptions import ConnectionClosed

from drivers.ocpp.dialect import HEARTBEAT_S, Dialect, MalformedCall
from drivers.ocpp.link import OcppLink
from drivers.ocpp.set_up.boot_requests import BootRequests
from drivers.ocpp.station import Station
from drivers.ocpp.transport import frames
from drivers.ocpp.transport.calls import Calls
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.flood import BYTES_PER_MESSAGE
from drivers.ocpp.transport.wire import Wire
from drivers.ocpp.upstream.proxy import Proxy
from drivers.ocpp.v16 import dialect as v16
from gateway.errors import StoreError
from gateway.ports.reports import IN, NOTE, OUT

log = logging.getLogger(__name__)

FIRST_CALL_WAIT_S = 2.0  # a reconnecting charger may have nothing to say
PING_AFTER_S = 11.0  # just longer than between two readings, and twice this still leaves time for a cut
URGENT_PING_AFTER_S, URGENT_DEAD_AFTER_S = 4.0, 12.0
MESSAGES_A_TURN = 8
TOO_BIG = 1009  # the close code
DEAD_AFTER_S = 3 * HEARTBEAT_S + 10  # generous, since some chargers never answer a ping


class Connection:
    def __init__(
        self,
        socket: Wire,
        station: Station,
        dialect: Dialect,
        proxy: Callable[[], Proxy | None] = lambda: None,
    ) -> None:
        self._proxy = proxy
        self._answering: asyncio.Task[None] | None = None
        self._socket = socket
        self._station = station
        self._calls = Calls(self._send_call)
        self._boot_requests = BootRequests(station.clock)
        self._link = OcppLink(station, dialect, self._calls, socket.hang_up)
        self._heard_at_s = station.clock.now_s()
        self._is_controlled = False
        self._answers_pings = False
        socket.on_pong = self._take_pong

    async def serve(self) -> None:
        charger = self._station.charger
        tasks = [asyncio.create_task(self._calls.run()), asyncio.create_task(self._watch())]
        charger.presence.attach(self._link)
        self._tell_proxy()
        charger.log.add(NOTE, f"connected over {self._link.protocol}".encode())
        try:
            await self._read()
        except ConnectionClosed as closed:
            self._station.repairs["oversized-frame"] += bool(closed.sent and closed.sent.code == TOO_BIG)
        finally:
            self._link.steps.connection_ended()
            charger.log.add(NOTE, b"disconnected")
            charger.presence.detach(self._link)
            self._tell_proxy()
            for task in tasks:
                task.cancel()

    async def _read(self) -> None:
        station, count = self._station, 0
        while station.charger.link is self._link:
            data = await self._socket.receive()
            await self._receive(data)
            wait_s, count = station.allowance.wait_s(len(data), self._heard_at_s), count + 1
            if wait_s:
                station.repairs["too-many-messages"] += 1
            # Frames that are already buffered would otherwise keep every other charger waiting.
            if wait_s or len(data) > BYTES_PER_MESSAGE or count % MESSAGES_A_TURN == 0:
                await asyncio.sleep(wait_s)

    async def _receive(self, data: bytes) -> None:
        self._heard()
        self._station.charger.log.add(IN, data)
        frame = frames.parse(data, self._station.repairs)
        if isinstance(frame, frames.Call):
            if self._answering:
                await self._answering
            if self._proxy():
                # While a backend thinks, the charger's answers to our limits still have to be read.
                self._answering = asyncio.create_task(self._reply(frame))
            else:
                await self._reply(frame)
        elif isinstance(frame, frames.UnreadableCall):
            await self._send(frames.error(frame.id, self._link.dialect.format_error, frame.reason))
        elif frame:
            self._boot_requests.note_reply(frame)
            if not self._calls.resolve(frame):
                self._station.repairs["unexpected-reply"] += 1

    async def _reply(self, call: frames.Call) -> None:
        shape = self._station.shape
        await self._send(await self._answer(call))
        # Only after the reply: a charger need not take calls before its boot is accepted.
        if call.action == "BootNotification":
            self._after_boot(call, needs_other_shape=self._station.shape != shape)
        elif not self._is_controlled:
            self._take_control()

    def _tell_proxy(self) -> None:
        if proxy := self._proxy():
            proxy.notice_link()

    async def _answer(self, call: frames.Call) -> bytes:
        if self._link.dialect is not v16.DIALECT and v16.is_unmistakable(call):
            self._station.repairs["wrong-version"] += 1
            self._link.dialect, self._is_controlled = v16.DIALECT, False
        handler, proxy = self._link.dialect.handlers.get(call.action), self._proxy()
        fields = Fields(call.payload, self._station.repairs)
        try:
            if proxy:
                local = partial(handler, self._station, fields) if handler else None
                reply = await proxy.answer_charger(call, self._link.protocol, local)
                if isinstance(reply, frames.Failure):
                    return frames.error(call.id, reply.code, "From the backend, or for want of it")
                return frames.result(call.id, reply)
            if handler:
                return frames.result(call.id, await handler(self._station, fields))
            if call.action in self._link.dialect.known_actions:
                return frames.error(call.id, "NotSupported", "Ampgate does not support this action")
            return frames.error(
                call.id, "NotImplemented", f"{self._link.dialect.subprotocol} has no such action"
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

    def _after_boot(self, boot: frames.Call, *, needs_other_shape: bool) -> None:
        has_restarted = not self._boot_requests.explains(boot)
        self._link.steps.note_boot(has_restarted=has_restarted)
        if has_restarted:
            self._station.note_boot()
            self._calls.give_up()  # it will never answer what it was sent before
        if has_restarted or needs_other_shape or not self._is_controlled:
            self._take_control()

    def _take_control(self) -> None:
        self._is_controlled = True
        self._station.charger.presence.take_control(self._link)

    async def _send_call(self, data: bytes) -> None:
        if b"BootNotification" in data and isinstance(call := frames.parse(data, Counter()), frames.Call):
            self._boot_requests.note_call(call)
        await self._send(data)

    async def _send(self, data: bytes) -> None:
        self._station.charger.log.add(OUT, data)
        await self._socket.send_text(data)

    def _heard(self) -> None:
        self._heard_at_s = self._station.clock.now_s()
        if self._station.charger.presence.is_silent:
            self._station.charger.presence.report_silence(self._link, is_silent=False)

    def _take_pong(self) -> None:
        self._answers_pings = True
        self._heard()

    async def _watch(self) -> None:
        await asyncio.sleep(FIRST_CALL_WAIT_S)
        if not self._is_controlled:
            self._take_control()
        self._socket.send_ping()  # to learn whether its silence will mean anything
        while True:
            # A charger that drops its limits offline has to be missed before its car's draw trips anything.
            is_urgent = self._station.charger.quirks.offline == "drops-limits"
            ping_after_s = URGENT_PING_AFTER_S if is_urgent else PING_AFTER_S
            dead_after_s = URGENT_DEAD_AFTER_S if is_urgent and self._answers_pings else DEAD_AFTER_S
            silent_s = self._station.clock.now_s() - self._heard_at_s
            if silent_s >= dead_after_s:
                break
            if silent_s >= 2 * ping_after_s and self._answers_pings:
                self._station.charger.presence.report_silence(self._link, is_silent=True)
            if is_due := silent_s >= ping_after_s:
                self._socket.send_ping()
            await asyncio.sleep(ping_after_s - (0 if is_due else silent_s) + 0.1)
        self._socket.hang_up()
