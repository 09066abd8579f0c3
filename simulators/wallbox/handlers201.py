"""Answers the calls of an OCPP 2.0.1 central system."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from functools import partial
from typing import Any

from ocpp.routing import on
from ocpp.v201 import ChargePoint, call, call_result, enums
from ocpp.v201.enums import Action

from simulators.wallbox.commands import TRIGGERS, Commands
from simulators.wallbox.dialect import StopReason
from simulators.wallbox.link import OCPP_LOG, Link
from simulators.wallbox.outbox import Kind, Message
from simulators.wallbox.profile_payloads import PURPOSES, Payload, composite_schedule, read_profile
from simulators.wallbox.profiles import Profile, Purpose
from simulators.wallbox.sessions import StartRequest
from simulators.wallbox.settings import KEYS_201, Key
from simulators.wallbox.timestamps import to_timestamp

# Names in the device model are case-insensitive.
_KEYS = {
    component.lower(): {variable.lower(): key for variable, key in keys.items()}
    for component, keys in KEYS_201.items()
}


def _rejection(result: Any, error: ValueError) -> object:
    return result(
        status="Rejected", status_info={"reason_code": "InvalidValue", "additional_info": str(error)[:512]}
    )


def _look_up(request: Payload) -> tuple[Key | None, Payload]:
    """The key that one item of a request names, and the start of the result for it."""
    component, variable = request["component"], request["variable"]
    name = variable["name"] + (f".{variable['instance']}" if "instance" in variable else "")
    keys = _KEYS.get(component["name"].lower())
    key = None
    if keys is None:
        status = "UnknownComponent"
    elif name.lower() not in keys:
        status = "UnknownVariable"
    elif request.get("attribute_type", "Actual") != "Actual":
        status = "NotSupportedAttributeType"
    else:
        key, status = keys[name.lower()], "Accepted"
    echo = {"component": component, "variable": variable, "attribute_type": request.get("attribute_type")}
    return key, {"attribute_status": status, **echo}


class Handlers201(ChargePoint):
    """Every call may carry `customData`, hence the `**_`."""

    def __init__(self, box_id: str, commands: Commands, link: Link) -> None:
        super().__init__(box_id, link, logger=OCPP_LOG)  # type: ignore[no-untyped-call]
        self._commands = commands
        self._hardware = commands.hardware
        self._link = link

    @on(Action.get_variables)
    def on_get_variables(self, get_variable_data: list[Payload], **_: Any) -> object:
        results: list[Any] = []
        for key, result in map(_look_up, get_variable_data):
            results.append({**result, "attribute_value": key.read(self._commands.settings) if key else None})
        return call_result.GetVariables(results)

    @on(Action.get_base_report)
    def on_get_base_report(self, request_id: int, **_: Any) -> object:
        data: list[Any] = [
            {
                "component": {"name": component},
                "variable": dict(zip(("name", "instance"), variable.split("."), strict=False)),
                "variable_attribute": [{"value": key.read(self._commands.settings)}],
            }
            for component, keys in KEYS_201.items()
            for variable, key in keys.items()
        ]
        now = to_timestamp(self._hardware.clock, self._hardware.clock.now_s())
        report = Message(Kind.REQUESTED, lambda: call.NotifyReport(request_id, now, 0, data))
        self._link.after_reply(partial(self._commands.outbox.put, report))
        return call_result.GetBaseReport(enums.GenericDeviceModelStatusEnumType.accepted)

    @on(Action.set_variables)
    def on_set_variables(self, set_variable_data: list[Payload], **_: Any) -> object:
        results: list[Any] = []
        for request in set_variable_data:
            key, result = _look_up(request)
            if key and not key.write(self._commands.settings, request["attribute_value"]):
                result["attribute_status"] = "Rejected"
            elif key and key.needs_reboot(self._commands.faults):
                result["attribute_status"] = "RebootRequired"
            results.append(result)
        return call_result.SetVariables(results)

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
        **_: Any,
    ) -> object:
        try:
            profile = self._read_profile(evse_id or 1, charging_profile) if charging_profile else None
            request = StartRequest(id_token["id_token"], remote_start_id, profile)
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
