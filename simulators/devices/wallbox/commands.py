"""What a central system can ask of a wallbox, whatever the OCPP version."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from simulators.devices.wallbox.access.reservations import Reservations
from simulators.devices.wallbox.access.tags import KnownTags
from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.dialect import VENDOR, Dialect, StopReason
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.meter import Meter
from simulators.devices.wallbox.outbox import Kind, Message, Outbox
from simulators.devices.wallbox.power import Power
from simulators.devices.wallbox.profiles import MAX_PROFILES, Profile, Purpose
from simulators.devices.wallbox.sessions import Sessions, StartRequest
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.statuses import Statuses
from simulators.devices.wallbox.uplink import Uplink

Deferred = Callable[[], None]
TRIGGERS = {"BootNotification", "Heartbeat", "StatusNotification", "MeterValues", "TransactionEvent"}


def data_transfer_status(vendor_id: str, message_id: str | None) -> str:
    """Its one message of its own is Echo, which answers with the data that it was sent."""
    if vendor_id != VENDOR:
        return "UnknownVendorId"
    return "Accepted" if message_id == "Echo" else "UnknownMessageId"


@dataclass
class Commands:
    """A method raises ValueError to refuse. One that would send messages returns the deed, for later."""

    hardware: Hardware
    settings: Settings
    faults: Faults
    outbox: Outbox
    dialect: Dialect
    sessions: Sessions
    uplink: Uplink
    meter: Meter
    power: Power
    statuses: Statuses
    tags: KnownTags
    reservations: Reservations
    profile_writes: int = 0

    def knows(self, number: int) -> bool:
        return number == 0 or number in self.hardware.connectors

    def set_profile(self, profile: Profile, transaction_id: int | str | None) -> None:
        self._refuse_by_fault(profile)
        if self.faults.ignores_expiry:
            profile = replace(profile, duration_s=math.inf)
        if self.faults.ignores_expiry or self.faults.ignores_valid_to:
            profile = replace(profile, valid_to_s=math.inf)
        if not self.knows(profile.connector):
            raise ValueError("there is no such connector")
        if profile.purpose is Purpose.TX:
            running = self.hardware.connectors[profile.connector].transaction
            if running is None or transaction_id not in (None, running.id):
                raise ValueError("no such transaction is running")
        self.hardware.catch_up()
        self.hardware.profiles.install(profile)
        self.profile_writes += 1
        self.hardware.refresh()

    def clear_profiles(
        self, id: int | None, connector: int | None, purpose: Purpose | None, stack_level: int | None
    ) -> bool:
        self.hardware.catch_up()
        cleared = self.hardware.profiles.clear(id, connector, purpose, stack_level)
        self.hardware.refresh()
        return cleared

    def hang_if_prone(self, number: int, duration_s: float) -> None:
        """Call before answering with a composite schedule. A wallbox that hangs sends no answer."""
        if self.faults.hangs_on_composite_schedule and self.hardware.meets_valid_to(number, duration_s):
            self.hardware.catch_up()
            self.hardware.state.hung = True
            self.uplink.reconsider()

    def trigger(self, message: str, number: int | None) -> Deferred:
        """`message` is one of TRIGGERS."""
        if message == "BootNotification":
            return self.uplink.trigger_boot
        if message == "Heartbeat":
            return partial(self.outbox.put, Message(Kind.REQUESTED, self.dialect.heartbeat))
        if self.faults.rejects_reading_triggers and message in ("MeterValues", "TransactionEvent"):
            raise ValueError("this wallbox reports only at its own pace")
        connectors = [c for c in self.hardware.connectors.values() if not number or c.number == number]
        if message == "TransactionEvent":
            connectors = [c for c in connectors if c.transaction]
        if not connectors or (message == "MeterValues" and not self.meter.reports):
            raise ValueError("there is nothing to report")
        return partial(self._report, message, number, connectors)

    def start(self, number: int | None, request: StartRequest) -> Deferred:
        free = [
            c
            for c in self.hardware.connectors.values()
            if number in (None, c.number) and not c.transaction and self.sessions.admits(c, request)
        ]
        if not (free and self.uplink.connected):
            raise ValueError("no connector is free")
        if request.profile and (
            request.profile.purpose is not Purpose.TX
            or self.faults.rejects_profiles
            or len(self.hardware.profiles.profiles) >= MAX_PROFILES
        ):
            raise ValueError("the profile cannot be used")
        return partial(self.sessions.start_remotely, max(free, key=lambda c: c.plugged), request)

    def stop(self, transaction_id: int | str) -> Deferred:
        for connector in self.hardware.connectors.values():
            if connector.transaction and connector.transaction.id == transaction_id:
                return partial(self.sessions.stop, connector, StopReason.REMOTE)
        raise ValueError("no such transaction is running")

    def _refuse_by_fault(self, profile: Profile) -> None:
        faults = self.faults
        for refuses, what in (
            (faults.rejects_profiles, "profiles"),
            (faults.watts_only and not profile.in_watts, "amps"),
            (faults.level_0_only and profile.stack_level > 0, "stack level above 0"),
            (faults.refuses_tx_profiles and profile.purpose is Purpose.TX, "TxProfile"),
            (faults.refuses_default_profiles and profile.purpose is Purpose.TX_DEFAULT, "TxDefaultProfile"),
            (faults.refuses_connector_0 and profile.connector == 0, "profile for the whole station"),
        ):
            if refuses:
                raise ValueError(f"this wallbox takes no {what}")

    def _report(self, message: str, number: int | None, connectors: list[Connector]) -> None:
        self.hardware.catch_up()
        if message == "StatusNotification":
            self.statuses.report(number, Kind.REQUESTED)
            return
        for connector in connectors:
            if message == "TransactionEvent":
                self.sessions.report_transaction(connector)
            else:
                self._send_meter_values(connector)

    def _send_meter_values(self, connector: Connector) -> None:
        if values := self.dialect.meter_values(connector):
            self.outbox.put(Message(Kind.REQUESTED, lambda: values))
