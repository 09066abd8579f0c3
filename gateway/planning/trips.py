"""A trip's travel time and utility, by the energy in the battery at departure (Fridgen et al. 2021, 2.2)."""

import math

from gateway.site.model import ControlSettings
from gateway.values.need import Trip

ROUNDING_WH = 0.01


def trip_of(
    control: ControlSettings,
    trip_km: float,
    battery_kwh: float,
    initial_kwh: float,
    kwh_per_100km: float | None = None,
    fast_charge_kw: float | None = None,
    detour_min: float | None = None,
) -> Trip:
    """What is not given comes from the site file."""
    usual = control.trips
    return Trip(
        1000 * battery_kwh,
        1000 * min(initial_kwh, battery_kwh),
        10 * trip_km * (kwh_per_100km or control.kwh_per_100km),
        3600 * trip_km / usual.speed_kmh,
        1000 * (fast_charge_kw or usual.fast_charge_kw),
        60 * (usual.detour_min if detour_min is None else detour_min),
        usual.efficiency,
    )


def stops(trip: Trip, stored_wh: float) -> int:
    return math.ceil(max(trip.trip_wh - stored_wh - ROUNDING_WH, 0.0) / trip.battery_wh)


def travel_time_s(trip: Trip, stored_wh: float) -> float:
    missing_wh = max(trip.trip_wh - stored_wh, 0.0)
    return trip.drive_s + stops(trip, stored_wh) * trip.detour_s + 3600 * missing_wh / trip.fast_charge_w


def target_wh(trip: Trip, reachable_wh: float) -> float:
    """The most that is of use and possible. `reachable_wh` is what the wallbox could give in the whole stay."""
    return max(
        min(trip.trip_wh, trip.battery_wh, trip.initial_wh + trip.efficiency * reachable_wh), trip.initial_wh
    )


def lost_s(trip: Trip, stored_wh: float, reachable_wh: float) -> float:
    """Travel time that more current would have saved."""
    return max(travel_time_s(trip, stored_wh) - travel_time_s(trip, target_wh(trip, reachable_wh)), 0.0)


def utility(trip: Trip, stored_wh: float, reachable_wh: float) -> float:
    return 1 - lost_s(trip, stored_wh, reachable_wh) / (travel_time_s(trip, trip.initial_wh) or 1)


def stored_wh(trip: Trip, delivered_wh: float) -> float:
    return min(trip.initial_wh + trip.efficiency * delivered_wh, trip.battery_wh)
