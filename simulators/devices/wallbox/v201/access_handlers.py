"""Answers an OCPP 2.0.1 central system's calls about tags, reservations and the cable's lock."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from typing import Any

from ocpp.routing import on
from ocpp.v201 import call_result, enums
from ocpp.v201.enums import Action

from simulators.devices.wallbox.access.tags import read_verdict
from simulators.devices.wallbox.commands import Commands
from simulators.devices.wallbox.connector import Reservation
from simulators.devices.wallbox.link import Link
from simulators.devices.wallbox.profile_payloads import Payload
from simulators.devices.wallbox.timestamps import read_date
from simulators.devices.wallbox.v201.messages import car_plug
from simulators.devices.wallbox.v201.variable_handlers import refuse_too_many


class AccessHandlers201:
    _commands: Commands
    _link: Link

    @on(Action.unlock_connector)
    def on_unlock_connector(self, evse_id: int, connector_id: int, **_: Any) -> object:
        connector, plug = self._commands.hardware.connectors.get(evse_id), car_plug(self._commands.faults)
        if connector is None or not 1 <= connector_id <= plug:
            status = "UnknownConnector"
        elif connector_id != plug:
            status = "UnlockFailed"
        else:
            status = "OngoingAuthorizedTransaction" if connector.transaction else "Unlocked"
        return call_result.UnlockConnector(enums.UnlockStatusEnumType(status))

    @on(Action.get_local_list_version)
    def on_get_local_list_version(self, **_: Any) -> object:
        return call_result.GetLocalListVersion(self._commands.tags.list_version)

    @on(Action.send_local_list)
    def on_send_local_list(
        self,
        version_number: int,
        update_type: str,
        local_authorization_list: list[Payload] | None = None,
        **_: Any,
    ) -> object:
        entries = [
            (e["id_token"]["id_token"], read_verdict(e["id_token_info"]) if "id_token_info" in e else None)
            for e in local_authorization_list or []
        ]
        refuse_too_many(entries, self._commands.faults)
        status = self._commands.tags.update_list(version_number, update_type == "Full", entries)
        return call_result.SendLocalList(enums.SendLocalListStatusEnumType(status))

    @on(Action.clear_cache)
    def on_clear_cache(self, **_: Any) -> object:
        self._commands.tags.clear_cache()
        return call_result.ClearCache(enums.ClearCacheStatusEnumType.accepted)

    @on(Action.reserve_now)
    def on_reserve_now(
        self,
        id: int,
        expiry_date_time: str,
        id_token: Payload,
        evse_id: int | None = None,
        group_id_token: Payload | None = None,
        **_: Any,
    ) -> object:
        parent = group_id_token["id_token"] if group_id_token else None
        try:
            reservation = Reservation(id, id_token["id_token"], parent, read_date(expiry_date_time))
        except ValueError:
            return call_result.ReserveNow(enums.ReserveNowStatusEnumType.rejected)
        status = self._commands.reservations.reserve(evse_id, reservation)
        self._link.after_reply(self._commands.hardware.refresh)
        return call_result.ReserveNow(enums.ReserveNowStatusEnumType(status))

    @on(Action.cancel_reservation)
    def on_cancel_reservation(self, reservation_id: int, **_: Any) -> object:
        status = "Accepted" if self._commands.reservations.cancel(reservation_id) else "Rejected"
        self._link.after_reply(self._commands.hardware.refresh)
        return call_result.CancelReservation(enums.CancelReservationStatusEnumType(status))
