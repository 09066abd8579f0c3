"""One charger as its driver sees the gateway: where links attach and reports go."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import timedelta
from zoneinfo import ZoneInfo

from gateway.chargers.access.arrivals import Arrivals
from gateway.chargers.access.authorizer import Authorizer
from gateway.chargers.access.auto_start import AutoStart
from gateway.chargers.access.certificate_renewal import Renewal
from gateway.chargers.access.reservations import Reservations
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.readings import Readings
from gateway.chargers.message_log import MessageLog
from gateway.chargers.plugs import Plugs
from gateway.chargers.saving import ChargerState, state_in
from gateway.chargers.troubles.faults import BY_STATUS, Faults
from gateway.chargers.troubles.notices import Troubles
from gateway.chargers.troubles.security_events import SecurityLog, SecurityWatch
from gateway.chargers.trust.evidence import Evidence
from gateway.chargers.upkeep import Upkeep
from gateway.errors import StoreError
from gateway.people.tags import TagBook
from gateway.planning.inputs.habits import predicted_visit
from gateway.ports.charger_commands import Answer, Delivery, Operation, RemoteStart, RemoteStop
from gateway.ports.charger_link import Backend, ChargerLink
from gateway.ports.clock import Clock
from gateway.ports.reports import WHOLE_CHARGER, Identity, Status
from gateway.sessions.ledger import Ledger
from gateway.site.model import ChargerEntry
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.topology import ConnectorId, Site
from gateway.store.database import Database
from gateway.store.records import SavedCharger
from gateway.values.alert import Alert
from gateway.values.need import DeclaredNeed, NeedSource
from gateway.values.readings import sample_interval_s
from gateway.values.tag import Verdict

log = logging.getLogger(__name__)

MOST_UNLISTED_CONNECTORS = 16
OVERVOLTAGE = 1.1
OFFLINE_AFTER_S = 300.0


class LiveCharger:
    def __init__(
        self,
        entry: ChargerEntry,
        site: Site,
        tags: TagBook,
        security_log: SecurityLog,
        database: Database,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self.entry = entry
        self.connectors: dict[int, LiveConnector] = {}
        self.ledger = Ledger(entry.id, self.connectors, database, clock)
        self.tags = tags
        self.log = MessageLog(len(site.file.chargers), clock)
        self.quirks = NO_QUIRKS
        self.quirk_profile: str | None = None
        self.learned: str | None = None  # by the driver, which wants it back after a restart
        self.progress: dict[str, str] = {}  # the latest status of a firmware update or a log upload
        self.device_model: dict[str, str] = {}
        self._zone = ZoneInfo(site.file.timezone)
        self.identity = Identity()
        self.evidence = Evidence(clock, wake)
        self.troubles = Troubles(wake)
        self.faults = Faults(entry.id, clock, wake)
        self.security = SecurityWatch(entry.id, security_log, clock, wake)
        self.plugs = Plugs()
        self.reservations = Reservations(clock)
        self.renewal = Renewal(self.progress, clock, self.perform)
        self.authorizer = Authorizer(tags, self.reservations, clock)
        self.arrivals = Arrivals(self.connectors, clock)
        self._auto_start = AutoStart(self.connectors, self.arrivals, clock, self._may_start, self._start)
        self.link: ChargerLink | None = None
        self.is_silent = False  # its link stands, but nothing comes over it
        self._lost_at_s = clock.now_s()  # when it was last within reach, or else our start
        self.backend: Backend | None = None
        self.profile_writes = 0
        self.repairs: Counter[str] = Counter()  # deviations from the protocol that were put up with, by kind
        self.unlisted: dict[int, bool] = {}  # connectors missing from the site file: whether held at 0 A
        self.attendant: Upkeep | None = None
        self._attending: asyncio.Task[None] | None = None
        self._clock = clock
        self._wake = wake
        self._control, self.reports_voltage = site.file.control, False
        self.reconfigure(entry, site)

    def reconfigure(self, entry: ChargerEntry, site: Site) -> None:
        """The connection stays. Settings are sent again if they have changed."""
        file, before = site.file, self._told()
        self.entry, self._control, self.reports_voltage = entry, file.control, file.uses_voltage
        self.authorizer.auto_start_tag = entry.auto_start_tag if entry.auto_start else None
        self.renewal.reconfigure(entry, site)
        self.ledger.max_power_w = (
            entry.rated_a(file.voltage_v) * len(entry.phases) * file.voltage_v * OVERVOLTAGE
        )
        for number in range(entry.connectors + 1, len(self.connectors) + 1):
            del self.connectors[number]
            self.faults.clear(number)
        for number in range(1, entry.connectors + 1):
            connector, efficiency = (
                site.connectors[ConnectorId(entry.id, number)],
                entry.efficiency if entry.dc else None,
            )
            readings = Readings(connector.phases, file.voltage_v, sample_interval_s(file.control), efficiency)
            if number in self.connectors:
                self.connectors[number].reconfigure(connector, file, readings)
            else:
                self.connectors[number] = LiveConnector(connector, file, readings, self.evidence, self._wake)
            self.unlisted.pop(number, None)
        self.set_quirks(self.quirks)
        if self.link and self.is_ready and self._told() != before:
            self.take_control(self.link)

    def _told(self) -> tuple[object, ...]:
        """All that calls for a new set-up of the charger when it changes."""
        entry = self.entry
        return (
            len(self.connectors),
            entry.controlled,
            entry.quirks,
            entry.quirk_profile,
            sample_interval_s(self._control),
            self.reports_voltage,
        )

    @property
    def is_ready(self) -> bool:
        """Whether commands can be sent."""
        return self._attending is not None

    def identify(self, identity: Identity) -> None:
        if identity != self.identity != Identity():
            self.evidence.forget()
        self.identity = identity

    def attach(self, link: ChargerLink) -> None:
        """A new, authenticated connection replaces the old one, which is usually dead but not yet closed."""
        self.disconnect()
        self.link = link
        self.renewal.note_connection()
        log.info("%s connected over %s", self.entry.id, link.protocol)

    def disconnect(self) -> None:
        if old := self.link:
            self.detach(old)
            old.close()

    def detach(self, link: ChargerLink) -> None:
        if link is self.link:
            self._note_loss()
            self.renewal.cancel()
            self.link, self.is_silent = None, False
            self._stop_attending()
            self._allow_for_dropped_limits()
            self._wake()
            log.info("%s disconnected", self.entry.id)

    def take_control(self, link: ChargerLink) -> None:
        """Call when the charger will accept calls, and after each reboot: either may have cost its limits."""
        if link is self.link:
            self._stop_attending()
            self._allow_for_dropped_limits()
            self.attendant = Upkeep(self, link, self._clock)
            self._attending = asyncio.create_task(self.attendant.run())
            self.doubt_limits()
            self._wake()

    def report_silence(self, link: ChargerLink, *, is_silent: bool) -> None:
        """A link that is dead but not closed hides arriving cars. It is booked as offline, but kept for a while."""
        if link is self.link and is_silent != self.is_silent:
            self._note_loss()
            self.is_silent = is_silent
            self._wake()

    def _note_loss(self) -> None:
        if not self.is_silent:
            self._lost_at_s = self._clock.now_s()

    @property
    def is_reachable(self) -> bool:
        return self._attending is not None and not self.is_silent

    def doubt_limits(self) -> None:
        for connector in self.connectors.values():
            connector.doubt_limit()

    def connector(self, number: int) -> LiveConnector | None:
        """Look up a connector that the charger has mentioned."""
        if number > len(self.connectors) and len(self.unlisted) < MOST_UNLISTED_CONNECTORS:
            self.unlisted.setdefault(number, False)
        return self.connectors.get(number)

    def report_status(
        self, number: int, status: Status, error_code: str | None = None, fault: str | None = None
    ) -> None:
        """`fault` describes one, which need not have taken the connector out of service."""
        if connector := self.connector(number):
            if status is Status.FAULTED:
                fault = fault or error_code or ""
            elif connector.status is Status.FAULTED and number not in self.plugs.further:
                self.faults.clear(number)  # not every charger takes back the events that explained it
            self.faults.report(number, BY_STATUS, fault)
            connector.error_code, before = error_code, connector.status
            connector.report_status(status, self._clock.now_s())
            self.arrivals.note_status(number, before)
            if before is Status.RESERVED and status in (Status.AVAILABLE, Status.UNAVAILABLE, Status.FAULTED):
                self.reservations.end(number)
            if self.entry.auto_start:
                self._auto_start.review()

    def make_round(self, now_s: float) -> None:
        """Call every few seconds."""
        if self.attendant:
            self.attendant.look_for_work(now_s)
            if self.entry.auto_start:
                self._auto_start.review()

    def report_own_fault(self, fault: str | None) -> None:
        """By the status of the charger as a whole. None: it has none."""
        self.faults.report(WHOLE_CHARGER, BY_STATUS, fault)

    def set_quirks(self, quirks: Quirks) -> None:
        self.quirks = quirks
        for connector in self.connectors.values():
            connector.quirks = quirks
            connector.readings.arrive_in_grid_phases = quirks.reports_grid_phases
        if self.link is None:
            self._allow_for_dropped_limits()
        self._wake()

    def verdict(self, id_tag: str | None) -> Verdict:
        return self.authorizer.verdict(id_tag, self.backend)

    def verdict_on_start(self, id_tag: str | None, number: int) -> Verdict:
        return self.authorizer.verdict_on_start(id_tag, number, self.backend)

    def authorize(self, id_tag: str | None) -> Verdict:
        """A tag was shown. It does not say where, so every car that waits for one may start."""
        verdict = self.verdict(id_tag)
        self.arrivals.note_card(verdict)
        for connector in self.connectors.values():
            if connector.status is Status.PREPARING and verdict is Verdict.ACCEPTED:
                connector.expect_car(self._clock.now_s())
        return verdict

    def apply_tag(self, number: int) -> None:
        """Give the running session the priority and the default need of its tag."""
        connector = self.connectors.get(number)
        session = connector.running_session if connector else None
        if not (connector and session and (tag := self.tags.get(session.id_tag))):
            return
        connector.priority = tag.priority
        if tag.energy_kwh is not None or tag.stay_h is not None:
            energy_kwh = self._control.default_need.energy_kwh if tag.energy_kwh is None else tag.energy_kwh
            departure = session.started + timedelta(hours=tag.stay_h or self._control.default_need.stay_h)
            connector.offer_need(DeclaredNeed(energy_kwh * 1000, departure, NeedSource.TAG))

    async def welcome(self, number: int) -> None:
        """Call when a session has its tag. Failing all else, its need is predicted from that tag's history."""
        self.apply_tag(number)
        self.arrivals.note_start(number)
        connector = self.connectors.get(number)
        session = connector.running_session if connector else None
        if session and session.verdict == Verdict.ACCEPTED:
            self.reservations.end(number)
        if connector and connector.need is None and session and session.id_tag:
            with suppress(StoreError):
                visit = predicted_visit(
                    await self.ledger.past_visits(session.id_tag), session.started, self._zone
                )
                if visit and connector.limit:
                    connector.offer_need(
                        DeclaredNeed(visit.energy_wh, visit.arrival + visit.stay, NeedSource.HISTORY)
                    )

    async def perform(self, operation: Operation) -> Answer:
        if self.link is None or not self.is_ready:
            return Answer(Delivery.OFFLINE)
        if isinstance(operation, RemoteStart) and self.verdict(operation.id_tag) is Verdict.UNKNOWN:
            self.authorizer.grant(operation.id_tag)
        elif isinstance(operation, RemoteStop):
            self._auto_start.give_up(operation.connector)
        return await self.link.perform(operation)

    def saved(self) -> SavedCharger:
        known = self.identity
        state = ChargerState(
            faults=self.faults.standing,
            security_events=self.security.unacknowledged,
            further_plugs=self.plugs.further,
            last_used_plugs=self.plugs.last_used,
            earlier_sessions=self.arrivals.earlier_sessions,
            reservations=self.reservations.accepted,
            certificate_request=self.renewal.request,
        )
        return SavedCharger(
            self.entry.id,
            known.vendor,
            known.model,
            known.firmware,
            self.learned,
            self.evidence.as_json,
            state.as_json(),
        )

    def restore(self, saved: SavedCharger) -> None:
        self.identity, self.learned = Identity(saved.vendor, saved.model, saved.firmware), saved.learned
        self.evidence.restore(saved.evidence)
        state = state_in(saved.state)
        self.faults.standing = {n: own for n, own in state.faults.items() if n <= len(self.connectors)}
        self.security.unacknowledged = state.security_events
        self.plugs.further, self.plugs.last_used = state.further_plugs, state.last_used_plugs
        self.arrivals.restore(state.earlier_sessions)
        self.reservations.accepted, self.renewal.request = state.reservations, state.certificate_request
        for number in self.connectors:
            self.apply_tag(number)

    def alerts(self) -> Iterator[Alert]:
        yield from self.troubles
        yield from self.evidence.alerts(self.entry.id)
        yield from self.faults.alerts()
        yield from self.security.alerts()
        if self._is_missed():
            message = (
                f"{self.entry.id} has been out of reach for over five minutes. Check its power and its link."
            )
            yield Alert("offline", self.entry.id, message)
        if self.backend and (trouble := self.backend.trouble):
            message = f"{self.entry.id}: {trouble}. Messages kept for its backend: {self.backend.waiting}."
            yield Alert("backend", self.entry.id, message)
        if self.unlisted:
            highest = max(self.unlisted)
            message = (
                f"{self.entry.id} has a connector {highest} that the site file does not list, so it is told "
                f"to offer no current. Set connectors: {highest} for this charger."
            )
            yield Alert("unlisted-connector", self.entry.id, message)

    def _is_missed(self) -> bool:
        """With a car plugged in, control raises the alert, and does so at once."""
        return (
            (self.link is None or self.is_silent)
            and self._clock.now_s() >= self._lost_at_s + OFFLINE_AFTER_S
            and not any(connector.limit for connector in self.connectors.values())
        )

    def _may_start(self, number: int) -> bool:
        is_refused = self.verdict(self.entry.auto_start_tag) in (Verdict.BLOCKED, Verdict.EXPIRED)
        return (
            self.entry.auto_start and self.is_reachable and not (is_refused or self.reservations.on(number))
        )

    async def _start(self, number: int) -> Answer:
        return await self.perform(RemoteStart(connector=number, id_tag=self.entry.auto_start_tag))

    def _stop_attending(self) -> None:
        self._auto_start.cancel()
        if self._attending:
            self._attending.cancel()
            self._attending = self.attendant = None

    def _allow_for_dropped_limits(self) -> None:
        if self.quirks.offline == "drops-limits" and self.entry.controlled:
            for connector in self.connectors.values():
                connector.lose_limits()
