"""What the two versions share in carrying out an operator's command."""

import itertools
from collections.abc import Awaitable, Callable, Mapping
from datetime import timedelta
from typing import Any

from drivers.ocpp.readings.charger_clock import to_text
from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Calls, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Failure, Json
from gateway.language.text import Text
from gateway.ports.charger_commands import (
    Answer,
    CancelReservation,
    DataTransfer,
    Delivery,
    Operation,
    Reservation,
    Reserve,
    reservation_id,
)
from gateway.ports.masking import HIDDEN, is_secret, without_url_secrets
from gateway.values.tag import Tag, Verdict

TAGS_PER_MESSAGE = 20  # what small chargers are known to have room for
MOST_PERIODS = 1000
REPORT_PATIENCE_S = 20.0

_request_ids = itertools.count(1)


class Unfinished(Exception):
    def __init__(self, delivery: Delivery, reason: str) -> None:
        self.answer = Answer(delivery, reason)


class Conversation:
    def __init__(self, station: Station, calls: Calls) -> None:
        self.station = station
        self._calls = calls

    async def ask(self, action: str, **payload: Any) -> Fields:
        """Fields that are None are left out. Raises `Unfinished`."""
        given = {name: value for name, value in payload.items() if value is not None}
        reply = await self._calls.call(action, given, Urgency.ROUTINE)
        if isinstance(reply, Failure):
            known = {NOT_SENT: Delivery.OFFLINE, NO_ANSWER: Delivery.NO_ANSWER}
            raise Unfinished(known.get(reply.code, Delivery.FAILED), reply.code)
        return Fields(reply.payload, self.station.repairs)

    async def status_of(self, action: str, **payload: Any) -> Answer:
        return answered(await self.ask(action, **payload))

    def now_text(self) -> str:
        return to_text(self.station.clock.utc_now())

    def transaction_id(self, connector: int) -> str:
        if transaction_id := self.station.charger.connectors[connector].transaction_id:
            return transaction_id
        raise Unfinished(
            Delivery.IMPOSSIBLE, Text("No session is running on connector %(number)s.", number=connector)
        )

    def parent_of(self, id_tag: str) -> str | None:
        tag = self.station.charger.tags.get(id_tag)
        return tag.parent if tag else None

    async def reserve(self, reserve: Reserve, send: Callable[[int, str], Awaitable[Answer]]) -> Answer:
        """`send` is given the reservation's id, and its end by the charger's clock."""
        station, charger = self.station, self.station.charger
        if (verdict := charger.reception.verdict(reserve.id_tag)) in (Verdict.BLOCKED, Verdict.EXPIRED):
            raise Unfinished(
                Delivery.IMPOSSIBLE,
                Text("That tag is %(verdict)s, so it could not charge.", verdict=verdict.lower()),
            )
        expires = station.clock.utc_now().replace(microsecond=0) + timedelta(seconds=reserve.duration_s)
        by_its_clock = expires + timedelta(seconds=station.own_clock.offset_s)
        answer = await send(reservation_id(reserve.connector), to_text(by_its_clock))
        if answer.status == "Accepted":
            charger.reception.reservations.accepted[reserve.connector] = Reservation(reserve.id_tag, expires)
        return answer

    async def trigger_renewal(self, action: str, message: str) -> Answer:
        if not self.station.charger.renewal.is_possible:
            raise Unfinished(
                Delivery.IMPOSSIBLE, Text("The charger has not connected with security profile 3.")
            )
        return await self.status_of(action, requestedMessage=message)

    def in_parts(self, keys: list[str]) -> list[list[str]]:
        """As many settings in each as the charger lets us read at once. No keys make one empty part."""
        stated = (self.station.message_sizes.settings_to_read, self.station.charger.quirks.keys_per_message)
        size = min(filter(None, stated), default=len(keys) or 1)
        return [keys[start : start + size] for start in range(0, len(keys) or 1, size)]

    async def send_list(
        self, version: int, tags: list[Tag], send: Callable[[int, str, list[Tag]], Awaitable[Answer]]
    ) -> Answer:
        """In parts, each with a version above the last. `version` is the one that the charger holds."""
        version, sent = max(version, 0), 0
        size = min(self.station.message_sizes.tags_in_list or TAGS_PER_MESSAGE, TAGS_PER_MESSAGE)
        while True:
            part, version = tags[sent : sent + size], version + 1
            status = (await send(version, "Differential" if sent else "Full", part)).status
            sent += len(part) if status == "Accepted" else 0
            if status != "Accepted" or sent == len(tags):
                left_out = len(self.station.charger.tags.all()) - sent
                return Answer(Delivery.ANSWERED, status, {"tags": sent, "left_out": left_out})


Performer = Callable[[Conversation, Any], Awaitable[Answer]]


async def perform(
    performers: Mapping[type[Operation], Performer], conversation: Conversation, operation: Operation
) -> Answer:
    try:
        return await performers[type(operation)](conversation, operation)
    except Unfinished as unfinished:
        return unfinished.answer


async def cancel_reservation(talk: Conversation, cancel: CancelReservation) -> Answer:
    answer = await talk.status_of("CancelReservation", reservationId=reservation_id(cancel.connector))
    talk.station.charger.reception.reservations.end(cancel.connector)  # a refusal means that it knows of none
    return answer


async def transfer_data(talk: Conversation, transfer: DataTransfer, data: object) -> Answer:
    reply = await talk.ask(
        "DataTransfer", vendorId=transfer.vendor_id, messageId=transfer.message_id, data=data
    )
    return answered(reply, data=reply.get("data"))


def request_id() -> int:
    return next(_request_ids)


def answered(reply: Fields, **details: Any) -> Answer:
    """Some replies carry no status, and then the reply itself is the acceptance."""
    return Answer(Delivery.ANSWERED, reply.text("status") or "Accepted", details)


def at_most(text: str, length: int, what: str) -> str:
    if len(text) > length:
        raise Unfinished(Delivery.IMPOSSIBLE, f"In this OCPP version {what} has at most {length} characters.")
    return text


def shown_setting(name: str, value: str | None) -> str | None:
    return value and (HIDDEN if is_secret(name) else without_url_secrets(value))


def schedule_details(schedule: Fields, start: str | None) -> Json:
    periods = schedule.children("chargingSchedulePeriod")[:MOST_PERIODS]
    return {
        "start": start,
        "unit": schedule.text("chargingRateUnit"),
        "periods": [{"from_s": p.integer("startPeriod"), "limit": p.number("limit")} for p in periods],
    }
