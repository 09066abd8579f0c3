"""The running gateway. It joins the parts, and runs them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from zoneinfo import ZoneInfo

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.persistence import Persistence
from gateway.chargers.refusals import Refusals
from gateway.chargers.troubles.security_events import SecurityLog
from gateway.control.decision import Decision
from gateway.control.outside_limits import with_lowered_fallbacks
from gateway.equipment.all_devices import Equipment
from gateway.errors import StoreError
from gateway.language.text import Text
from gateway.part import Part
from gateway.people.admission import Admission
from gateway.people.budgets import Budgets
from gateway.people.directory import Directory
from gateway.people.seen_cards import SeenCards
from gateway.people.tags import TagBook
from gateway.ports.clock import Clock
from gateway.ports.devices import Devices
from gateway.ports.messenger import Messenger, Unconnected
from gateway.runtime.control_loop import ControlLoop
from gateway.runtime.dispatch import Dispatcher
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.measurements import Measurements
from gateway.runtime.notifications.heartbeat import Heartbeat
from gateway.runtime.notifications.notifier import Notifier
from gateway.runtime.notifications.statement_mailer import StatementMailer
from gateway.runtime.operator_actions import OperatorActions
from gateway.runtime.outside_limits import OutsideLimits
from gateway.runtime.plans.commitments import Commitments
from gateway.runtime.plans.flexibility import Flexibility
from gateway.runtime.plans.measured_series import MeasuredSeries
from gateway.runtime.plans.outside_series import OutsideSeries
from gateway.runtime.plans.planner import Planner
from gateway.runtime.pool_link import PoolLink
from gateway.runtime.records.alert_history import AlertHistory
from gateway.runtime.records.alerts import AlertBoard
from gateway.runtime.records.history import History
from gateway.runtime.records.journal import Journal
from gateway.runtime.records.privacy import Privacy
from gateway.runtime.records.solar_share import SolarShare
from gateway.runtime.records.statements import Statements
from gateway.runtime.waiting_times import WaitingTimes
from gateway.sessions.signed.keys import MeterKeys
from gateway.site.model import ChargerEntry
from gateway.site.topology import ConnectorId, Site
from gateway.statements.papers.printer import Printer
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.store.outbox import StoredOutbox
from gateway.values.alert import Alert

log = logging.getLogger(__name__)


class Gateway:
    def __init__(
        self, site: Site, database: Database, clock: Clock, messenger: Messenger | None = None
    ) -> None:
        messenger = messenger or Unconnected()
        woken, file = asyncio.Event(), site.file
        self.database = database
        self.clock = clock
        self.wake = wake = woken.set
        self.outside_alerts: dict[str, Alert] = {}  # by the driver or command that raises and clears each
        self.outbox = StoredOutbox(database)
        self.refusals = Refusals(clock)
        self.tags = TagBook(file.authorization, database)
        self.people = Directory(self.tags, database, clock)
        self.seen_cards = SeenCards(self.tags, database, clock)
        self.budgets = Budgets(
            self.people,
            lambda: filter(None, (live.session for live in self.connectors.values())),
            lambda: clock.utc_now().astimezone(ZoneInfo(self.site.file.timezone)),
            database,
        )
        self.journal = journal = Journal(database, clock)
        self.security_log = SecurityLog(database)
        self.meter_keys = MeterKeys(self._entry_of, database, clock, wake)
        self.alert_history = AlertHistory(database, clock)
        self.alerts = AlertBoard(self.alert_history)
        self.live_site = live = LiveSite(site, self._with_choices, self._new_charger, clock, wake)
        self.latest = latest = LatestCycle(live, clock)
        self.persistence = Persistence(live.chargers, database, clock)
        self.limits = OutsideLimits(live, journal, database, clock)
        self.operator = OperatorActions(live, self.persistence, journal, database, clock, wake)
        self.equipment = Equipment(self.limits, database, clock, wake)
        self.measurements = Measurements(live, self.equipment, latest, clock)
        self.history = History(self.measurements.present_values, file.storage, database, clock)
        self.statements = Statements(live, self.people, journal, database, clock)
        self.privacy = Privacy(live, self.people, self.seen_cards, self.statements, journal, database, clock)
        self._solar_share = SolarShare(self.measurements, clock)
        series, past = (
            OutsideSeries(live, journal, database, clock, wake),
            MeasuredSeries(live, self.history, clock),
        )
        commitments = Commitments(self.measurements, database, clock, wake)
        self.planner = Planner(live, latest, self.measurements, series, past, commitments, clock, wake)
        self.flexibility = Flexibility(live, self.planner, self.limits, journal, clock)
        self.waiting_times = WaitingTimes(live, latest, self.planner, clock)
        self.notifier = Notifier(live, self.alerts, messenger, self.notebook("notifications"), clock)
        self.heartbeat = Heartbeat(live, latest, messenger, clock)
        self.printer = Printer()
        mailer = StatementMailer(
            live,
            self.statements,
            self.people,
            self.printer,
            messenger,
            self.notebook("statement-mail"),
            clock,
        )
        self.pool = None
        if file.pool and file.pool.fallback_a is not None:
            self.pool = PoolLink(latest, clock, wake, file.pool.name, file.pool.fallback_a)
        dispatcher = Dispatcher(live.chargers, self.persistence, clock, wake)
        self.control = ControlLoop(
            live,
            latest,
            self.equipment,
            self.limits,
            self.planner,
            self.pool,
            dispatcher,
            self.alerts,
            self._own_alerts,
            woken,
            clock,
        )
        # They are restored, run, closed and saved in this order.
        self._parts: tuple[Part, ...] = (
            live,
            self.control,
            self.equipment,
            self.persistence,
            self.history,
            self.tags,
            self.people,
            self.statements,
            self._solar_share,
            self.budgets,
            self.seen_cards,
            self.privacy,
            self.operator,
            self.limits,
            series,
            commitments,
            self.planner,
            self.pool or Part(),
            journal,
            self.alert_history,
            self.security_log,
            self.meter_keys,
            self.notifier,
            self.heartbeat,
            mailer,
            self.printer,
        )

    @property
    def site(self) -> Site:
        return self.live_site.in_force

    @property
    def chargers(self) -> dict[str, LiveCharger]:
        return self.live_site.chargers

    @property
    def connectors(self) -> dict[ConnectorId, LiveConnector]:
        return self.live_site.connectors

    @property
    def decision(self) -> Decision | None:
        return self.latest.decision

    @property
    def cycles(self) -> int:
        return self.latest.count

    @property
    def missed_cycles(self) -> int:
        return self.latest.missed

    def notebook(self, subject: str) -> Note:
        return Note(self.database, subject)

    def phases_in_use(self, key: ConnectorId) -> int:
        """By the car at a connector, as far as is known."""
        known, wired = self.latest.memory.cars.get(key), self.connectors[key].connector.phases
        return len(set(wired) - (known.expectation.empty_phases if known else set())) or 1

    async def configure(self, site: Site, devices: Devices, then: Callable[[], None] = lambda: None) -> None:
        """Put a site in force, keeping what is connected. Raises `StoreError`, and then nothing has changed.

        `then` lets the drivers follow before anything else can happen.
        """
        restore_new = await self.persistence.load(site.connectors.keys() - self.connectors.keys())
        self.tags.settings, self.history.settings = site.file.authorization, site.file.storage
        self.live_site.configure(site, restore_new)
        for charger_id in self.chargers:
            self.refusals.forget(charger_id)
        self.statements.follow_site()
        self.latest.forget_rewired_cars()
        self.equipment.arrange(devices, site.file)
        then()
        await self.equipment.settle()
        self.wake()

    def stop_control(self) -> None:
        """Call before the chargers are disconnected, or those still connected would be cut for the others."""
        self.control.stop()

    @asynccontextmanager
    async def running(self, devices: Devices) -> AsyncIterator[None]:
        """On exit the limits stay as they are and run out by themselves, exactly as after a crash."""
        for part in self._parts:
            await part.restore()
        tasks: list[asyncio.Task[None]] = []
        try:
            await self.configure(self.site, devices)
            self.control.start()
            tasks = [asyncio.create_task(part.run()) for part in self._parts]
            yield
        finally:
            self.control.stop()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            for part in self._parts:
                await part.close()
            try:
                for part in self._parts:
                    await part.save()
            except StoreError as error:
                log.error("The last state could not be saved: %s", error)

    def _new_charger(self, entry: ChargerEntry, site: Site) -> LiveCharger:
        admission = Admission(self.people, self.budgets, self.seen_cards)
        charger = LiveCharger(
            entry, site, admission, self.security_log, self.meter_keys, self.database, self.clock, self.wake
        )
        charger.ledger.counter.prices = lambda: self.planner.series.prices
        charger.ledger.counter.solar_share = self._solar_share.between
        charger.ledger.attributed = self.statements.with_person_and_price
        return charger

    def _entry_of(self, charger_id: str) -> ChargerEntry | None:
        return charger.entry if (charger := self.chargers.get(charger_id)) else None

    def _with_choices(self, stated: Site) -> Site:
        return with_lowered_fallbacks(self.operator.with_chosen_policy(stated), self.limits.in_force)

    def _own_alerts(self) -> Iterator[Alert]:
        if failure := self.database.recent_failure:
            message = Text(
                "Cannot write to %(path)s: %(error)s. Charging goes on, but chargers keep their starts "
                "and stops until there is room to save them.",
                path=self.database.path,
                error=failure,
            )
            yield Alert("storage", "database", message)
        for part in self._parts:
            yield from part.alerts()
        yield from self.outside_alerts.values()
