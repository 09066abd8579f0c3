"""Keeps connectors for a tag until it comes, or until a date on the wallbox's own calendar."""

import math

from simulators.devices.wallbox.connector import Connector, Reservation, Status
from simulators.devices.wallbox.dialect import Dialect
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.outbox import Kind, Message, Outbox
from simulators.devices.wallbox.waiting import Alarm


class Reservations:
    """Only for a named connector, which both versions allow."""

    def __init__(self, hardware: Hardware, outbox: Outbox, dialect: Dialect) -> None:
        self._hardware = hardware
        self._outbox = outbox
        self._dialect = dialect
        self._alarm = Alarm()
        hardware.clock.jump_watchers.append(lambda _: self._alarm.ring())
        hardware.status_watchers.append(self._drop_if_faulted)

    async def run(self) -> None:
        while True:
            await self._alarm.sleep(min(self._expire_if_due(c) for c in self._hardware.connectors.values()))

    def reserve(self, number: int | None, reservation: Reservation) -> str:
        """Replaces one with the same id. Returns the status of both versions."""
        self._hardware.catch_up()
        connector = self._hardware.connectors.get(number or 0)
        if connector is None or reservation.expires <= self._hardware.clock.utc_now():
            return "Rejected"
        if connector.status is Status.FAULTED or self._hardware.state.fault_code:
            return "Faulted"
        holder = self._holder(reservation.id)
        if connector.status is not Status.AVAILABLE and connector is not holder:
            return "Occupied"
        if holder:
            holder.reservation = None
        connector.reservation = reservation
        self._alarm.ring()
        return "Accepted"

    def cancel(self, id: int) -> bool:
        if holder := self._holder(id):
            holder.reservation = None
        return holder is not None

    def _holder(self, id: int) -> Connector | None:
        connectors = self._hardware.connectors.values()
        return next((c for c in connectors if c.reservation and c.reservation.id == id), None)

    def _expire_if_due(self, connector: Connector) -> float:
        """Returns how long its reservation has left."""
        if connector.reservation is None:
            return math.inf
        left_s = (connector.reservation.expires - self._hardware.clock.utc_now()).total_seconds()
        if left_s > 0:
            return left_s
        self._end(connector, "Expired")
        self._hardware.refresh()
        return math.inf

    def _drop_if_faulted(self, connector: Connector) -> None:
        if connector.status is Status.FAULTED:
            self._end(connector, "Removed")

    def _end(self, connector: Connector, why: str) -> None:
        reservation, connector.reservation = connector.reservation, None
        if reservation and (update := self._dialect.reservation_ended(reservation.id, why)):
            self._outbox.put(Message(Kind.EVENT, lambda: update))
