"""From plugging in to the last meter reading, and what is reported on the way."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from simulators.devices.vehicle import Car
from simulators.devices.wallbox.access.tags import KnownTags, Verdict, read_verdict
from simulators.devices.wallbox.connector import Connector, Transaction
from simulators.devices.wallbox.dialect import Dialect, StopReason
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.meter import Meter
from simulators.devices.wallbox.outbox import Kind, Message, Outbox
from simulators.devices.wallbox.profiles import Profile, Purpose
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.waiting import Alarm


@dataclass(frozen=True)
class FinishedSession:
    connector: int
    id_tag: str
    meter_start_wh: int
    meter_stop_wh: int

    @property
    def energy_wh(self) -> int:
        return self.meter_stop_wh - self.meter_start_wh


@dataclass(frozen=True, eq=False)
class StartRequest:
    id_tag: str
    remote_start_id: int | None = None
    profile: Profile | None = None
    parent: str | None = None


class Sessions:
    def __init__(
        self,
        hardware: Hardware,
        settings: Settings,
        faults: Faults,
        meter: Meter,
        known_tags: KnownTags,
        outbox: Outbox,
        dialect: Dialect,
    ) -> None:
        self.finished: list[FinishedSession] = []
        self._hardware = hardware
        self._settings = settings
        self._faults = faults
        self._meter = meter
        self._known_tags = known_tags
        self._outbox = outbox
        self._dialect = dialect
        self._tags: dict[Connector, str] = {}  # of the cars that are plugged in
        self._interrupted: dict[Connector, Transaction] = {}
        self._unauthorized: dict[Connector, StartRequest] = {}
        self._awaiting_car: dict[Connector, tuple[StartRequest, float]] = {}  # with its deadline
        self._sample_alarm = Alarm()
        hardware.status_watchers.append(self._on_status_change)
        settings.watchers.append(self._sample_alarm.ring)
        faults.watch(self._sample_alarm.ring)

    async def run(self) -> None:
        """Take the periodic samples."""
        while True:
            self._hardware.catch_up()
            due_s = min(self._sample_if_due(connector) for connector in self._hardware.connectors.values())
            await self._sample_alarm.sleep(due_s - self._hardware.clock.now_s())

    def plug(self, connector: Connector, car: Car, id_tag: str | None) -> None:
        self._hardware.catch_up()
        connector.plug(car)
        car.catch_up = self._hardware.refresh
        self._hardware.refresh()
        remote, deadline_s = self._awaiting_car.pop(connector, (None, -math.inf))
        if remote and connector.time_s <= deadline_s and self.admits(connector, remote):
            self._start(connector, remote)
        elif id_tag is not None:
            self._tags[connector] = id_tag
            self._present_tag(connector)

    def unplug(self, connector: Connector) -> None:
        self._hardware.catch_up()
        self._tags.pop(connector, None)
        self._unauthorized.pop(connector, None)
        self._end(connector, StopReason.UNPLUGGED)
        connector.unplug()
        self._hardware.refresh()

    def start_remotely(self, connector: Connector, request: StartRequest) -> None:
        self._hardware.catch_up()
        if not connector.plugged:
            self._awaiting_car[connector] = (request, connector.time_s + self._settings.plug_in_timeout_s)
        elif connector.transaction is None:
            self._start(connector, request)

    def stop(self, connector: Connector, reason: StopReason) -> None:
        self._hardware.catch_up()
        self._end(connector, reason)
        self._hardware.refresh()

    def stop_for_reboot(self, reason: StopReason) -> None:
        """Cars that were charging present their tags again afterwards, as there is nobody to do it."""
        for connector in self._hardware.connectors.values():
            if connector.transaction:
                self._unauthorized[connector] = StartRequest(connector.transaction.id_tag)
                self.stop(connector, reason)

    def interrupt(self) -> None:
        """The power is gone. Nothing can be reported until `start_up`."""
        self._unauthorized.clear()
        self._awaiting_car.clear()
        for connector in self._hardware.connectors.values():
            if connector.transaction:
                self._interrupted[connector] = connector.transaction
                connector.end_transaction()

    def start_up(self, reason: StopReason) -> None:
        """Sessions that were interrupted end or go on, and every other car presents its tag again."""
        while self._interrupted:
            connector, transaction = self._interrupted.popitem()
            if self._faults.resumes_after_power_cut and connector.plugged:
                connector.transaction = transaction
            else:
                self._record_end(connector, transaction, reason)
        self._hardware.refresh()
        self._sample_alarm.ring()
        for connector in list(self._tags):
            if connector.transaction is None:
                self._present_tag(connector)

    def retry_waiting_tags(self) -> None:
        """Call when the link came up, went down or failed to come up, or a fault was cleared."""
        self._hardware.catch_up()
        for connector in list(self._unauthorized):
            self._authorize(connector)

    def admits(self, connector: Connector, request: StartRequest) -> bool:
        """Whether neither a fault nor a reservation stands in the way."""
        parent = request.parent or self._known_tags.own_verdict(request.id_tag).parent
        return not self._is_faulted(connector) and connector.admits(request.id_tag, parent)

    def report_transaction(self, connector: Connector) -> None:
        if transaction := connector.transaction:
            self._record(
                transaction, self._dialect.sample(connector, transaction, self._meter.triggered(connector))
            )

    def _is_faulted(self, connector: Connector) -> bool:
        return bool(connector.fault_code or self._hardware.state.fault_code)

    def _present_tag(self, connector: Connector) -> None:
        self._unauthorized[connector] = StartRequest(self._tags[connector])
        self._authorize(connector)

    def _authorize(self, connector: Connector) -> None:
        state = self._hardware.state
        if self._faults.waits_for_remote_start or not state.running or self._is_faulted(connector):
            return
        if not (state.boot_accepted or self._settings.starts_before_boot):
            return
        request = self._unauthorized[connector]
        on_reply = partial(self._on_authorize_reply, connector, request)
        if self._outbox.online:
            self._outbox.put(Message(Kind.LIVE, partial(self._dialect.authorize, request.id_tag), on_reply))
        else:
            on_reply(None)

    def _on_authorize_reply(self, connector: Connector, request: StartRequest, reply: Any) -> None:
        """Without a reply it judges for itself: the reply to the start can still turn the tag down."""
        if self._unauthorized.get(connector) is request:
            del self._unauthorized[connector]
            verdict = self._verdict_in(reply, request.id_tag) or self._known_tags.own_verdict(request.id_tag)
            if verdict.accepted and connector.admits(request.id_tag, verdict.parent):
                self._start(connector, request)

    def _verdict_in(self, reply: Any, id_tag: str) -> Verdict | None:
        if reply is None or (info := self._dialect.tag_info(reply)) is None:
            return None
        verdict = read_verdict(info)
        self._known_tags.remember(id_tag, verdict)
        return verdict

    def _start(self, connector: Connector, request: StartRequest) -> None:
        self._hardware.catch_up()
        self._unauthorized.pop(connector, None)
        self._tags[connector] = request.id_tag
        now_s = connector.time_s
        connector.transaction = transaction = Transaction(
            request.id_tag, now_s, int(connector.meter_wh), request.remote_start_id, sampled_s=now_s
        )
        if connector.reservation:
            transaction.reservation_id, connector.reservation = connector.reservation.id, None
        if request.profile:
            self._hardware.profiles.install(replace(request.profile, connector=connector.number))
        self._hardware.refresh()  # changes the status, upon which the start is reported
        if not transaction.events:  # it was Faulted, and still is
            self._record_start(connector, transaction)
        self._meter.begin_interval(connector)
        self._sample_alarm.ring()

    def _on_start_reply(self, connector: Connector, transaction: Transaction, reply: Any) -> None:
        if reply is not None:
            self._dialect.note_start_reply(transaction, reply)
            verdict = self._verdict_in(reply, transaction.id_tag)
            if verdict and not verdict.accepted and connector.transaction is transaction:
                self.stop(connector, StopReason.DEAUTHORIZED)

    def _end(self, connector: Connector, reason: StopReason) -> None:
        transaction = connector.transaction
        if transaction is None:
            return
        connector.end_transaction()
        self._hardware.profiles.clear(connector=connector.number, purpose=Purpose.TX)
        self._record_end(connector, transaction, reason)

    def _record_end(self, connector: Connector, transaction: Transaction, reason: StopReason) -> None:
        self._record(transaction, self._dialect.stopped(connector, transaction, reason))
        self.finished.append(
            FinishedSession(
                connector.number, transaction.id_tag, transaction.meter_start_wh, int(connector.meter_wh)
            )
        )

    def _on_status_change(self, connector: Connector) -> None:
        transaction = connector.transaction
        if transaction and not transaction.events:
            self._record_start(connector, transaction)
        elif transaction and (update := self._dialect.state_changed(connector, transaction)):
            self._record(transaction, update)

    def _record_start(self, connector: Connector, transaction: Transaction) -> None:
        start = self._dialect.started(connector, transaction)
        if self._faults.loses_start_messages:
            transaction.events += 1
            self._dialect.note_start_lost(transaction)
        else:
            start.on_reply = partial(self._on_start_reply, connector, transaction)
            self._record(transaction, start)

    def _sample_if_due(self, connector: Connector) -> float:
        """Returns when the next sample is due."""
        transaction, interval_s = connector.transaction, self._meter.interval_s
        if not (transaction and interval_s and self._meter.reports and self._hardware.state.running):
            return math.inf
        intervals = (connector.time_s - transaction.sampled_s) // interval_s
        if intervals >= 1:
            transaction.sampled_s += intervals * interval_s
            if (sample := self._meter.periodic(connector)).readings:
                self._record(transaction, self._dialect.sample(connector, transaction, sample))
        return transaction.sampled_s + interval_s

    def _record(self, transaction: Transaction, message: Message) -> None:
        transaction.events += 1
        message.transaction_id = transaction.id
        self._outbox.put(message)
