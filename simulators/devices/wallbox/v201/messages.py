"""The messages of an OCPP 2.0.1 wallbox. Each of its connectors is an EVSE."""

import uuid
from typing import Any

from ocpp.v201 import call
from ocpp.v201.datatypes import ChargingStationType, IdTokenType
from ocpp.v201.enums import (
    BootReasonEnumType,
    ConnectorStatusEnumType,
    IdTokenEnumType,
    ReservationUpdateStatusEnumType,
)

from gateway.ports.clock import Clock
from simulators.devices.wallbox.connector import Connector, Status, Transaction
from simulators.devices.wallbox.dialect import MODEL, VENDOR, StatusReport, StopReason
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.meter import Meter, Sample
from simulators.devices.wallbox.outbox import Kind, Message, Outbox
from simulators.devices.wallbox.readings import ENERGY
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.timestamps import to_timestamp

# triggerReason and stoppedReason
REASONS = {
    StopReason.UNPLUGGED: ("EVCommunicationLost", "EVDisconnected"),
    StopReason.REMOTE: ("RemoteStop", "Remote"),
    StopReason.DEAUTHORIZED: ("Deauthorized", "DeAuthorized"),
    StopReason.SOFT_RESET: ("ResetCommand", "ImmediateReset"),
    StopReason.HARD_RESET: ("ResetCommand", "ImmediateReset"),
    StopReason.POWER_LOSS: ("AbnormalCondition", "PowerLoss"),
}
# Every other status is Occupied.
OWN_STATUSES = (Status.AVAILABLE, Status.RESERVED, Status.FAULTED, Status.UNAVAILABLE)


def car_plug(faults: Faults) -> int:
    """The connectorId that cars use, which is also the last of each EVSE."""
    return 2 if faults.two_plugs else 1


