"""Answers an OCPP 1.6 central system's calls about tags, reservations and the cable's lock."""

# The routing decorator of the ocpp package has no types.
# mypy: allow-untyped-decorators

from functools import partial

from ocpp.routing import on
from ocpp.v16 import call_result, enums
from ocpp.v16.enums import Action

from simulators.devices.wallbox.access.tags import read_verdict
from simulators.devices.wallbox.commands import Commands
from simulators.devices.wallbox.connector import Reservation
from simulators.devices.wallbox.dialect import StopReason
from simulators.devices.wallbox.link import Link
from simulators.devices.wallbox.profile_payloads import Payload
from simulators.devices.wallbox.timestamps import read_date


class AccessHandlers16:
    _commands: Commands
    _link: Link

    @on(Action.unlock_connector)
    def on_unlock_connector(self, connector_id: int) -> object:
        connector = self._commands.hardware.connectors.get(connector_id)
        if connector is None:
            return call_result.UnlockConnector(enums.UnlockStatus.not_supported)
        self._link.after_reply(partial(self._commands.sessions.stop, connector, StopReason.UNLOCKED))
        return call_result.UnlockConnector(enums.UnlockStatus.unlocked)

    @on(Action.get_local_list_version)
    def on_get_local_list_version(self) -> object:
        tags = self._commands.tags
        return call_result.GetLocalListVersion(tags.list_version if tags.listed else 0)

    @on(Action.send_local_list)
    def on_send_local_list(
        self, list_version: int, update_type: str, local_authorization_list: list[Payload] | None = None
    ) -> object:
        entries = [
            (entry["id_tag"], read_verdict(entry["id_tag_info"]) if "id_tag_info" in entry else None)
            for entry in local_authorization_list or []
        ]
        status = self._commands.tags.update_list(list_version, update_type == "Full", entries)
        return call_result.SendLocalList(enums.UpdateStatus(status))

    @on(Action.clear_cache)
    def on_clear_cache(self) -> object:
        self._commands.tags.clear_cache()
        return call_result.ClearCache(enums.ClearCacheStatus.accepted)

    @on(Action.reserve_now)
    def on_reserve_now(
        self,
        connector_id: int,
        expiry_date: str,
        id_tag: str,
        reservation_id: int,
        parent_id_tag: str | None = None,
    ) -> object:
        try:
            reservation = Reservation(reservation_id, id_tag, parent_id_tag, read_date(expiry_date))
        except ValueError:
            return call_result.ReserveNow(enums.ReservationStatus.rejected)
        status = self._commands.reservations.reserve(connector_id, reservation)
        self._link.after_reply(self._commands.hardware.refresh)
        return call_result.ReserveNow(enums.ReservationStatus(status))

    @on(Action.cancel_reservation)
    def on_cancel_reservation(self, reservation_id: int) -> object:
        status = "Accepted" if self._commands.reservations.cancel(reservation_id) else "Rejected"
        self._link.after_reply(self._commands.hardware.refresh)
        return call_result.CancelReservation(enums.CancelReservationStatus(status))
