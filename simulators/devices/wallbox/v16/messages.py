"""The messages of an OCPP 1.6 wallbox."""

import json
from typing import Any

from ocpp.v16 import call
from ocpp.v16.enums import ChargePointErrorCode, ChargePointStatus, Reason

from gateway.ports.clock import Clock
from simulators.devices.wallbox.connector import Connector, Status, Transaction
from simulators.devices.wallbox.dialect import MODEL, VENDOR, StatusReport, StopReason
from simulators.devices.wallbox.meter import Meter, Sample
from simulators.devices.wallbox.outbox import Kind, Message
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.signing import BEGIN, END
from simulators.devices.wallbox.timestamps import to_timestamp

UNKNOWN_TRANSACTION_ID = -1  # stands in if the start never got through
FORMER_SYSTEMS_IDS = 900_000  # a session whose start was lost has an id as if from another central system

REASONS = {
    StopReason.UNPLUGGED: Reason.ev_disconnected,
    StopReason.REMOTE: Reason.remote,
    StopReason.UNLOCKED: Reason.unlock_command,
    StopReason.DEAUTHORIZED: Reason.de_authorized,
    StopReason.SOFT_RESET: Reason.soft_reset,
    StopReason.HARD_RESET: Reason.hard_reset,
    StopReason.POWER_LOSS: Reason.power_loss,
}
ERROR_CODES = {code.value for code in ChargePointErrorCode}


def _id(transaction: Transaction) -> int:
    return UNKNOWN_TRANSACTION_ID if transaction.id is None else int(transaction.id)


class Dialect16:
    subprotocol = "ocpp1.6"
    longest_id_tag = 20

    def __init__(self, clock: Clock, state: RunState, meter: Meter) -> None:
        self._clock = clock
        self._state = state
        self._meter = meter
        self._lost_starts = 0
        self._signed_begins: dict[int, list[Any]] = {}  # by connector; only a stop has room for them

    def boot(self, reason: str) -> object:
        return call.BootNotification(charge_point_model=MODEL, charge_point_vendor=VENDOR)

    def heartbeat(self) -> object:
        return call.Heartbeat()

    def authorize(self, id_tag: str) -> object:
        return call.Authorize(id_tag)

    def tag_info(self, reply: Any) -> dict[str, Any]:
        return dict(reply.id_tag_info)

    def station_statuses(self) -> list[StatusReport]:
        code = self._state.fault_code
        return [self._status(0, Status.FAULTED if code else Status.AVAILABLE, code, self._clock.now_s())]

    def statuses(self, connector: Connector) -> list[StatusReport]:
        code = connector.fault_code or ("EVCommunicationError" if connector.faulted else None)
        return [self._status(connector.number, connector.status, code, connector.time_s)]

    def fault_event(self, number: int, code: str, cleared: bool) -> None:
        return None

    def security_event(self, type: str) -> object:
        return call.SecurityEventNotification(type, to_timestamp(self._clock, self._clock.now_s()), None)

    def reservation_ended(self, id: int, why: str) -> None:
        return None

    def meter_values(self, connector: Connector) -> object | None:
        if not self._meter.reports:
            return None
        running_id = connector.transaction.id if connector.transaction else None
        values = self._meter_value(self._meter.triggered(connector))
        return call.MeterValues(connector.number, values, None if running_id is None else int(running_id))

    def started(self, connector: Connector, transaction: Transaction) -> Message:
        timestamp = to_timestamp(self._clock, transaction.started_s)
        self._signed_begins[connector.number] = self._signed(connector, transaction, BEGIN, timestamp)
        start = call.StartTransaction(
            connector.number,
            transaction.id_tag,
            self._meter.register_wh(connector),
            timestamp,
            transaction.reservation_id,
        )
        return Message(Kind.TRANSACTION, lambda: start)

    def note_start_reply(self, transaction: Transaction, reply: Any) -> None:
        transaction.id = reply.transaction_id

    def note_start_lost(self, transaction: Transaction) -> None:
        self._lost_starts += 1
        transaction.id = FORMER_SYSTEMS_IDS + self._lost_starts

    def state_changed(self, connector: Connector, transaction: Transaction) -> None:
        return None

    def sample(self, connector: Connector, transaction: Transaction, sample: Sample) -> Message:
        values = self._meter_value(sample)
        return Message(Kind.SAMPLE, lambda: call.MeterValues(connector.number, values, _id(transaction)))

    def stopped(self, connector: Connector, transaction: Transaction, reason: StopReason) -> Message:
        meter_wh, timestamp = self._meter.register_wh(connector), to_timestamp(self._clock, connector.time_s)
        signed = self._signed_begins.pop(connector.number, []) + self._signed(
            connector, transaction, END, timestamp
        )
        return Message(
            Kind.TRANSACTION,
            lambda: call.StopTransaction(
                meter_wh, timestamp, _id(transaction), reason=REASONS[reason], transaction_data=signed or None
            ),
        )

    def _signed(
        self, connector: Connector, transaction: Transaction, context: str, timestamp: str
    ) -> list[Any]:
        if not (signed := self._meter.signed(connector, transaction.id_tag, context, timestamp)):
            return []
        value = {"value": json.dumps(signed), "format": "SignedData", "context": context}
        return [{"timestamp": timestamp, "sampled_value": [value]}]

    def _status(self, number: int, status: Status, code: str | None, at_s: float) -> StatusReport:
        vendor_code = None if code in ERROR_CODES else code
        payload = call.StatusNotification(
            number,
            ChargePointErrorCode("OtherError" if vendor_code else code or "NoError"),
            ChargePointStatus(status),
            to_timestamp(self._clock, at_s),
            vendor_error_code=vendor_code,
        )
        return StatusReport((number, 1), f"{status} {code}", payload)

    def _meter_value(self, sample: Sample) -> list[Any]:
        context = sample.context
        samples = [
            {"value": str(value), "measurand": measurand, "unit": unit, "phase": phase, "context": context}
            for measurand, value, unit, phase in sample.readings
        ]
        return [{"timestamp": to_timestamp(self._clock, sample.at_s), "sampled_value": samples}]
