"""Gets limits onto a charger, in whichever shape it takes."""

import math
from collections import Counter
from collections.abc import Awaitable, Callable
from enum import Enum, auto
from functools import partial

from drivers.ocpp.dialect import Dialect
from drivers.ocpp.limits import shapes
from drivers.ocpp.limits.profiles import (
    Ending,
    Profile,
    Timing,
    as_overlay,
    fallback_profile,
    live_profile,
    overlay_id,
    profile_id,
)
from drivers.ocpp.limits.shapes import Shape
from drivers.ocpp.station import Station, TransactionProfile
from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Calls, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import UNREADABLE, Failure, Json
from gateway.ports.charger_commands import Delivery, RemoteStart, RemoteStop
from gateway.values.limits import Command, Outcome

SEARCH_EVERY_S = 300.0
REPEATS_END_S = 120.0
NEVER_IN_ANY_SHAPE = (NOT_SENT, "NotImplemented")
# The endings of the codes for a call that was not understood.
MALFORMED = ("Violation", "ProtocolError", "NotSupported")


class _Reply(Enum):
    ACCEPTED = auto()
    REFUSED = auto()  # another shape may do
    HOPELESS = auto()
    ERROR = auto()  # it may have been applied all the same
    UNKNOWN = auto()


OUTCOMES = {_Reply.ACCEPTED: Outcome.ACCEPTED, _Reply.ERROR: Outcome.UNKNOWN, _Reply.UNKNOWN: Outcome.UNKNOWN}
WORTH_ANOTHER_SHAPE = (_Reply.REFUSED, _Reply.ERROR)


