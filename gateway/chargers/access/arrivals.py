"""What has happened at each of a charger's connectors since it was last free, and so why a car there waits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from gateway.chargers.connector.live import LiveConnector
from gateway.ports.clock import Clock
from gateway.ports.reports import CHARGING_STATUSES, Status
from gateway.values.session import Session
from gateway.values.tag import Verdict

CARD_COUNTS_FOR_S = 120.0  # a card may be shown before the car is plugged in


@dataclass(frozen=True, slots=True)
class Refusal:
    verdict: Verdict
    id_tag: str | None
    at: datetime


class Arrivals:
    def __init__(self, connectors: Mapping[int, LiveConnector], clock: Clock) -> None:
        self.earlier_sessions: dict[int, int] = {}  # the id of each connector's latest when it was last free
        self._connectors = connectors
        self._clock = clock
        self._charged_in: dict[int, int] = {}  # the id of each connector's latest session that got to charge
        self._refusals: dict[int, tuple[Refusal, float]] = {}  # and when
        self._accepted_at_s = -math.inf

    def restore(self, earlier_sessions: Mapping[int, int]) -> None:
        for number, live in self._connectors.items():
            ended_id = live.session.id if live.session and live.session.ended else 0
            self.earlier_sessions[number] = earlier_sessions.get(number, ended_id)

    def note_status(self, number: int, before: Status | None) -> None:
        live = self._connectors[number]
        if live.status is Status.AVAILABLE:
            self.earlier_sessions[number] = live.session.id if live.session else 0
        elif live.status in CHARGING_STATUSES and live.running_session:
            self._charged_in[number] = live.running_session.id
        if live.status is not before:
            has_left = live.status is Status.AVAILABLE and before is not None
            if has_left:
                self._accepted_at_s = -math.inf  # that card was shown to stop
            if has_left or (before is Status.AVAILABLE and not self._is_refused_lately(number)):
                self._refusals.pop(number, None)

    def note_card(self, id_tag: str | None, verdict: Verdict) -> None:
        """A charger does not say for which connector a card was shown."""
        if verdict is Verdict.ACCEPTED:
            self._refusals, self._accepted_at_s = {}, self._clock.now_s()
            return
        waiting = [number for number in self._connectors if self.is_waiting(number)]
        idle = [number for number, live in self._connectors.items() if not live.transaction_id]
        refusal = Refusal(verdict, id_tag, self._clock.utc_now())
        self._refusals |= dict.fromkeys(waiting or idle, (refusal, self._clock.now_s()))

    def note_start(self, number: int) -> None:
        if (live := self._connectors.get(number)) and live.session and live.session.id_tag:
            self._refusals.pop(number, None)
            self._accepted_at_s = -math.inf

    @property
    def has_unused_card(self) -> bool:
        """Whether a card was just accepted, with which the charger is about to start by itself."""
        return self._clock.now_s() < self._accepted_at_s + CARD_COUNTS_FOR_S

    def session(self, number: int) -> Session | None:
        """The latest of the car that is plugged in."""
        session = self._connectors[number].session
        return session if session and session.id != self.earlier_sessions.get(number) else None

    def has_started(self, session: Session) -> bool:
        """In OCPP 2.0.1 a session may begin at plug-in, and wait for its tag."""
        has_charged = bool(session.energy_wh) or self._charged_in.get(session.connector) == session.id
        return has_charged or session.id_tag is not None

    def is_waiting(self, number: int) -> bool:
        """Whether a car is plugged in, and its charger waits for a card or a remote start."""
        live = self._connectors[number]
        if live.status is not Status.PREPARING or live.is_stopped_to_pause or live.unsaved_transaction_id:
            return False
        return live.running_session is None or not self.has_started(live.running_session)

    def refusal(self, number: int) -> Refusal | None:
        """Of the card for want of which nothing runs here."""
        live, session = self._connectors[number], self.session(number)
        has_car = self.is_waiting(number) or live.status is Status.FINISHING
        if number in self._refusals and (has_car or (self._is_refused_lately(number) and not live.limit)):
            return self._refusals[number][0]
        if has_car and session and session.verdict not in (None, Verdict.ACCEPTED):
            return Refusal(Verdict(session.verdict or ""), session.id_tag, session.started)
        return None

    def _is_refused_lately(self, number: int) -> bool:
        return (
            number in self._refusals and self._clock.now_s() < self._refusals[number][1] + CARD_COUNTS_FOR_S
        )
