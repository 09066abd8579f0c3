"""Sends a remote start to a charger that waits for one, when a car is plugged in."""

import asyncio
import logging
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

from gateway.chargers.access.arrivals import Arrivals
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.quota import HourlyQuota
from gateway.ports.charger_commands import Answer
from gateway.ports.clock import Clock
from gateway.ports.reports import Status
from gateway.values.session import END_INFERRED
from gateway.values.tag import Verdict

log = logging.getLogger(__name__)

HEAD_START_S = 2.0  # for a charger that starts by itself, and for control to make room
PAUSES_S = (30.0, 60.0, 120.0, 300.0, math.inf)  # after each try for one car
MOST_TRIES_AN_HOUR = 12  # on one connector, however often its status says that another car has come
SOUND_SESSION = timedelta(minutes=5)  # one that has lasted this long earns its car new tries
# Ends that nobody wanted. After any other, only unplugging or a person starts a new session.
INTERRUPTIONS = frozenset({"PowerLoss", "Reboot", "HardReset", "SoftReset", "ImmediateReset"})
REPLUGGED = frozenset({"EVDisconnected", END_INFERRED})


@dataclass(slots=True)
class _Tries:
    count: int = 0
    next_at_s: float = -math.inf
    credited_session: int | None = None
    quota: HourlyQuota = field(default_factory=lambda: HourlyQuota(MOST_TRIES_AN_HOUR))

    def renew(self) -> None:
        self.count, self.next_at_s = 0, -math.inf


class AutoStart:
    def __init__(
        self,
        connectors: Mapping[int, LiveConnector],
        arrivals: Arrivals,
        clock: Clock,
        may_start: Callable[[int], bool],
        start: Callable[[int], Awaitable[Answer]],
    ) -> None:
        self._connectors = connectors
        self._arrivals = arrivals
        self._clock = clock
        self._may_start = may_start
        self._start = start
        self._tries: defaultdict[int, _Tries] = defaultdict(_Tries)
        self._sending: asyncio.Task[None] | None = None

    def review(self) -> None:
        """Call after each status, and every few seconds."""
        for number, live in self._connectors.items():
            tries, session = self._tries[number], self._arrivals.session(number)
            if live.status is Status.AVAILABLE:
                tries.renew()
            elif session and session.ended and session.id != tries.credited_session:
                tries.credited_session = session.id
                if session.ended - session.started >= SOUND_SESSION:
                    tries.renew()
        if (self._sending is None or self._sending.done()) and (
            due := list(filter(self._is_due, self._connectors))
        ):
            self._sending = asyncio.create_task(self._send(due))

    def give_up(self, number: int) -> None:
        """On the car that is plugged in."""
        self._tries[number].next_at_s = math.inf

    def cancel(self) -> None:
        if self._sending:
            self._sending.cancel()

    async def _send(self, numbers: list[int]) -> None:
        for number in numbers:
            if live := self._connectors.get(number):
                live.expect_car(self._clock.now_s())
            await asyncio.sleep(HEAD_START_S)
            if live and number in self._connectors and self._is_due(number):
                tries, now_s = self._tries[number], self._clock.now_s()
                tries.count, tries.next_at_s = tries.count + 1, now_s + PAUSES_S[tries.count]
                tries.quota.use(now_s)
                answer = await self._start(number)
                log.info("%s: automatic start: %s", live.connector.id, answer.status or "not sent")

    def _is_due(self, number: int) -> bool:
        live, tries, now_s = self._connectors[number], self._tries[number], self._clock.now_s()
        return (
            self._wants_start(number)
            and not live.is_stopped_to_pause
            and (live.has_fallback or live.fallback.is_refused)  # or the car would start without a limit
            and not self._arrivals.has_unused_card
            and now_s >= tries.next_at_s
            and not tries.quota.is_used_up(now_s)
            and self._may_start(number)
        )

    def _wants_start(self, number: int) -> bool:
        session, is_waiting = self._arrivals.session(number), self._arrivals.is_waiting(number)
        if session is None or session.ended is None or session.verdict not in (None, Verdict.ACCEPTED):
            return is_waiting
        if session.end_reason in INTERRUPTIONS:
            return is_waiting or self._connectors[number].status is Status.FINISHING
        return is_waiting and session.end_reason in REPLUGGED
