"""What a driver wants from a visit."""

from msgspec import Struct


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
