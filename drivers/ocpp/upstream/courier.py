"""Stores a charger's transaction messages, and hands them to its backend in order."""

import asyncio
import hashlib
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import replace

import msgspec

from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Calls, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Call, Json, Result
from drivers.ocpp.upstream.socket import BackendAway
from gateway.errors import StoreError
from gateway.language.text import Text
from gateway.ports.hosts import BackendHost
from gateway.ports.storage import DELIVERED, REFUSED, WAITING, Owed

MOST_WAITING = 100_000  # past this, plain readings are left out; starts, stops and signed values never are
NO_TRANSACTION = -1  # what OCPP 1.6 has for a transaction whose start was refused
RETRIES_S = (5, 15, 60, 120, 300, 300, 300)
PASSING_ERRORS = ("InternalError", "GenericError")


class Courier:
    def __init__(
        self, charger: str, host: BackendHost, on_reply: Callable[[Owed, Json], Awaitable[None]]
    ) -> None:
        self.waiting = 0
        self.protocol: str | None = None  # of the oldest message
        self.trouble: str | None = None  # since the last delivery
        self._charger = charger
        self._host = host
        self._on_reply = on_reply
        self._awaited: dict[int, asyncio.Future[Json]] = {}
        self._failures = 0
        self.retry_at_s = 0.0

    async def restore(self) -> None:
        """Raises `StoreError`, as do the others."""
        self.waiting = await self._host.outbox.count(self._charger)
        found = await self._host.outbox.oldest(self._charger)
        self.protocol = found[0].protocol if found else None

    async def store(self, call: Call, protocol: str, session_id: int | None) -> asyncio.Future[Json]:
        """Gives the backend's reply, once there is one."""
        payload, reply = msgspec.json.encode(call.payload), asyncio.get_running_loop().create_future()
        if self.waiting >= MOST_WAITING and _is_plain_reading(call.action, call.payload):
            return reply
        fingerprint = hashlib.sha256(
            b"%s %d %s" % (call.action.encode(), session_id or 0, payload)
        ).hexdigest()[:32]
        message = Owed(0, self._charger, fingerprint, protocol, call.action, payload.decode(), session_id)
        message, is_new = await self._host.outbox.add(message)
        self.waiting += is_new
        if message.state == WAITING:
            self._awaited = {message.id: reply}  # a charger waits for one answer at a time
        else:
            reply.set_result(msgspec.json.decode(message.reply or "{}") if message.state == DELIVERED else {})
        return reply

    async def deliver_oldest(self, calls: Calls, protocol: str) -> None:
        """Raises `BackendAway`."""
        found = await self._host.outbox.oldest(self._charger)
        self.protocol = found[0].protocol if found else None
        if found is None:
            await self.restore()
            return
        message, backend_id = found
        if message.protocol != protocol:
            raise BackendAway(f"it is owed messages in {message.protocol}")
        payload: Json = msgspec.json.decode(message.payload)
        if message.session_id is not None and message.action != "StartTransaction":
            payload = {key: value for key, value in payload.items() if key.lower() != "transactionid"}
            payload["transactionId"] = NO_TRANSACTION if backend_id is None else backend_id
        # A reading must not hold up the stop behind it for long.
        retries = 1 if _is_plain_reading(message.action, payload) else len(RETRIES_S)
        reply = await calls.call(message.action, payload, Urgency.LIMIT)
        if isinstance(reply, Result):
            self.trouble = None
            # Not even a shutdown may come between the backend's answer and our note of it.
            await asyncio.shield(self._settle(replace(message, state=DELIVERED), reply.payload))
        elif reply.code in (NO_ANSWER, NOT_SENT):
            raise BackendAway(Text("its backend has stopped answering"))
        elif reply.code in PASSING_ERRORS and self._failures < retries:
            self.trouble = Text(
                "its backend answers %(action)s with %(code)s", action=message.action, code=reply.code
            )
            self.retry_at_s = self._host.clock.now_s() + RETRIES_S[self._failures]
            self._failures += 1
        else:
            await self._settle(replace(message, state=REFUSED), {"error": reply.code})
            self._host.journal.record(
                "backend", "refused-message", self._charger, f"{message.action}: {reply.code}"
            )

    async def _settle(self, message: Owed, reply: Json) -> None:
        issued_id = (
            Fields(reply, Counter()).integer("transactionId")
            if message.action == "StartTransaction"
            else None
        )
        settled = replace(message, reply=msgspec.json.encode(reply).decode())
        while True:
            try:
                await self._host.outbox.settle(settled, issued_id)
                break
            except StoreError:  # going on would send it again
                await asyncio.sleep(RETRIES_S[0])
        self.waiting, self._failures, self.protocol = max(self.waiting - 1, 0), 0, None
        self.trouble = self.trouble if self.waiting else None
        await self._on_reply(message, reply)
        if (awaited := self._awaited.pop(message.id, None)) and not awaited.done():
            awaited.set_result(reply)


def _is_plain_reading(action: str, payload: Json) -> bool:
    is_reading = action == "MeterValues" or payload.get("triggerReason") == "MeterValuePeriodic"
    return is_reading and b"signed" not in msgspec.json.encode(payload).lower()