class Dialect201:
    subprotocol = "ocpp2.0.1"
    longest_id_tag = 36

    def __init__(
        self, box_id: str, clock: Clock, state: RunState, faults: Faults, meter: Meter, outbox: Outbox
    ) -> None:
        self._box_id = box_id
        self._clock = clock
        self._state = state
        self._faults = faults
        self._meter = meter
        self._outbox = outbox
        self._transactions = 0
        self._fault_events = 0

    def boot(self, reason: str) -> object:
        station = ChargingStationType(vendor_name=VENDOR, model=MODEL)
        return call.BootNotification(charging_station=station, reason=BootReasonEnumType(reason))

    def heartbeat(self) -> object:
        return call.Heartbeat()

    def authorize(self, id_tag: str) -> object:
        return call.Authorize(IdTokenType(id_tag, IdTokenEnumType.iso14443))

    def tag_info(self, reply: Any) -> dict[str, Any] | None:
        return dict(reply.id_token_info) if reply.id_token_info else None

    def station_statuses(self) -> list[StatusReport]:
        return []

    def statuses(self, connector: Connector) -> list[StatusReport]:
        """The plug that a car leaves free stays Available, as G01.FR.08 has it."""
        status = Status.FAULTED if self._state.fault_code else connector.status
        reports = [self._status(connector, car_plug(self._faults), status)]
        if self._faults.two_plugs:
            is_shared = self._state.fault_code or status is Status.RESERVED
            reports.append(self._status(connector, 1, status if is_shared else Status.AVAILABLE))
        return reports

    def fault_event(self, number: int, code: str, cleared: bool) -> object:
        self._fault_events += 1
        now = to_timestamp(self._clock, self._clock.now_s())
        evse = {"id": number, "connector_id": car_plug(self._faults)}
        event: Any = {
            "event_id": self._fault_events,
            "timestamp": now,
            "trigger": "Alerting",
            "event_notification_type": "HardWiredNotification",
            "component": {"name": "Connector", "evse": evse} if number else {"name": "ChargingStation"},
            "variable": {"name": "Problem"},
            "actual_value": "false" if cleared else "true",
            "cleared": cleared,
            "tech_code": code,
        }
        return call.NotifyEvent(now, 0, [event])

    def security_event(self, type: str) -> object:
        return call.SecurityEventNotification(type, to_timestamp(self._clock, self._clock.now_s()))

    def reservation_ended(self, id: int, why: str) -> object:
        return call.ReservationStatusUpdate(id, ReservationUpdateStatusEnumType(why))

    def meter_values(self, connector: Connector) -> object | None:
        values = self._meter_value(self._meter.triggered(connector))
        return call.MeterValues(evse_id=connector.number, meter_value=values) if values else None

    def started(self, connector: Connector, transaction: Transaction) -> Message:
        # Repeatable under a virtual clock, yet never the id of an earlier run on the real one.
        self._transactions += 1
        name = f"{self._box_id} {self._transactions} {to_timestamp(self._clock, transaction.started_s)}"
        transaction.id = str(uuid.uuid5(uuid.NAMESPACE_OID, name))
        remote = transaction.remote_start_id is not None
        return self._event(
            connector,
            transaction,
            {"charging_state": _charging_state(connector), "remote_start_id": transaction.remote_start_id},
            event_type="Started",
            trigger_reason="RemoteStart" if remote else "Authorized",
            id_token={"id_token": transaction.id_tag, "type": "Central" if remote else "ISO14443"},
            reservation_id=transaction.reservation_id,
            cable_max_current=connector.pilot.cable_a,
            meter_value=self._with_signature(connector, transaction, self._meter.at_start(connector)),
        )

    def note_start_reply(self, transaction: Transaction, reply: Any) -> None:
        """The wallbox chose the id itself, so the reply adds nothing."""

    def note_start_lost(self, transaction: Transaction) -> None:
        transaction.start_lost = True

    def state_changed(self, connector: Connector, transaction: Transaction) -> Message:
        info = {"charging_state": _charging_state(connector)}
        return self._event(
            connector, transaction, info, event_type="Updated", trigger_reason="ChargingStateChanged"
        )

    def sample(self, connector: Connector, transaction: Transaction, sample: Sample) -> Message:
        triggered = sample.context == "Trigger"
        message = self._event(
            connector,
            transaction,
            {"charging_state": _charging_state(connector)} if triggered else {},
            event_type="Updated",
            trigger_reason="Trigger" if triggered else "MeterValuePeriodic",
            meter_value=self._meter_value(sample),
        )
        message.kind = Kind.SAMPLE
        return message

    def stopped(self, connector: Connector, transaction: Transaction, reason: StopReason) -> Message:
        trigger_reason, stopped_reason = REASONS[reason]
        state = "Idle" if reason is StopReason.UNPLUGGED or not connector.plugged else "EVConnected"
        return self._event(
            connector,
            transaction,
            {"charging_state": state, "stopped_reason": stopped_reason},
            event_type="Ended",
            trigger_reason=trigger_reason,
            meter_value=self._with_signature(connector, transaction, self._meter.at_end(connector)),
        )

    def _status(self, connector: Connector, plug: int, status: Status) -> StatusReport:
        name = ConnectorStatusEnumType(status if status in OWN_STATUSES else "Occupied")
        timestamp = to_timestamp(self._clock, connector.time_s)
        payload = call.StatusNotification(timestamp, name, connector.number, plug)
        return StatusReport((connector.number, plug), name, payload)

    def _event(
        self, connector: Connector, transaction: Transaction, info: dict[str, Any], **fields: Any
    ) -> Message:
        transaction_info: Any = {"transaction_id": transaction.id, **info}
        if transaction.start_lost or not transaction.events:
            fields["evse"] = {"id": connector.number, "connector_id": car_plug(self._faults)}
        event = call.TransactionEvent(
            timestamp=to_timestamp(self._clock, connector.time_s),
            seq_no=transaction.events,
            transaction_info=transaction_info,
            offline=None if self._outbox.online else True,
            **fields,
        )
        return Message(Kind.TRANSACTION, lambda: event)

    def _with_signature(
        self, connector: Connector, transaction: Transaction, sample: Sample
    ) -> list[Any] | None:
        """It goes beside the register, so there is none unless that is among the measurands."""
        values = self._meter_value(sample)
        for entry in values or []:
            for value in entry["sampled_value"]:
                if value["measurand"] == ENERGY and sample.context:
                    value["signed_meter_value"] = self._meter.signed(
                        connector, transaction.id_tag, sample.context, entry["timestamp"]
                    )
        return values

    def _meter_value(self, sample: Sample) -> list[Any] | None:
        samples = [
            {
                "value": value,
                "measurand": measurand,
                "unit_of_measure": {"unit": unit} if unit else None,
                "phase": phase,
                "context": sample.context,
            }
            for measurand, value, unit, phase in sample.readings
        ]
        if not samples:
            return None
        return [{"timestamp": to_timestamp(self._clock, sample.at_s), "sampled_value": samples}]


def _charging_state(connector: Connector) -> str:
    return (Status.SUSPENDED_EVSE if connector.status is Status.FAULTED else connector.status).value
