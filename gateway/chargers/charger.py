"""One live charger. It joins its connectors, its sessions and its other parts, and takes its driver's reports."""

from collections import Counter
from collections.abc import Callable, Iterator

from gateway.chargers.access.certificate_renewal import Renewal
from gateway.chargers.access.reception import Reception
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.readings import Readings
from gateway.chargers.message_log import MessageLog
from gateway.chargers.plugs import Plugs
from gateway.chargers.presence import Presence
from gateway.chargers.troubles.faults import BY_STATUS, Faults
from gateway.chargers.troubles.notices import Troubles
from gateway.chargers.troubles.security_events import SecurityLog, SecurityWatch
from gateway.chargers.trust.evidence import Evidence
from gateway.chargers.upkeep import Upkeep
from gateway.language.text import Text
from gateway.people.admission import Admission
from gateway.ports.charger_commands import Answer, Delivery, Operation
from gateway.ports.charger_link import ChargerLink
from gateway.ports.clock import Clock
from gateway.ports.reports import WHOLE_CHARGER, Identity, Status
from gateway.sessions.intake import SampleIntake
from gateway.sessions.ledger import Ledger
from gateway.sessions.signed.keeping import SignedKeeper
from gateway.sessions.signed.keys import MeterKeys
from gateway.site.model import ChargerEntry
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.topology import ConnectorId, Site
from gateway.store.database import Database
from gateway.values.alert import Alert
from gateway.values.readings import sample_interval_s

MOST_UNLISTED_CONNECTORS = 16
OVERVOLTAGE = 1.1


class LiveCharger:
    def __init__(
        self,
        entry: ChargerEntry,
        site: Site,
        admission: Admission,
        security_log: SecurityLog,
        meter_keys: MeterKeys,
        database: Database,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self.entry = entry
        self.connectors: dict[int, LiveConnector] = {}
        self.ledger = Ledger(entry.id, self.connectors, database, clock)
        self.intake = SampleIntake(self.ledger, self.connectors, clock)
        self.tags = admission.people.tags
        self.log = MessageLog(len(site.file.chargers), clock)
        self.quirks = NO_QUIRKS
        self.quirk_profile: str | None = None
        self.learned: str | None = None  # by the driver, which wants it back after a restart
        self.progress: dict[str, str] = {}  # the latest status of a firmware update or a log upload
        self.device_model: dict[str, str] = {}
        self.identity = Identity()
        self.evidence = Evidence(clock, wake)
        self.troubles = Troubles(wake)
        self.faults = Faults(entry.id, clock, wake)
        self.security = SecurityWatch(entry.id, security_log, clock, wake)
        self.plugs = Plugs()
        self.renewal = Renewal(self.progress, clock, self.perform)
        self.presence = Presence(entry.id, self, clock, wake)
        self.reception = Reception(
            entry,
            site,
            self.connectors,
            admission,
            self.ledger,
            clock,
            lambda: self.is_reachable,
            self.perform,
        )
        self.profile_writes = 0
        self.repairs: Counter[str] = Counter()  # deviations from the protocol that were put up with, by kind
        self.signed = SignedKeeper(entry.id, self.ledger, meter_keys, database, self.repairs)
        self.unlisted: dict[int, bool] = {}  # connectors missing from the site file: whether held at 0 A
        self._clock = clock
        self._wake = wake
        self._control, self.reports_voltage = site.file.control, False
        self.reconfigure(entry, site)

    def reconfigure(self, entry: ChargerEntry, site: Site) -> None:
        """The connection stays. Settings are sent again if they have changed."""
        file, before = site.file, self._told()
        self.entry, self._control, self.reports_voltage = entry, file.control, file.uses_voltage
        self.reception.reconfigure(entry, site)
        self.renewal.reconfigure(entry, site)
        self.ledger.counter.max_power_w = (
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
            self.presence.take_control(self.link)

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
    def link(self) -> ChargerLink | None:
        return self.presence.link

    @property
    def is_ready(self) -> bool:
        """Whether commands can be sent."""
        return self.presence.upkeep is not None

    @property
    def is_reachable(self) -> bool:
        return self.presence.is_reachable

    def on_connection(self) -> None:
        self.renewal.note_connection()

    def on_loss(self) -> None:
        self.renewal.cancel()
        self.reception.auto_start.cancel()
        self._allow_for_dropped_limits()

    def on_control(self, link: ChargerLink) -> Upkeep:
        self.reception.auto_start.cancel()
        self._allow_for_dropped_limits()
        self.doubt_limits()
        return Upkeep(self, link, self._clock)

    def identify(self, identity: Identity) -> None:
        if identity != self.identity != Identity():
            self.evidence.forget()
        self.identity = identity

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
            self.reception.note_status(number, before, status)

    def make_round(self, now_s: float) -> None:
        """Call every few seconds."""
        if upkeep := self.presence.upkeep:
            upkeep.look_for_work(now_s)
            self.reception.start_waiting_cars()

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

    async def perform(self, operation: Operation) -> Answer:
        if self.link is None or not self.is_ready:
            return Answer(Delivery.OFFLINE)
        self.reception.note_command(operation)
        return await self.link.perform(operation)

    def alerts(self) -> Iterator[Alert]:
        yield from self.troubles
        yield from self.evidence.alerts(self.entry.id)
        yield from self.faults.alerts()
        yield from self.security.alerts()
        # With a car plugged in, control raises the alert, and does so at once.
        if self.presence.is_long_gone and not any(live.limit for live in self.connectors.values()):
            message = Text(
                "%(charger)s has been out of reach for over five minutes. Check its power and its link.",
                charger=self.entry.id,
            )
            yield Alert("offline", self.entry.id, message)
        if (backend := self.reception.backend) and (trouble := backend.trouble):
            message = Text(
                "%(charger)s: %(trouble)s. Messages kept for its backend: %(count)s.",
                charger=self.entry.id,
                trouble=trouble,
                count=backend.waiting,
            )
            yield Alert("backend", self.entry.id, message)
        if self.unlisted:
            highest = max(self.unlisted)
            message = Text(
                "%(charger)s has a connector %(number)s that the site file does not list, so it is told "
                "to offer no current. Set connectors: %(number)s for this charger.",
                charger=self.entry.id,
                number=highest,
            )
            yield Alert("unlisted-connector", self.entry.id, message)

    def _allow_for_dropped_limits(self) -> None:
        if self.quirks.offline == "drops-limits" and self.entry.controlled:
            for connector in self.connectors.values():
                connector.lose_limits()
