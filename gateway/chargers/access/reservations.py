"""The reservations that one charger has accepted. It holds the connectors itself; we let the tags in."""

from datetime import datetime

from msgspec import Struct

from gateway.ports.clock import Clock

# A connector has at most one, so its number gives the id: a new one then replaces the old, and one that
# was never confirmed can still be cancelled. The offset keeps clear of the ids that a backend counts up.
FIRST_ID = 2_000_000_000


class Reservation(Struct, frozen=True):
    id_tag: str
    expires: datetime


def reservation_id(connector: int) -> int:
    return FIRST_ID + connector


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
