"""Stands between one charger and its backend. The backend decides who charges, and we decide how fast."""

import asyncio
import math
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import msgspec
from msgspec.structs import replace

from drivers.ocpp.link import OcppLink
from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Reply, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Call, Failure, Json, Result
from drivers.ocpp.upstream.ceilings import Ceilings
from drivers.ocpp.upstream.commands import Commands
from drivers.ocpp.upstream.courier import Courier
from drivers.ocpp.upstream.uplink import Uplink
from drivers.ocpp.upstream.verdicts import Verdicts
from gateway.errors import StoreError
from gateway.ports.hosts import BackendHost
from gateway.ports.storage import Owed
from gateway.values.tag import Verdict

PATIENCE_S = 5.0  # for the backend's answer, which the charger is waiting for
AUTHORIZED_FOR_S = 120.0
OWED = ("StartTransaction", "StopTransaction", "TransactionEvent", "SecurityEventNotification")
QUESTIONS = ("Authorize", "DataTransfer")
KEPT_LOCAL = ("NotifyEVChargingNeeds", "NotifyEVChargingSchedule")
TAG_INFO = {"ocpp1.6": "idTagInfo", "ocpp2.0.1": "idTokenInfo"}
Local = Callable[[], Awaitable[Json]]


class Proxy:
    def __init__(self, station: Station, host: BackendHost, verdicts: Verdicts) -> None:
        self._charger = charger = station.charger
        self.basis = (station, charger.entry.upstream, charger.entry.upstream_password)
        self._verdicts = verdicts
        self._ceilings = Ceilings(charger, host)
        self._courier = Courier(charger.entry.id, host, self._on_reply)
        self._uplink = Uplink(charger, host, self._courier, self._answer_backend)
        self._commands = Commands(station, self._ceilings, host.outbox, self._to_charger, self._uplink.notify)
        self._wake = host.wake
        self._clock = host.clock
        self._authorized_until_s: dict[str | None, float] = {}
        self._is_restored = asyncio.Event()
        self._has_given_up = False  # on the answer that the charger waits for

    @property
    def is_online(self) -> bool:
        return self._uplink.calls is not None

    @property
    def waiting(self) -> int:
        return self._courier.waiting

    @property
    def trouble(self) -> str | None:
        return self._uplink.trouble or self._courier.trouble

    def verdict(self, id_tag: str | None) -> Verdict:
        return self._verdicts.judge(id_tag, can_ask=self.is_online and not self._has_given_up)

    def plug_in(self) -> None:
        """Call again when the charger's connectors have changed."""
        self._charger.reception.backend = self
        for number, live in self._charger.connectors.items():
            live.ceilings.backend_limit_a = partial(self._ceilings.limit_a, number)

    def pull_out(self) -> None:
        self._charger.reception.backend = None
        for live in self._charger.connectors.values():
            live.ceilings.backend_limit_a = lambda: None

    def notice_link(self) -> None:
        self._uplink.news.set()

    async def run(self) -> None:
        for part in (self._verdicts, self._ceilings, self._courier, self._uplink):
            with suppress(StoreError):  # the database raises the alert
                await part.restore()
        self._is_restored.set()
        await self._uplink.run()

    async def answer_charger(self, call: Call, protocol: str, local: Local | None) -> Json | Failure:
        """`local` is our own handling of the call, if we have one. Raises what that raises."""
        await self._is_restored.wait()
        self._has_given_up = False
        if call.action in QUESTIONS or local is None:
            return await self._ask(call, protocol, local)
        fields = Fields(call.payload, Counter())
        if call.action == "StartTransaction":
            await self._connecting()
        reply = await local()
        if call.action == "BootNotification":
            await self._uplink.boot(protocol, call.payload)
        elif call.action in OWED or (
            call.action == "MeterValues" and fields.get("transactionId") is not None
        ):
            return await self._hand_over(call, protocol, reply)
        elif call.action not in KEPT_LOCAL and (call.action, fields.get("requestId")) != ("NotifyReport", 0):
            self._uplink.notify(call.action, call.payload)
        return reply

    async def _connecting(self) -> None:
        """A charger may show a tag the moment it has connected, before we have reached its backend."""
        for _ in range(round(PATIENCE_S * 10)):
            if self.is_online or self._uplink.trouble:
                return
            await asyncio.sleep(0.1)

    async def _ask(self, call: Call, protocol: str, local: Local | None) -> Json | Failure:
        reply: Reply = Failure("", NOT_SENT)
        await self._connecting()
        if calls := self._uplink.calls:
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_S):
                    reply = await calls.call(call.action, call.payload, Urgency.LIMIT)
        if isinstance(reply, Result):
            if call.action == "Authorize" and local:
                fields, info = Fields(call.payload, Counter()), Fields(reply.payload, Counter())
                if await self._judge(fields, info.child(TAG_INFO[protocol])) is Verdict.ACCEPTED:
                    self._note_authorization(_tag_in(fields))
                await local()
            return reply.payload
        self._has_given_up = True
        if local:
            return await local()
        return Failure("", "InternalError") if reply.code in (NO_ANSWER, NOT_SENT) else reply

    def _note_authorization(self, id_tag: str | None) -> None:
        """The start that follows stands on it, whatever has become of the backend by then."""
        now_s, before = self._clock.now_s(), self._authorized_until_s
        self._authorized_until_s = {tag: s for tag, s in before.items() if s > now_s}
        self._authorized_until_s[id_tag] = now_s + AUTHORIZED_FOR_S

    async def _hand_over(self, call: Call, protocol: str, own: Json) -> Json:
        fields, key = Fields(call.payload, Counter()), TAG_INFO[protocol]
        session_id = own.get("transactionId") or await self._issued_id(fields)
        answered = await self._courier.store(call, protocol, session_id)
        self.notice_link()
        if key not in own:
            return own
        if call.action == "TransactionEvent":
            await self._connecting()
        if self.is_online:
            await asyncio.wait([answered], timeout=PATIENCE_S)
        if answered.done() and key in answered.result():
            return answered.result() | {name: own[name] for name in own.keys() & {"transactionId"}}
        self._has_given_up = True
        if call.action == "StopTransaction" or (fields.text("eventType") or "").lower() == "ended":
            return own | {key: {"status": Verdict.ACCEPTED}}
        id_tag = _tag_in(fields)
        is_authorized = self._clock.now_s() < self._authorized_until_s.get(id_tag, -math.inf)
        verdict = Verdict.ACCEPTED if is_authorized else self._charger.reception.verdict(id_tag)
        await self._apply(fields, session_id, verdict)
        return own | {key: {"status": verdict}}

    async def _issued_id(self, fields: Fields) -> int | None:
        """None for a transaction that began while the charger spoke to its backend directly."""
        number = fields.integer("transactionId")
        session = await self._charger.ledger.find(str(number)) if number else None
        return session.id if session and session.id == number else None

    async def _on_reply(self, message: Owed, reply: Json) -> None:
        fields = Fields(msgspec.json.decode(message.payload), Counter())
        verdict = await self._judge(fields, Fields(reply, Counter()).child(TAG_INFO[message.protocol]))
        if verdict and message.action != "StopTransaction":
            with suppress(StoreError):
                await self._apply(fields, message.session_id, verdict)

    async def _judge(self, fields: Fields, info: Fields) -> Verdict | None:
        id_tag = _tag_in(fields)
        verdict = await self._verdicts.learn(id_tag, info) if id_tag and info.raw else None
        if verdict not in (None, Verdict.ACCEPTED):
            self._authorized_until_s.pop(id_tag, None)
        return verdict

    async def _apply(self, fields: Fields, session_id: int | None, verdict: Verdict) -> None:
        """A session that is refused is held at 0 A."""
        transaction_id = (
            str(session_id) if session_id else fields.child("transactionInfo").text("transactionId")
        )
        session = self._charger.ledger.running(transaction_id or "")
        is_its_tag = session and (session.id_tag or "").casefold() == (_tag_in(fields) or "").casefold()
        if session and is_its_tag and session.verdict != verdict:
            await self._charger.ledger.amend(replace(session, verdict=verdict))
            self._wake()

    async def _to_charger(self, action: str, payload: Json) -> Reply:
        link = self._charger.link
        return await link.pass_on(action, payload) if isinstance(link, OcppLink) else Failure("", NOT_SENT)

    async def _answer_backend(self, call: Call) -> Reply:
        try:
            return await self._commands.answer(call)
        except StoreError:
            return Failure("", "InternalError")


def _tag_in(fields: Fields) -> str | None:
    return fields.text("idTag") or fields.child("idToken").text("idToken")
