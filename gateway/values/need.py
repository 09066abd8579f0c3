"""What a driver wants from a visit, and on whose word."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from msgspec import Struct

LONGEST_STAY = timedelta(days=366)


class Trip(Struct, frozen=True, gc=False):
    """The drive that follows the visit. Its energies are those in the battery."""

    battery_wh: float
    initial_wh: float  # on arrival
    trip_wh: float
    drive_s: float
    fast_charge_w: float
    detour_s: float  # to a fast charger and back
    efficiency: float = 1.0  # from the socket into the battery


class Need(Struct, frozen=True, gc=False):
    energy_wh: float  # at the socket, for the whole visit
    departure_s: float
    battery_wh: float | None = None
    is_predicted: bool = False
    trip: Trip | None = None


class NeedSource(StrEnum):
    """The most trusted first."""

    DRIVER = "driver"
    CAR = "car"
    TAG = "tag"
    HISTORY = "history"

    @property
    def is_stated(self) -> bool:
        """For this very visit."""
        return self in (NeedSource.DRIVER, NeedSource.CAR)

    def outranks(self, other: "NeedSource") -> bool:
        order = list(NeedSource)
        return order.index(self) < order.index(other)


@dataclass(frozen=True, slots=True)
class DeclaredNeed:
    energy_wh: float  # for the whole session
    departure: datetime
    source: NeedSource = NeedSource.DRIVER
    trip: Trip | None = None

    def for_control(self, now_s: float, now: datetime) -> Need:
        departure_s = now_s + (self.departure - now).total_seconds()
        battery_wh = self.trip.battery_wh if self.trip else None
        return Need(self.energy_wh, departure_s, battery_wh, self.source is NeedSource.HISTORY, self.trip)
