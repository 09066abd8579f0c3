"""Keeps a backend connected for as long as its charger is, or it is owed anything."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress

from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Calls, Reply, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Call, Json, Result
from drivers.ocpp.upstream.catching_up import missed_boot, missed_statuses
from drivers.ocpp.upstream.courier import Courier
from drivers.ocpp.upstream.socket import BackendAway, dialled
from gateway.errors import StoreError
from gateway.language.text import Text, words_of
from gateway.ports.charger import ChargerPort
from gateway.ports.hosts import BackendHost

log = logging.getLogger(__name__)

REDIAL_S = (1.0, 30.0)  # the first and the longest
USUAL_INTERVAL_S, SHORTEST_INTERVAL_S = 300, 5
MOST_NOTICES = 500


class Uplink:
    def __init__(
        self,
        charger: ChargerPort,
        host: BackendHost,
        courier: Courier,
        answer: Callable[[Call], Awaitable[Reply]],
    ) -> None:
        self.calls: Calls | None = None  # while it is connected and has accepted the charger
        self.trouble: str | None = None
        self.news = asyncio.Event()
        self._charger = charger
        self._host = host
        self._courier = courier
        self._answer = answer
        self._note = host.notebook(f"backend-boot/{charger.entry.id}")
        self._boots: dict[str, Json] = {}  # the charger's last, by protocol
        self._booted_at: str | None = None  # the backend that has accepted it
        self._statuses: dict[object, Json] = {}
        self._notices: list[tuple[str, Json]] = []
        self._heartbeat_s = USUAL_INTERVAL_S
        self._is_open = False

    async def restore(self) -> None:
        if saved := await self._note.load():
            self._boots, self._booted_at, self._heartbeat_s = saved

    async def boot(self, protocol: str, payload: Json) -> None:
        self._boots, self._booted_at = {protocol: payload}, None
        self.news.set()
        await self._note.save([self._boots, None, self._heartbeat_s])

    def notify(self, action: str, payload: Json) -> None:
        """Without waiting. Of what comes during an outage, only each connector's last status is kept for sure."""
        if action == "StatusNotification":
            key = str((payload.get("evseId"), payload.get("connectorId")))
            self._statuses = dict(list((self._statuses | {key: payload}).items())[-MOST_NOTICES:])
        if self.calls or action not in ("StatusNotification", "Heartbeat", "MeterValues"):
            self._notices = [*self._notices[1 - MOST_NOTICES :], (action, payload)]
        self.news.set()

    async def run(self) -> None:
        redial_s = REDIAL_S[0]
        while True:
            self.news.clear()
            if self._courier.waiting and not self._courier.protocol:
                with suppress(StoreError):
                    await self._courier.restore()
            if (protocol := self._protocol()) is None:
                self.trouble = None
                await self.news.wait()
                continue
            began_s = self._host.clock.now_s()
            try:
                await self._converse(protocol)
            except (BackendAway, StoreError) as error:
                self.trouble = words_of(error)
            except Exception as error:
                log.exception("%s: the link to its backend failed", self._charger.entry.id)
                self.trouble = Text("the link to its backend failed (%(error)s)", error=repr(error))
            has_lasted = self._host.clock.now_s() > began_s + REDIAL_S[1]
            redial_s = REDIAL_S[0] if has_lasted or not self.trouble else min(1.5 * redial_s, REDIAL_S[1])
            await asyncio.sleep(redial_s)

    def _protocol(self) -> str | None:
        link = self._charger.link
        return self._courier.protocol or (link.protocol if link else None)

    async def _converse(self, protocol: str) -> None:
        site, self._is_open = self._host.site, True
        authority = site.directory / name if (name := site.file.authorization.upstream_ca) else None
        async with dialled(self._charger.entry, authority, protocol, self._answer, self._on_close) as calls:
            try:
                while self._is_open and (self._charger.link or self._courier.waiting):
                    if self._charger.link and self._protocol() != protocol:
                        return
                    await self._take_a_turn(calls, protocol)
            finally:
                self.calls = None
        if self._charger.link or self._courier.waiting:
            raise BackendAway(Text("its backend has closed the connection"))

    async def _take_a_turn(self, calls: Calls, protocol: str) -> None:
        self.news.clear()
        if not self._boots and (boot := missed_boot(self._charger.identity, protocol)):
            await self.boot(protocol, boot)  # it booted before it had a backend
        if protocol in self._boots and self._booted_at != self._charger.entry.upstream:
            await self._send_boot(calls, self._boots[protocol])
            return
        if self.calls is None:
            self._notices = [n for n in self._notices if n[0] != "StatusNotification"]
            statuses = list(self._statuses.values())
            if self._charger.link:
                statuses += list(
                    missed_statuses(self._charger, statuses, protocol, self._host.clock.utc_now())
                )
            self._notices += [("StatusNotification", status) for status in statuses]
        self.calls, self.trouble = calls, None
        retry_in_s = self._courier.retry_at_s - self._host.clock.now_s()
        if self._courier.waiting and retry_in_s <= 0:
            await self._courier.deliver_oldest(calls, protocol)
        elif self._notices:
            await self._send(calls, *self._notices.pop(0))
        elif not await self._has_news_within(
            min(retry_in_s, self._heartbeat_s) if self._courier.waiting else self._heartbeat_s
        ):
            await self._send(calls, "Heartbeat", {})

    async def _send_boot(self, calls: Calls, payload: Json) -> None:
        fields = Fields(await self._send(calls, "BootNotification", payload), Counter())
        interval_s = max(fields.integer("interval") or USUAL_INTERVAL_S, SHORTEST_INTERVAL_S)
        if fields.text("status") == "Accepted":
            self._booted_at, self._heartbeat_s = self._charger.entry.upstream, interval_s
            await self._note.save([self._boots, self._booted_at, interval_s])
            return
        self.calls, self.trouble = (
            None,
            Text(
                "its backend has not accepted its boot (%(status)s)", status=fields.text("status") or "error"
            ),
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(interval_s):
                while self._is_open and any(boot is payload for boot in self._boots.values()):
                    await self.news.wait()
                    self.news.clear()

    async def _send(self, calls: Calls, action: str, payload: Json) -> Json:
        reply = await calls.call(action, payload, Urgency.LIMIT)
        if not isinstance(reply, Result) and reply.code in (NO_ANSWER, NOT_SENT):
            raise BackendAway(Text("its backend has stopped answering"))
        return reply.payload if isinstance(reply, Result) else {}

    async def _has_news_within(self, span_s: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(span_s):
                return await self.news.wait()
        return False

    def _on_close(self) -> None:
        self._is_open = False
        self.news.set()
