"""Answers an OCPP 2.0.1 central system's calls about the device model."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from collections.abc import Sized
from functools import partial
from typing import Any

from ocpp.exceptions import OccurrenceConstraintViolationError
from ocpp.routing import on
from ocpp.v201 import call, call_result, enums
from ocpp.v201.enums import Action

from simulators.devices.wallbox.commands import Commands
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.link import Link
from simulators.devices.wallbox.outbox import Kind, Message
from simulators.devices.wallbox.profile_payloads import Payload
from simulators.devices.wallbox.settings import Key, keys_201
from simulators.devices.wallbox.timestamps import to_timestamp


def refuse_too_many(items: Sized, faults: Faults) -> None:
    if 0 < faults.most_keys_per_message < len(items):
        raise OccurrenceConstraintViolationError(f"ItemsPerMessage is {faults.most_keys_per_message}")


def _look_up(request: Payload, faults: Faults) -> tuple[Key | None, Payload]:
    """The key that one item of a request names, and the start of the result for it."""
    component, variable = request["component"], request["variable"]
    name = variable["name"] + (f".{variable['instance']}" if "instance" in variable else "")
    # Names in the device model are case-insensitive.
    components = {own.lower(): keys for own, keys in keys_201(faults).items()}
    keys = {own.lower(): key for own, key in components.get(component["name"].lower(), {}).items()}
    key = None
    if not keys:
        status = "UnknownComponent"
    elif name.lower() not in keys:
        status = "UnknownVariable"
    elif request.get("attribute_type", "Actual") != "Actual":
        status = "NotSupportedAttributeType"
    else:
        key, status = keys[name.lower()], "Accepted"
    echo = {"component": component, "variable": variable, "attribute_type": request.get("attribute_type")}
    return key, {"attribute_status": status, **echo}


class VariableHandlers201:
    _commands: Commands
    _link: Link

    @on(Action.get_variables)
    def on_get_variables(self, get_variable_data: list[Payload], **_: Any) -> object:
        refuse_too_many(get_variable_data, self._commands.faults)
        results: list[Any] = []
        for request in get_variable_data:
            key, result = _look_up(request, self._commands.faults)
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
            for component, keys in keys_201(self._commands.faults).items()
            for variable, key in keys.items()
        ]
        clock = self._commands.hardware.clock
        now = to_timestamp(clock, clock.now_s())
        report = Message(Kind.REQUESTED, lambda: call.NotifyReport(request_id, now, 0, data))
        self._link.after_reply(partial(self._commands.outbox.put, report))
        return call_result.GetBaseReport(enums.GenericDeviceModelStatusEnumType.accepted)

    @on(Action.set_variables)
    def on_set_variables(self, set_variable_data: list[Payload], **_: Any) -> object:
        refuse_too_many(set_variable_data, self._commands.faults)
        results: list[Any] = []
        for request in set_variable_data:
            key, result = _look_up(request, self._commands.faults)
            if key and not key.write(
                self._commands.settings, self._commands.faults, request["attribute_value"]
            ):
                result["attribute_status"] = "Rejected"
            elif key and key.needs_reboot(self._commands.faults):
                result["attribute_status"] = "RebootRequired"
            results.append(result)
        return call_result.SetVariables(results)
