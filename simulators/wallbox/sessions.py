"""From plugging in to the last meter reading, and what is reported on the way."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from simulators.vehicle import Car
from simulators.wallbox.connector import Connector, Transaction
from simulators.wallbox.dialect import Dialect, StopReason
from simulators.wallbox.faults import Faults
from simulators.wallbox.hardware import Hardware
from simulators.wallbox.meter import Meter
from simulators.wallbox.outbox import Kind, Message, Outbox
from simulators.wallbox.profiles import Profile, Purpose
from simulators.wallbox.settings import Settings
from simulators.wallbox.waiting import Alarm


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


class Sessions:
    def __init__(
        self,
        hardware: Hardware,
        settings: Settings,
        faults: Faults,
        meter: Meter,
        outbox: Outbox,
        dialect: Dialect,
    ) -> None:
        self.finished: list[FinishedSession] = []
        self._hardware = hardware
        self._settings = settings
        self._faults = faults
        self._meter = meter
        self._outbox = outbox
        self._dialect = dialect
        self._tags: dict[Connector, str] = {}  # of the cars that are plugged in
        self._interrupted: dict[Connector, Transaction] = {}
        self._unauthorized: dict[Connector, StartRequest] = {}
        self._awaiting_car: dict[Connector, tuple[StartRequest, float]] = {}  # with its deadline
        self._reported_status: dict[Connector, str] = {}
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
        if remote and connector.time_s <= deadline_s:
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

    def on_link_change(self) -> None:
        """Call when the link came up, went down or failed to come up."""
        self._hardware.catch_up()
        if self._outbox.online:
            self.report_status(None, Kind.LIVE)
        for connector in list(self._unauthorized):
            self._authorize(connector)

    def report_status(self, number: int | None, kind: Kind) -> None:
        """Of one connector, of the station for 0, or of all for None."""
        if not number and (station := self._dialect.station_status()):
            self._send(kind, station)
        for connector in self._hardware.connectors.values():
            if number in (None, connector.number):
                self._send_status(connector, kind)

    def report_transaction(self, connector: Connector) -> None:
        if transaction := connector.transaction:
            self._record(
                transaction, self._dialect.sample(connector, transaction, self._meter.triggered(connector))
            )

    def _present_tag(self, connector: Connector) -> None:
        self._unauthorized[connector] = StartRequest(self._tags[connector])
        self._authorize(connector)

    def _authorize(self, connector: Connector) -> None:
        state = self._hardware.state
        if self._faults.waits_for_remote_start or not state.running:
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
        """Without a verdict the car may charge: the reply to the start can still turn it down."""
        if self._unauthorized.get(connector) is request:
            del self._unauthorized[connector]
            if reply is None or not self._dialect.refuses_tag(reply):
                self._start(connector, request)

    def _start(self, connector: Connector, request: StartRequest) -> None:
        self._hardware.catch_up()
        self._unauthorized.pop(connector, None)
        self._tags[connector] = request.id_tag
        now_s = connector.time_s
        connector.transaction = Transaction(
            request.id_tag, now_s, int(connector.meter_wh), request.remote_start_id, sampled_s=now_s
        )
        if request.profile:
            self._hardware.profiles.install(replace(request.profile, connector=connector.number))
        self._hardware.refresh()  # changes the status, upon which the start is reported
        self._meter.begin_interval(connector)
        self._sample_alarm.ring()

    def _on_start_reply(self, connector: Connector, transaction: Transaction, reply: Any) -> None:
        if reply is not None:
            self._dialect.note_start_reply(transaction, reply)
            if self._dialect.refuses_tag(reply) and connector.transaction is transaction:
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
        if self._dialect.status_name(connector) != self._reported_status.get(connector):
            self._send_status(connector, Kind.LIVE)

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
        transaction, interval_s = connector.transaction, self._settings.sample_interval_s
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
        self._outbox.put(message)

    def _send_status(self, connector: Connector, kind: Kind) -> None:
        self._reported_status[connector] = self._dialect.status_name(connector)
        self._send(kind, self._dialect.status(connector))

    def _send(self, kind: Kind, payload: object) -> None:
        self._outbox.put(Message(kind, lambda: payload))
