"""The reservations that one charger has accepted. It holds the connectors itself; we let the tags in."""

from gateway.ports.charger_commands import FIRST_ID, Reservation
from gateway.ports.clock import Clock


class Reservations:
    def __init__(self, clock: Clock) -> None:
        self.accepted: dict[int, Reservation] = {}  # by connector; some may have expired
        self._clock = clock

    def on(self, connector: int) -> Reservation | None:
        reservation = self.accepted.get(connector)
        return reservation if reservation and self._clock.utc_now() < reservation.expires else None

    def are_for(self, id_tag: str) -> bool:
        standing = filter(None, map(self.on, self.accepted))
        return any(reservation.id_tag.casefold() == id_tag.casefold() for reservation in standing)

    def end(self, connector: int) -> None:
        self.accepted.pop(connector, None)

    def end_by_id(self, ended_id: int) -> None:
        self.end(ended_id - FIRST_ID)
