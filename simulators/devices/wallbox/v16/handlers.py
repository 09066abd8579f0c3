"""Answers the calls of an OCPP 1.6 central system."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from functools import partial

from ocpp.exceptions import OccurenceConstraintViolationError
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result
from ocpp.v16.enums import (
    Action,
    ChargingProfileStatus,
    ClearChargingProfileStatus,
    ConfigurationStatus,
    DataTransferStatus,
    GetCompositeScheduleStatus,
    RemoteStartStopStatus,
    ResetStatus,
    TriggerMessageStatus,
)

from simulators.devices.wallbox.commands import TRIGGERS, Commands, data_transfer_status
from simulators.devices.wallbox.dialect import StopReason
from simulators.devices.wallbox.link import OCPP_LOG, Link
from simulators.devices.wallbox.profile_payloads import PURPOSES, Payload, composite_schedule, read_profile
from simulators.devices.wallbox.profiles import Profile
from simulators.devices.wallbox.sessions import StartRequest
from simulators.devices.wallbox.settings import Key, keys_16
from simulators.devices.wallbox.timestamps import to_timestamp
from simulators.devices.wallbox.v16.access_handlers import AccessHandlers16


class Handlers16(AccessHandlers16, ChargePoint):
    def __init__(self, box_id: str, commands: Commands, link: Link) -> None:
        super().__init__(box_id, link, logger=OCPP_LOG)  # type: ignore[no-untyped-call]
        self._commands = commands
        self._hardware = commands.hardware
        self._link = link

    @property
    def _keys(self) -> dict[str, Key]:
        return keys_16(len(self._hardware.connectors), self._commands.faults)

    @property
    def _key_names(self) -> dict[str, str]:
        return {name.lower(): name for name in self._keys}  # keys are case-insensitive

    @on(Action.get_configuration)
    def on_get_configuration(self, key: list[str] | None = None) -> object:
        most = self._commands.faults.most_keys_per_message
        if key and 0 < most < len(key):
            raise OccurenceConstraintViolationError(f"GetConfigurationMaxKeys is {most}")
        keys, key_names = self._keys, self._key_names
        names = key or list(keys)
        known = [key_names[name.lower()] for name in names if name.lower() in key_names]
        entries = [
            {
                "key": name,
                "readonly": keys[name].attribute is None,
                "value": keys[name].read(self._commands.settings),
            }
            for name in known
        ]
        unknown = [name for name in names if name.lower() not in key_names]
        return call_result.GetConfiguration(entries, unknown or None)

    @on(Action.change_configuration)
    def on_change_configuration(self, key: str, value: str) -> object:
        name = self._key_names.get(key.lower())
        if name is None:
            return call_result.ChangeConfiguration(ConfigurationStatus.not_supported)
        if not self._keys[name].write(self._commands.settings, self._commands.faults, value):
            return call_result.ChangeConfiguration(ConfigurationStatus.rejected)
        if self._keys[name].needs_reboot(self._commands.faults):
            return call_result.ChangeConfiguration(ConfigurationStatus.reboot_required)
        return call_result.ChangeConfiguration(ConfigurationStatus.accepted)

    @on(Action.set_charging_profile)
    def on_set_charging_profile(self, connector_id: int, cs_charging_profiles: Payload) -> object:
        try:
            profile = self._read_profile(connector_id, cs_charging_profiles)
            self._commands.set_profile(profile, cs_charging_profiles.get("transaction_id"))
        except ValueError:
            return call_result.SetChargingProfile(ChargingProfileStatus.rejected)
        return call_result.SetChargingProfile(ChargingProfileStatus.accepted)

    @on(Action.clear_charging_profile)
    def on_clear_charging_profile(
        self,
        id: int | None = None,
        connector_id: int | None = None,
        charging_profile_purpose: str = "",
        stack_level: int | None = None,
    ) -> object:
        if self._commands.clear_profiles(
            id, connector_id, PURPOSES.get(charging_profile_purpose), stack_level
        ):
            return call_result.ClearChargingProfile(ClearChargingProfileStatus.accepted)
        return call_result.ClearChargingProfile(ClearChargingProfileStatus.unknown)

    @on(Action.get_composite_schedule)
    def on_get_composite_schedule(
        self, connector_id: int, duration: int, charging_rate_unit: str | None = None
    ) -> object:
        if not self._commands.knows(connector_id):
            return call_result.GetCompositeSchedule(GetCompositeScheduleStatus.rejected)
        self._commands.hang_if_prone(connector_id, duration)
        start = to_timestamp(self._hardware.clock, self._hardware.clock.now_s())
        schedule = composite_schedule(self._hardware, connector_id, duration, charging_rate_unit)
        return call_result.GetCompositeSchedule(
            GetCompositeScheduleStatus.accepted, connector_id, start, schedule
        )

    @on(Action.trigger_message)
    def on_trigger_message(self, requested_message: str, connector_id: int | None = None) -> object:
        if requested_message not in TRIGGERS:
            return call_result.TriggerMessage(TriggerMessageStatus.not_implemented)
        try:
            self._link.after_reply(self._commands.trigger(requested_message, connector_id))
        except ValueError:
            return call_result.TriggerMessage(TriggerMessageStatus.rejected)
        return call_result.TriggerMessage(TriggerMessageStatus.accepted)

    @on(Action.remote_start_transaction)
    def on_remote_start(
        self, id_tag: str, connector_id: int | None = None, charging_profile: Payload | None = None
    ) -> object:
        try:
            profile = self._read_profile(connector_id or 1, charging_profile) if charging_profile else None
            self._link.after_reply(self._commands.start(connector_id, StartRequest(id_tag, profile=profile)))
        except ValueError:
            return call_result.RemoteStartTransaction(RemoteStartStopStatus.rejected)
        return call_result.RemoteStartTransaction(RemoteStartStopStatus.accepted)

    @on(Action.remote_stop_transaction)
    def on_remote_stop(self, transaction_id: int) -> object:
        try:
            self._link.after_reply(self._commands.stop(transaction_id))
        except ValueError:
            return call_result.RemoteStopTransaction(RemoteStartStopStatus.rejected)
        return call_result.RemoteStopTransaction(RemoteStartStopStatus.accepted)

    @on(Action.data_transfer)
    def on_data_transfer(
        self, vendor_id: str, message_id: str | None = None, data: str | None = None
    ) -> object:
        status = DataTransferStatus(data_transfer_status(vendor_id, message_id))
        return call_result.DataTransfer(status, data if status == "Accepted" else None)

    @on(Action.reset)
    def on_reset(self, type: str) -> object:
        reason = StopReason.HARD_RESET if type == "Hard" else StopReason.SOFT_RESET
        self._link.after_reply(partial(self._commands.power.reset, reason))
        return call_result.Reset(ResetStatus.accepted)

    def _read_profile(self, connector: int, profile: Payload) -> Profile:
        id, schedule = profile["charging_profile_id"], profile["charging_schedule"]
        return read_profile(self._hardware, connector, id, profile, schedule)
