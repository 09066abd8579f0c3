"""Receives the cars at one charger: who may start, with what need, and whether we start them ourselves."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from functools import partial
from zoneinfo import ZoneInfo

from gateway.chargers.access.arrivals import Arrivals, Refusal
from gateway.chargers.access.authorizer import Authorizer
from gateway.chargers.access.auto_start import AutoStart
from gateway.chargers.access.reservations import Reservations
from gateway.chargers.connector.live import LiveConnector
from gateway.errors import StoreError
from gateway.people.admission import Admission
from gateway.planning.inputs.habits import predicted_visit
from gateway.ports.charger_commands import Answer, Operation, RemoteStart, RemoteStop
from gateway.ports.charger_link import Backend
from gateway.ports.clock import Clock
from gateway.ports.reports import Status
from gateway.sessions.ledger import Ledger
from gateway.site.model import ChargerEntry
from gateway.site.topology import Site
from gateway.values.need import DeclaredNeed, NeedSource
from gateway.values.tag import Tag, Verdict, verdict_on


class Reception:
    def __init__(
        self,
        entry: ChargerEntry,
        site: Site,
        connectors: Mapping[int, LiveConnector],
        admission: Admission,
        ledger: Ledger,
        clock: Clock,
        is_reachable: Callable[[], bool],
        perform: Callable[[Operation], Awaitable[Answer]],
    ) -> None:
        self.backend: Backend | None = None
        self.reservations = Reservations(clock)
        tags, self._admission = admission.people.tags, admission
        self._verdict_on_person = partial(admission.verdict_on_person, entry.id)
        self.authorizer = Authorizer(tags, self._verdict_on_person, self.reservations, clock)
        self.arrivals = Arrivals(connectors, clock)
        self.auto_start = AutoStart(connectors, self.arrivals, clock, self._may_start, self._start)
        self._connectors = connectors
        self._tags = tags
        self._ledger = ledger
        self._clock = clock
        self._is_reachable = is_reachable
        self._perform = perform
        self._zone = ZoneInfo(site.file.timezone)
        self.reconfigure(entry, site)

    def reconfigure(self, entry: ChargerEntry, site: Site) -> None:
        self._entry, self._control = entry, site.file.control
        self.authorizer.auto_start_tag = entry.auto_start_tag if entry.auto_start else None

    def note_status(self, number: int, before: Status | None, status: Status) -> None:
        self.arrivals.note_status(number, before)
        if before is Status.RESERVED and status in (Status.AVAILABLE, Status.UNAVAILABLE, Status.FAULTED):
            self.reservations.end(number)
        self.start_waiting_cars()

    def note_command(self, operation: Operation) -> None:
        if isinstance(operation, RemoteStart) and self.verdict(operation.id_tag) is Verdict.UNKNOWN:
            self.authorizer.grant(operation.id_tag)
        elif isinstance(operation, RemoteStop):
            self.auto_start.give_up(operation.connector)

    def start_waiting_cars(self) -> None:
        if self._entry.auto_start:
            self.auto_start.review()

    def verdict(self, id_tag: str | None) -> Verdict:
        return self.authorizer.verdict(id_tag, self.backend)

    def verdict_on_start(self, id_tag: str | None, number: int) -> Verdict:
        return self.authorizer.verdict_on_start(id_tag, number, self.backend)

    def authorize(self, id_tag: str | None) -> Verdict:
        """A tag was shown. It does not say where, so every car that waits for one may start."""
        verdict = self.verdict(id_tag)
        if verdict is Verdict.BUDGET_USED and self._is_charging_here(id_tag):
            verdict = Verdict.ACCEPTED  # it is shown to stop
        self.arrivals.note_card(id_tag, verdict)
        self.see_card(id_tag, verdict)
        for connector in self._connectors.values():
            if connector.status is Status.PREPARING and verdict is Verdict.ACCEPTED:
                connector.expect_car(self._clock.now_s())
        return verdict

    def see_card(self, id_tag: str | None, verdict: Verdict) -> None:
        if id_tag and self.authorizer.is_card(id_tag):
            self._admission.seen.note(id_tag, self._entry.id, verdict)

    def verdict_while_offline(self, tag: Tag) -> Verdict:
        """For the charger's own list. A budget is left out, since the list outlasts the month."""
        verdict = verdict_on(tag, self._clock.utc_now())
        is_elsewhere = verdict is Verdict.ACCEPTED and self._verdict_on_person(tag.id_tag) is Verdict.NOT_HERE
        return Verdict.NOT_HERE if is_elsewhere else verdict

    def refusal(self, number: int) -> Refusal | None:
        """Of the card, or of the automatic start, for want of which nothing runs here."""
        if refusal := self.arrivals.refusal(number):
            return refusal
        is_due = self._entry.auto_start and self.arrivals.is_waiting(number)
        if is_due and self.verdict(self._entry.auto_start_tag) is Verdict.BUDGET_USED:
            return Refusal(Verdict.BUDGET_USED, None, self._clock.utc_now())
        return None

    def apply_tag(self, number: int) -> None:
        """Give the running session the priority and the default need of its tag, or else of its person."""
        connector = self._connectors.get(number)
        session = connector.running_session if connector else None
        if not (connector and session):
            return
        if tag := self._tags.get(session.id_tag):
            connector.priority = tag.priority
        for usual in (tag, self._admission.people.get(session.person_id)):
            if usual and (usual.energy_kwh is not None or usual.stay_h is not None):
                default = self._control.default_need
                energy_kwh = default.energy_kwh if usual.energy_kwh is None else usual.energy_kwh
                departure = session.started + timedelta(hours=usual.stay_h or default.stay_h)
                connector.offer_need(DeclaredNeed(energy_kwh * 1000, departure, NeedSource.TAG))
                return

    async def welcome(self, number: int) -> None:
        """Call when a session has its tag. Failing all else, its need is predicted from that tag's history."""
        self.apply_tag(number)
        self.arrivals.note_start(number)
        connector = self._connectors.get(number)
        session = connector.running_session if connector else None
        if session and session.verdict == Verdict.ACCEPTED:
            self.reservations.end(number)
        if connector and connector.need is None and session and session.id_tag:
            with suppress(StoreError):
                visit = predicted_visit(
                    await self._ledger.past_visits(session.id_tag), session.started, self._zone
                )
                if visit and connector.limit:
                    connector.offer_need(
                        DeclaredNeed(visit.energy_wh, visit.arrival + visit.stay, NeedSource.HISTORY)
                    )

    def _is_charging_here(self, id_tag: str | None) -> bool:
        running = filter(None, (live.running_session for live in self._connectors.values()))
        cards = [self._tags.key_of(s.id_tag) for s in running if s.id_tag and s.verdict == Verdict.ACCEPTED]
        return self._tags.key_of(id_tag or "") in cards

    def _may_start(self, number: int) -> bool:
        is_refused = self.verdict(self._entry.auto_start_tag) not in (
            Verdict.ACCEPTED,
            Verdict.UNKNOWN,
            Verdict.CHARGING_ELSEWHERE,
        )
        return (
            self._entry.auto_start
            and self._is_reachable()
            and not (is_refused or self.reservations.on(number))
        )

    async def _start(self, number: int) -> Answer:
        return await self._perform(RemoteStart(connector=number, id_tag=self._entry.auto_start_tag))
