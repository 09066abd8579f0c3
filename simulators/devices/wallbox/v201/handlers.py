"""Answers the calls of an OCPP 2.0.1 central system."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from functools import partial
from typing import Any

from ocpp.routing import on
from ocpp.v201 import ChargePoint, call, call_result, enums
from ocpp.v201.enums import Action

from simulators.devices.wallbox.commands import TRIGGERS, Commands, data_transfer_status
from simulators.devices.wallbox.dialect import StopReason
from simulators.devices.wallbox.link import OCPP_LOG, Link
from simulators.devices.wallbox.outbox import Kind, Message
from simulators.devices.wallbox.profile_payloads import PURPOSES, Payload, composite_schedule, read_profile
from simulators.devices.wallbox.profiles import Profile, Purpose
from simulators.devices.wallbox.sessions import StartRequest
from simulators.devices.wallbox.timestamps import to_timestamp
from simulators.devices.wallbox.v201.access_handlers import AccessHandlers201
from simulators.devices.wallbox.v201.variable_handlers import VariableHandlers201

SOURCE = enums.ChargingLimitSourceEnumType.cso  # all its profiles come from the central system


def _rejection(result: Any, error: ValueError) -> object:
    return result(
        status="Rejected", status_info={"reason_code": "InvalidValue", "additional_info": str(error)[:512]}
    )


def _meets(profile: Payload, criteria: Payload) -> bool:
    return (
        all(
            criteria.get(name) in (None, profile[name])
            for name in ("charging_profile_purpose", "stack_level")
        )
        and profile["id"] in criteria.get("charging_profile_id", [profile["id"]])
        and SOURCE in criteria.get("charging_limit_source", [SOURCE])
    )


class Handlers201(AccessHandlers201, VariableHandlers201, ChargePoint):
    """Every call may carry `customData`, hence the `**_`."""

    def __init__(self, box_id: str, commands: Commands, link: Link) -> None:
        super().__init__(box_id, link, logger=OCPP_LOG)  # type: ignore[no-untyped-call]
        self._commands = commands
        self._hardware = commands.hardware
        self._link = link

    @on(Action.set_charging_profile)
    def on_set_charging_profile(self, evse_id: int, charging_profile: Payload, **_: Any) -> object:
        try:
            profile = self._read_profile(evse_id, charging_profile)
            if profile.purpose is Purpose.TX and "transaction_id" not in charging_profile:
                raise ValueError("a TxProfile must name its transaction")
            self._commands.set_profile(profile, charging_profile.get("transaction_id"))
        except ValueError as error:
            return _rejection(call_result.SetChargingProfile, error)
        return call_result.SetChargingProfile(enums.ChargingProfileStatusEnumType.accepted)

    @on(Action.clear_charging_profile)
    def on_clear_charging_profile(
        self,
        charging_profile_id: int | None = None,
        charging_profile_criteria: Payload | None = None,
        **_: Any,
    ) -> object:
        criteria = charging_profile_criteria or {}
        purpose = criteria.get("charging_profile_purpose", "")
        cleared = purpose != "ChargingStationExternalConstraints" and self._commands.clear_profiles(
            charging_profile_id, criteria.get("evse_id"), PURPOSES.get(purpose), criteria.get("stack_level")
        )
        return call_result.ClearChargingProfile(
            enums.ClearChargingProfileStatusEnumType("Accepted" if cleared else "Unknown")
        )

    @on(Action.get_charging_profiles)
    def on_get_charging_profiles(
        self, request_id: int, charging_profile: Payload, evse_id: int | None = None, **_: Any
    ) -> object:
        by_evse: dict[int, list[Any]] = {}
        for profile in self._hardware.profiles.profiles:
            if evse_id in (None, profile.connector) and _meets(profile.as_sent, charging_profile):
                by_evse.setdefault(profile.connector, []).append(profile.as_sent)
        for evse, profiles in sorted(by_evse.items()):
            report = partial(
                call.ReportChargingProfiles, request_id, SOURCE, profiles, evse, evse < max(by_evse)
            )
            self._link.after_reply(partial(self._commands.outbox.put, Message(Kind.REQUESTED, report)))
        status = enums.GetChargingProfileStatusEnumType("Accepted" if by_evse else "NoProfiles")
        return call_result.GetChargingProfiles(status)

    @on(Action.get_composite_schedule)
    def on_get_composite_schedule(
        self, evse_id: int, duration: int, charging_rate_unit: str | None = None, **_: Any
    ) -> object:
        if not self._commands.knows(evse_id):
            return call_result.GetCompositeSchedule(enums.GenericStatusEnumType.rejected)
        self._commands.hang_if_prone(evse_id, duration)
        schedule: Any = composite_schedule(self._hardware, evse_id, duration, charging_rate_unit)
        start = to_timestamp(self._hardware.clock, self._hardware.clock.now_s())
        schedule |= {"evse_id": evse_id, "schedule_start": start}
        return call_result.GetCompositeSchedule(enums.GenericStatusEnumType.accepted, schedule=schedule)

    @on(Action.trigger_message)
    def on_trigger_message(self, requested_message: str, evse: Payload | None = None, **_: Any) -> object:
        if requested_message not in TRIGGERS:
            return call_result.TriggerMessage(enums.TriggerMessageStatusEnumType.not_implemented)
        number = (evse["id"] or None) if evse else None
        try:
            if requested_message == "BootNotification" and self._hardware.state.boot_accepted:
                raise ValueError("the boot was already accepted")  # unlike 1.6, this version forbids a repeat
            self._link.after_reply(self._commands.trigger(requested_message, number))
        except ValueError as error:
            return _rejection(call_result.TriggerMessage, error)
        return call_result.TriggerMessage(enums.TriggerMessageStatusEnumType.accepted)

    @on(Action.request_start_transaction)
    def on_request_start(
        self,
        id_token: Payload,
        remote_start_id: int,
        evse_id: int | None = None,
        charging_profile: Payload | None = None,
        group_id_token: Payload | None = None,
        **_: Any,
    ) -> object:
        parent = group_id_token["id_token"] if group_id_token else None
        try:
            profile = self._read_profile(evse_id or 1, charging_profile) if charging_profile else None
            request = StartRequest(id_token["id_token"], remote_start_id, profile, parent)
            self._link.after_reply(self._commands.start(evse_id, request))
        except ValueError as error:
            return _rejection(call_result.RequestStartTransaction, error)
        return call_result.RequestStartTransaction(enums.RequestStartStopStatusEnumType.accepted)

    @on(Action.request_stop_transaction)
    def on_request_stop(self, transaction_id: str, **_: Any) -> object:
        try:
            self._link.after_reply(self._commands.stop(transaction_id))
        except ValueError as error:
            return _rejection(call_result.RequestStopTransaction, error)
        return call_result.RequestStopTransaction(enums.RequestStartStopStatusEnumType.accepted)

    @on(Action.get_transaction_status)
    def on_get_transaction_status(self, transaction_id: str | None = None, **_: Any) -> object:
        queued_ids = self._commands.outbox.transaction_ids()
        if transaction_id is None:
            return call_result.GetTransactionStatus(bool(queued_ids))
        running_ids = [c.transaction.id for c in self._hardware.connectors.values() if c.transaction]
        return call_result.GetTransactionStatus(transaction_id in queued_ids, transaction_id in running_ids)

    @on(Action.data_transfer)
    def on_data_transfer(
        self, vendor_id: str, message_id: str | None = None, data: Any = None, **_: Any
    ) -> object:
        status = enums.DataTransferStatusEnumType(data_transfer_status(vendor_id, message_id))
        return call_result.DataTransfer(status, data=data if status == "Accepted" else None)

    @on(Action.reset)
    def on_reset(self, type: str, evse_id: int | None = None, **_: Any) -> object:
        if evse_id:
            return _rejection(call_result.Reset, ValueError("only the whole station can be reset"))
        if type == "OnIdle" and self._commands.power.postpone_reset():
            return call_result.Reset(enums.ResetStatusEnumType.scheduled)
        self._link.after_reply(partial(self._commands.power.reset, StopReason.HARD_RESET))
        return call_result.Reset(enums.ResetStatusEnumType.accepted)

    def _read_profile(self, evse_id: int, profile: Payload) -> Profile:
        schedule, *alternatives = profile["charging_schedule"]
        if alternatives:
            raise ValueError("a choice of schedules needs ISO 15118")
        relative = profile["charging_profile_kind"] == "Relative"
        if relative == ("start_schedule" in schedule):
            raise ValueError("startSchedule is required, except in a relative profile, which has none")
        if relative and profile["charging_profile_purpose"] == "ChargingStationMaxProfile":
            raise ValueError("a station maximum cannot be relative")
        return read_profile(self._hardware, evse_id, profile["id"], profile, schedule)
