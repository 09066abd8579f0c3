"""Keeps a wallbox in touch with its central system: dials, boots, sends the outbox, beats and pings."""

import asyncio
import math
import random
from base64 import b64encode
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, urlsplit

from ocpp.charge_point import ChargePoint
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.typing import Subprotocol

from simulators.devices.wallbox.dialect import Dialect
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.link import Link, RefusedError
from simulators.devices.wallbox.outbox import Kind, Message, Outbox
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.timestamps import OwnClock
from simulators.devices.wallbox.waiting import Alarm, run_until_one_ends

BACK_OFF_S = (1.0, 5.0)
BOOT_RETRY_S = 30  # when the central system names no interval
PONG_TIMEOUT_S = 30
MAX_PROTOCOL_ERRORS = 1000
NO_POWER = "The wallbox has no power"
HTTP_HINTS = {401: "; check the password", 403: "; check the id and password", 404: "; check the URL and id"}


class Uplink:
    def __init__(
        self,
        box_id: str,
        base_url: str,
        password: str | None,
        clock: OwnClock,
        state: RunState,
        faults: Faults,
        settings: Settings,
        outbox: Outbox,
        dialect: Dialect,
        on_link_change: Callable[[], None],
        on_boot_answer: Callable[[], None],
    ) -> None:
        base = urlsplit(base_url)
        if base.scheme not in ("ws", "wss") or not base.hostname or base.port == 0:
            raise ValueError(f"A central system's URL looks like ws://host:9000/path, not {base_url}")
        self.url = base._replace(path=f"{base.path.rstrip('/')}/{quote(box_id, safe='')}").geturl()
        self.last_error: str | None = None
        self.protocol_errors: list[str] = []
        self._headers = {}
        if password is not None:
            self._headers["Authorization"] = "Basic " + b64encode(f"{box_id}:{password}".encode()).decode()
        self._clock = clock
        self._state = state
        self._faults = faults
        self._settings = settings
        self._outbox = outbox
        self._dialect = dialect
        self._on_link_change = on_link_change
        self._on_boot_answer = on_boot_answer
        self._random = random.Random(box_id)
        self._link: Link | None = None
        self._boot_reason = "PowerUp"
        self._boot_due_s = -math.inf
        self._rebooting = False
        self._last_call_s = -math.inf
        self._dial_alarm = Alarm()
        self._ping_alarm = Alarm()
        settings.watchers += [outbox.alarm.ring, self._ping_alarm.ring]
        faults.watch(self.reconsider)

    @property
    def connected(self) -> bool:
        return self._link is not None and self._may_talk and not (self._faults.offline or self._rebooting)

    @property
    def _may_talk(self) -> bool:
        return self._state.boot_accepted or self._faults.connects_without_boot

    async def run(self, make_charge_point: Callable[[Link], ChargePoint]) -> None:
        while True:
            await self._wait_until_able_to_dial()
            try:
                await self._dial_and_talk(make_charge_point)
            except (OSError, WebSocketException) as error:
                self.last_error = self._explain(error)
            if not self._rebooting:
                self._on_link_change()
            self._rebooting = False
            await asyncio.sleep(self._random.uniform(*BACK_OFF_S))

    def trigger_boot(self) -> None:
        self._queue_boot("Triggered")

    def reboot(self) -> None:
        """Hang up and boot afresh. Queued transaction messages are kept."""
        self._start_afresh("RemoteReset")

    def lose_power(self) -> None:
        self._start_afresh("PowerUp")
        self.last_error = NO_POWER
        self.reconsider()
        self._on_link_change()

    def regain_power(self) -> None:
        self.last_error = "The wallbox is starting"
        self._dial_alarm.ring()

    def reconsider(self) -> None:
        """Call when the faults or the run state have changed."""
        if self._link and (self._faults.offline or not self._state.powered):
            self._link.socket.transport.abort()
        self._update_online()
        self._dial_alarm.ring()
        self._outbox.alarm.ring()

    def _start_afresh(self, boot_reason: str) -> None:
        self._state.boot_accepted = self._outbox.online = False
        self._boot_reason = boot_reason
        self._boot_due_s = -math.inf
        if self._link:
            self._rebooting = True
            self._outbox.alarm.ring()

    async def _wait_until_able_to_dial(self) -> None:
        while self._faults.offline or not self._state.running:
            had_power = self._state.powered
            if not self._state.hung:
                self.last_error = "The link is switched off" if had_power else NO_POWER
            await self._dial_alarm.sleep()
            if not had_power:
                await asyncio.sleep(self._random.uniform(*BACK_OFF_S))  # cars charge before the network is up

    async def _dial_and_talk(self, make_charge_point: Callable[[Link], ChargePoint]) -> None:
        async with connect(
            self.url,
            subprotocols=[Subprotocol(self._dialect.subprotocol)],
            additional_headers=self._headers,
            proxy=None,
            compression=None,
            ping_interval=None,  # `_ping` does it, so that the interval can change
            close_timeout=2,
        ) as socket:
            if socket.subprotocol != self._dialect.subprotocol:
                raise ConnectionError(f"the central system does not speak {self._dialect.subprotocol}")
            if self._faults.offline or not self._state.powered:
                return
            self._link = link = Link(
                socket, self._clock, self._faults, self._state, make_charge_point, self._record_error
            )
            self._last_call_s = self._clock.now_s()
            if self._faults.boot_delay_s and not self._may_talk:
                link.ignores_calls_until_s = self._clock.now_s() + self._faults.boot_delay_s
                self._boot_due_s = max(self._boot_due_s, link.ignores_calls_until_s)
            try:
                self._update_online()
                await run_until_one_ends(link.receive(), link.answer(), self._send(link), self._ping(link))
            finally:
                self._link = None
                self._outbox.online = False
                self._outbox.drop_live_messages()

    async def _send(self, link: Link) -> None:
        while not self._rebooting:
            now_s = self._clock.now_s()
            if link.silent:
                await self._outbox.alarm.sleep()
            elif message := self._outbox.next(now_s):
                await self._deliver(link, message)
            elif (due_s := self._own_call_due_s()) > now_s:
                await self._outbox.alarm.sleep(min(due_s, self._outbox.next_retry_s(now_s)) - now_s)
            elif self._may_talk:
                self._outbox.put(Message(Kind.REQUESTED, self._dialect.heartbeat))
            else:
                self._queue_boot(self._boot_reason)

    def _own_call_due_s(self) -> float:
        """When to boot or, once accepted, to beat. Any other call counts as a heartbeat, as OCPP allows."""
        if not self._may_talk:
            return self._boot_due_s
        return self._last_call_s + (self._settings.heartbeat_interval_s or math.inf)

    async def _deliver(self, link: Link, message: Message) -> None:
        self._last_call_s = self._clock.now_s()
        try:
            reply = await link.call(message.build())
        except TimeoutError:
            self._outbox.unanswered(message)
        except RefusedError:
            self._outbox.refused(message, self._clock.now_s())
        else:
            self._outbox.finish(message, reply)

    def _queue_boot(self, reason: str) -> None:
        self._outbox.put(Message(Kind.REQUESTED, lambda: self._dialect.boot(reason), self._on_boot_reply))

    def _on_boot_reply(self, reply: Any) -> None:
        interval_s = max(reply.interval, 0) if reply else 0
        if reply:
            try:
                self._clock.learn_date(reply.current_time)
            except ValueError:
                self._record_error(f"The boot's currentTime is not ISO 8601: {reply.current_time[:50]!r}")
        if reply and reply.status == "Accepted":
            self._state.boot_accepted = True
            self._settings.heartbeat_interval_s = interval_s or self._settings.heartbeat_interval_s
        elif reply or not self._state.boot_accepted:
            self._state.boot_accepted = False
            self._boot_due_s = self._clock.now_s() + (interval_s or BOOT_RETRY_S)
            self.last_error = (
                f"BootNotification was {'answered with ' + reply.status if reply else 'not accepted'}"
            )
        self._on_boot_answer()
        self._update_online()

    async def _ping(self, link: Link) -> None:
        pinged_s = self._clock.now_s()
        while True:
            wait_s = pinged_s + (self._settings.ping_interval_s or math.inf) - self._clock.now_s()
            if wait_s > 0:
                await self._ping_alarm.sleep(wait_s)
                continue
            pinged_s = self._clock.now_s()
            try:
                async with asyncio.timeout(PONG_TIMEOUT_S):
                    await (await link.socket.ping())
            except TimeoutError:
                raise ConnectionError("a ping went unanswered") from None

    def _update_online(self) -> None:
        if self.connected:
            self.last_error = None
        online = self.connected and self._state.running and not self._faults.silent
        if online != self._outbox.online:
            self._outbox.online = online
            if not online:
                self._outbox.drop_live_messages()
            self._on_link_change()

    def _record_error(self, error: str) -> None:
        if len(self.protocol_errors) < MAX_PROTOCOL_ERRORS:
            self.protocol_errors.append(error)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, InvalidStatus):
            status = error.response.status_code
            return f"{self.url} refused the connection with HTTP {status}{HTTP_HINTS.get(status, '')}"
        if isinstance(error, ConnectionRefusedError):
            return f"Nothing listens at {self.url}"
        if isinstance(error, ConnectionClosed):
            return f"The connection to {self.url} was lost: {error}"
        return f"Cannot talk to {self.url}: {error}"
