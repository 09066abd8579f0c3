"""Keeps one connected charger in order: its fallbacks, its readings, and sessions that it forgot to end."""

import asyncio
import math
from typing import Protocol

from gateway.chargers.connector.live import NO_READINGS_AFTER_S, LiveConnector
from gateway.chargers.troubles.notices import Troubles
from gateway.language.text import Text
from gateway.ports.charger_link import ChargerLink
from gateway.ports.clock import Clock
from gateway.ports.reports import Status
from gateway.sessions.ledger import Ledger
from gateway.site.model import ChargerEntry
from gateway.values.alert import Alert
from gateway.values.limits import SETTLE_S, Outcome

ROUND_S = 5.0
FORGOTTEN_AFTER_S = 90.0  # longer than the gap between two reports of a session that does run
LONGEST_RETRY_S = 300.0
EXTRA_READING_EVERY_S = 10.0


class KeptCharger(Protocol):
    entry: ChargerEntry
    connectors: dict[int, LiveConnector]
    unlisted: dict[int, bool]
    troubles: Troubles
    ledger: Ledger
    profile_writes: int


class Upkeep:
    def __init__(self, charger: KeptCharger, link: ChargerLink, clock: Clock) -> None:
        self._charger = charger
        self._link = link
        self._clock = clock
        self._controlled = charger.connectors if charger.entry.controlled else {}
        # A fallback from when it was controlled would cap it for good, unless its maximum takes that place.
        self._guarded = self._controlled or {
            number: live
            for number, live in charger.connectors.items()
            if live.installed_fallback_a is not None
        }
        self._missing: set[int] = set()  # the connectors that lack their fallback
        self._has_cleared = False
        self._gives_extra_readings = True
        self._began_s = clock.now_s()
        self._asked_at_s: dict[int, float] = {}
        self._status_asked_at_s: dict[int, float] = {}
        self._has_work = asyncio.Event()
        for connector in self._guarded.values():
            connector.fallback.ask_to_install = self._has_work.set

    def look_for_work(self, now_s: float) -> None:
        """Call every `ROUND_S`. Mostly there is none, and looking costs far less than waking the task."""
        if self._missing or self._may_clear or (self._charger.unlisted and self._unguarded()):
            self._has_work.set()
        for number, live in self._charger.connectors.items():
            self._watch_readings(live, now_s)
            if (
                (number in self._guarded and _lacks_fallback(live))
                or (
                    live.limit and (live.readings.is_overdue(now_s) or self._wants_extra_reading(live, now_s))
                )
                or self._doubts_the_pause(live, now_s)
                or ((live.seems_free_since_s is not None or live.limit is None) and live.running_session)
            ):
                self._has_work.set()

    def _watch_readings(self, live: LiveConnector, now_s: float) -> None:
        name, troubles = str(live.connector.id), self._charger.troubles
        if now_s > self._began_s + NO_READINGS_AFTER_S and live.lacks_readings(now_s):
            message = Text(
                "%(connector)s says that it is charging, but sends no readings, or only zeros. Its whole "
                "limit is reserved on all its phases, so other cars may get less. Check its meter and its "
                "settings.",
                connector=name,
            )
            troubles.report(Alert("no-readings", name, message))
        elif live.limit is None or now_s < live.sensors.informed_s + 2 * ROUND_S:
            troubles.clear("no-readings", name)

    @property
    def _may_clear(self) -> bool:
        """Only while no car is near, and the charger has shown that it takes our fallbacks."""
        if self._has_cleared or self._missing or not self._controlled:
            return False
        return all(
            live.status is Status.AVAILABLE and live.limit is None for live in self._controlled.values()
        )

    async def run(self) -> None:
        await self._install(set(self._controlled))
        await self._link.set_up()
        self._has_work.set()  # the set-up may have shown that the fallbacks were misread
        retry_s = ROUND_S
        retry_at_s = settled_s = self._clock.now_s() + retry_s
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            now_s = self._clock.now_s()
            await self._install(self._unguarded() - self._missing)
            if self._missing and now_s >= retry_at_s:
                await self._install(self._missing)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)
                retry_at_s = now_s + retry_s
            if now_s >= settled_s:
                await self._clear_foreign_limits()
                await self._end_forgotten_sessions(now_s)
                await self._ask_for_readings(now_s)

    def _unguarded(self) -> set[int]:
        """Connectors that do not hold their present fallback."""
        unlisted = {n for n, is_held in self._charger.unlisted.items() if not is_held and self._controlled}
        return unlisted | {number for number, live in self._guarded.items() if _lacks_fallback(live)}

    async def _install(self, numbers: set[int]) -> None:
        for number in sorted(numbers):
            connector = self._guarded.get(number)
            if connector and self._controlled and _holds_both_limits(connector):
                continue
            self._charger.profile_writes += 1
            fallback_a = connector.connector.fallback_a if connector else 0
            outcome = await self._link.set_fallback(number, fallback_a)
            if connector:
                connector.report_fallback(outcome, fallback_a, self._clock.now_s())
            else:
                self._charger.unlisted[number] = outcome is Outcome.ACCEPTED
            (self._missing.discard if outcome is Outcome.ACCEPTED else self._missing.add)(number)

    async def _clear_foreign_limits(self) -> None:
        if not self._may_clear:
            return
        self._has_cleared = True
        if await self._link.clear_foreign_limits():
            for connector in self._controlled.values():
                connector.lose_limits()
            await self._install({*self._controlled, *self._charger.unlisted})

    async def _end_forgotten_sessions(self, now_s: float) -> None:
        for number, connector in self._charger.connectors.items():
            since_s = connector.seems_free_since_s
            if connector.running_session and since_s is not None and now_s > since_s + FORGOTTEN_AFTER_S:
                connector.report_status(Status.AVAILABLE, now_s)
            if connector.status is Status.AVAILABLE and connector.limit is None:
                await self._charger.ledger.infer_end(number)

    async def _ask_for_readings(self, now_s: float) -> None:
        for number, connector in self._charger.connectors.items():
            readings, asked_at_s = connector.readings, self._asked_at_s.get(number)
            if self._doubts_the_pause(connector, now_s):
                self._status_asked_at_s[number] = now_s
                await self._link.request_status(number)
            asked_lately = asked_at_s is not None and now_s < asked_at_s + readings.fresh_for_s / 2
            if connector.limit and readings.is_overdue(now_s) and not asked_lately:
                self._asked_at_s[number] = now_s
                await self._link.request_reading(number)
            elif connector.limit and self._wants_extra_reading(connector, now_s):
                self._asked_at_s[number] = now_s
                readings.expect_answer(now_s)
                self._gives_extra_readings = await self._link.request_reading(number)

    def _doubts_the_pause(self, live: LiveConnector, now_s: float) -> bool:
        """Once for each pause that neither status nor reading shows. The answer's timestamp may show a wrong clock."""
        limit, reading = live.limit, live.readings.for_control
        if limit is None or limit.offer_a or live.status is not Status.CHARGING:
            return False
        asked_s = self._status_asked_at_s.get(live.connector.id.number, -math.inf)
        heard_s = max(asked_s, reading.at_s if reading else -math.inf)
        return heard_s < limit.switched_at_s and now_s >= limit.switched_at_s + SETTLE_S

    def _wants_extra_reading(self, live: LiveConnector, now_s: float) -> bool:
        """Control asks where one would pay. A charger that has once declined is left alone."""
        if not (live.wants_reading and self._gives_extra_readings and live.readings.is_slow):
            return False
        reading = live.readings.for_control
        last_s = max(
            self._asked_at_s.get(live.connector.id.number, -math.inf), reading.at_s if reading else -math.inf
        )
        return now_s >= last_s + EXTRA_READING_EVERY_S


def _lacks_fallback(live: LiveConnector) -> bool:
    is_leftover_unused = live.limit is None or (
        live.fallback.is_leftover_hidden and not _holds_both_limits(live)
    )
    is_covered = live.fallback.leftover_a is not None and is_leftover_unused
    return is_covered or live.installed_fallback_a != live.connector.fallback_a


def _holds_both_limits(connector: LiveConnector) -> bool:
    """Where one profile carries the live limit and the fallback, installing the latter would undo the former."""
    shares_a_profile = connector.quirks.purpose != "transaction" and connector.has_fallback
    limit = connector.limit
    return shares_a_profile and limit is not None and (not limit.is_default or limit.in_flight is not None)