class LimitWriter:
    def __init__(self, station: Station, dialect: Callable[[], Dialect], calls: Calls) -> None:
        self._station = station
        self._dialect = dialect
        self._calls = calls
        self._connected_s = station.clock.now_s()
        self._refusals: Counter[tuple[int, int]] = Counter()  # in a row, by connector and visit
        self._search_at_s: dict[str, float] = {}

    async def set_fallback(self, number: int, limit_a: int) -> Outcome:
        station, charger = self._station, self._station.charger
        attempt = partial(self._attempt_fallback, number, limit_a)
        reply = await attempt(station.shape)
        if reply in WORTH_ANOTHER_SHAPE:
            others = shapes.other_fallback_shapes(
                station.shape,
                charger.entry.quirks,
                connectors=len(self._fallbacks_a()),
                is_shared=self._can_share(station.shape),
            )
            reply = await self._search("fallback", reply, others, attempt)
        return OUTCOMES.get(reply, Outcome.REJECTED)

    def _fallbacks_a(self) -> dict[int, int]:
        charger = self._station.charger
        listed = {number: live.connector.fallback_a for number, live in charger.connectors.items()}
        return listed | dict.fromkeys(charger.unlisted if charger.entry.controlled else (), 0)

    def _can_share(self, shape: Shape) -> bool:
        """Never with one connector: one make restores a default on connector 0 as something else."""
        fallbacks_a = self._fallbacks_a().values()
        are_equal = len(fallbacks_a) > 1 and len(set(fallbacks_a)) == 1
        return are_equal and shape.may_share_fallback and shape.purpose == "transaction"

    async def _attempt_fallback(self, number: int, limit_a: int, shape: Shape) -> _Reply:
        station, entry = self._station, self._station.charger.entry
        is_shared, was_shared = self._can_share(shape), station.learned.shares_fallback
        due_a = {0 if is_shared else number: limit_a}
        if was_shared and not is_shared:
            due_a = self._fallbacks_a() | due_a
        # The first connector comes last, since its default replaces the shared one.
        for own, amps in sorted(due_a.items(), reverse=True):
            limit = station.in_unit(shape, amps, 1 if entry.controlled else len(entry.phases))
            reply = await self._send(partial(fallback_profile, own, shape, limit), None)
            if reply is not _Reply.ACCEPTED:
                return reply
        if is_shared and not was_shared:
            # A connector's own earlier default would overrule the shared one.
            for own in sorted(self._fallbacks_a())[1:]:
                if not await self._clear(profile_id(own, "default")):
                    return _Reply.ERROR
        if is_shared != was_shared:
            station.remember(shares_fallback=is_shared)
        return _Reply.ACCEPTED if await self._clear_overlay(number) else _Reply.UNKNOWN

    async def _clear(self, own_id: int) -> bool:
        reply = await self._calls.call(*self._dialect().clear_profiles(own_id), Urgency.LIMIT)
        # A charger that cannot clear at all will not do so later either.
        return not isinstance(reply, Failure) or reply.code not in (NOT_SENT, NO_ANSWER)

    async def _clear_overlay(self, number: int) -> bool:
        station = self._station
        if number in station.learned.overlays and await self._clear(overlay_id(number)):
            station.remember(overlays=station.learned.overlays - {number})
        return number not in station.learned.overlays

    async def set_limit(self, number: int, command: Command, transaction_id: str | None) -> Outcome:
        charger = self._station.charger
        needs_stop = charger.quirks.pause == "remote-stop" and not command.limit_a
        if needs_stop or charger.connectors[number].is_stopped_to_pause:
            return await self._stop_or_start(number, is_wanted=command.limit_a > 0)
        return await self._write_limit(number, command, transaction_id)

    async def _stop_or_start(self, number: int, *, is_wanted: bool) -> Outcome:
        """The new session begins on the fallback, and then gets its limit like any other."""
        connector = self._station.charger.connectors[number]
        if not is_wanted and not connector.running_session:
            return Outcome.ACCEPTED if connector.is_stopped_to_pause else Outcome.REJECTED
        operation: RemoteStart | RemoteStop = RemoteStop(connector=number)
        if is_wanted:
            operation = RemoteStart(connector=number)
            if connector.session and (id_tag := connector.session.id_tag):
                operation = operation.model_copy(update={"id_tag": id_tag})
        connector.is_stopped_to_pause = True  # the charger's stop may overtake its answer
        answer = await self._station.charger.perform(operation)
        if answer.delivery is Delivery.NO_ANSWER:
            return Outcome.UNKNOWN
        if answer.status != "Accepted" and connector.running_session:
            connector.is_stopped_to_pause = False
        return Outcome.ACCEPTED if answer.status == "Accepted" else Outcome.REJECTED

    async def _write_limit(self, number: int, command: Command, transaction_id: str | None) -> Outcome:
        station = self._station
        attempt = partial(self._attempt_live, number, command, transaction_id)
        visit = (number, station.charger.connectors[number].visit_key)
        reply = await attempt(station.shape)
        refusals = self._refusals.pop(visit, 0) + 1
        if reply in WORTH_ANOTHER_SHAPE:
            self._refusals = Counter({key: n for key, n in self._refusals.items() if key[0] != number})
            self._refusals[visit] = refusals
            # A single refusal is more often bad timing than a bad shape.
            if refusals > 1:
                others = shapes.other_live_shapes(station.shape, station.charger.entry.quirks)
                # Without the right transaction a TxProfile cannot work, which says nothing of the charger.
                reply = await self._search(
                    "live",
                    reply,
                    others,
                    attempt,
                    lambda shape: (
                        transaction_id is not None
                        and (shape.purpose == station.shape.purpose or self._knows_the_session(number))
                    ),
                )
        return OUTCOMES.get(reply, Outcome.REJECTED)

    def _knows_the_session(self, number: int) -> bool:
        """Our answer to its start may have been lost, or the stop of an earlier session be yet to come."""
        station = self._station
        connector, now_s = station.charger.connectors[number], station.clock.now_s()
        if (reading := connector.reading) and reading.at_s >= self._connected_s:
            return True
        session = connector.running_session
        age_s = (station.clock.utc_now() - session.started).total_seconds() if session else 0.0
        return min(age_s, now_s - self._connected_s) > REPEATS_END_S

    async def _search(
        self,
        name: str,
        failure: _Reply,
        others: list[Shape],
        attempt: Callable[[Shape], Awaitable[_Reply]],
        is_telling: Callable[[Shape], bool] = lambda _: True,
    ) -> _Reply:
        station = self._station
        if station.clock.now_s() < self._search_at_s.get(name, -math.inf):
            return failure
        for shape in others:
            if shape.unit != station.shape.unit and station.stated_unit == station.shape.unit:
                continue
            station.repairs["other-profile-shape"] += 1
            reply = await attempt(shape)
            if reply not in WORTH_ANOTHER_SHAPE:
                # The charger may only have been refusing everything for a moment.
                if (
                    reply is _Reply.ACCEPTED
                    and is_telling(shape)
                    and await attempt(station.shape) in WORTH_ANOTHER_SHAPE
                ):
                    station.remember(shape=shape)
                return reply
            failure = reply if reply is _Reply.ERROR else failure
        self._search_at_s[name] = station.clock.now_s() + SEARCH_EVERY_S
        return failure

    async def _attempt_live(
        self, number: int, command: Command, transaction_id: str | None, shape: Shape
    ) -> _Reply:
        station, clock = self._station, self._station.clock
        connector = station.charger.connectors[number]
        visit_key = connector.visit_key
        if connector.limit is None:
            return _Reply.HOPELESS
        ending = Ending(
            station.in_unit(shape, connector.connector.fallback_a, 1),
            carries_fallback=shape.purpose != "transaction" or connector.fallback.starts_unlimited,
            states_valid_to=station.charger.quirks.lease_end == "both",
        )

        def profile() -> Profile:
            now, session = clock.utc_now(), connector.running_session
            is_timed = session is not None and not session.start_unseen
            age_s = max((now - session.started).total_seconds(), 0.0) if session and is_timed else None
            limit = station.in_unit(shape, command.limit_a, station.watt_phases(number).count)
            timing = Timing(now, station.own_clock.offset_s, station.own_clock.lowest_offset_s, age_s)
            live = live_profile(number, shape, command, limit, ending, timing)
            return as_overlay(live, shape, len(station.charger.connectors)) if shape.is_overlay else live

        if shape.purpose != "transaction" and station.learned.shares_fallback:
            reply = await self._attempt_fallback(number, connector.connector.fallback_a, shape)
            if reply is not _Reply.ACCEPTED:
                return reply
        reply = await self._send(profile, transaction_id)
        if reply not in OUTCOMES:
            return reply
        if shape.is_overlay and number not in station.learned.overlays:
            station.remember(overlays=station.learned.overlays | {number})
        if shape.purpose == "transaction":
            lasts_s = command.valid_for_s if shape.expires and not ending.carries_fallback else None
            known = station.transaction_profiles.get(number)
            is_certain = reply is _Reply.ACCEPTED or bool(
                known and known.visit_key == visit_key and known.is_certain
            )
            ends_s = clock.now_s() + (lasts_s or math.inf)
            station.transaction_profiles[number] = TransactionProfile(visit_key, ends_s, is_certain)
            if reply is _Reply.ACCEPTED and connector.fallback.leftover_a is not None:
                connector.fallback.is_leftover_hidden = True
                connector.fallback.ask_to_install()
            return reply
        connector.fallback.is_leftover_hidden = False
        connector.fallback.needs_clock |= not shape.is_overlay  # also if this shape is not to be remembered
        connector.fallback.leftover_a = max(
            command.limit_a, (connector.fallback.leftover_a or 0) * (reply is not _Reply.ACCEPTED)
        )
        is_on_top = shape.is_overlay or await self._clear_overlay(number)
        return reply if is_on_top and await self._is_not_overridden(number, visit_key) else _Reply.UNKNOWN

    async def _is_not_overridden(self, number: int, visit_key: int) -> bool:
        """An earlier TxProfile beats any default, until it is cleared or runs out."""
        known = self._station.transaction_profiles.get(number)
        if known and known.visit_key == visit_key and self._station.clock.now_s() < known.ends_s:
            request = self._dialect().clear_profiles(profile_id(number, "transaction"))
            reply = await self._calls.call(*request, Urgency.LIMIT)
            # One charger calls a profile unknown that it cannot let go of.
            is_gone = ("accepted",) if known.is_certain else ("accepted", "unknown")
            if isinstance(reply, Failure) or self._status(reply.payload) not in is_gone:
                return False
        self._station.transaction_profiles.pop(number, None)
        return True

    async def _send(self, profile: Callable[[], Profile], transaction_id: str | None) -> _Reply:
        def payload() -> Json:
            return self._dialect().set_profile(profile(), transaction_id) or {}

        if not payload():
            return _Reply.REFUSED
        reply = await self._calls.call("SetChargingProfile", payload, Urgency.LIMIT)
        if isinstance(reply, Failure):
            if reply.code in NEVER_IN_ANY_SHAPE:
                return _Reply.HOPELESS
            if reply.code in (NO_ANSWER, UNREADABLE):
                return _Reply.UNKNOWN
            return _Reply.REFUSED if reply.code.endswith(MALFORMED) else _Reply.ERROR
        statuses = {"accepted": _Reply.ACCEPTED, "rejected": _Reply.REFUSED, "notsupported": _Reply.REFUSED}
        return statuses.get(self._status(reply.payload), _Reply.UNKNOWN)

    def _status(self, payload: Json) -> str:
        return (Fields(payload, self._station.repairs).text("status") or "").lower()
