"""What a car still needs, by its driver's word or else by the site's default."""

from gateway.control.booking import Car
from gateway.control.policies import Request
from gateway.site.model import SiteFile
from gateway.site.section import MIN_CURRENT_A

# A car that outlasts the assumption shows that it was wrong, so this share of it always remains.
LEAST_ASSUMED_SHARE = 0.25
# A mere guess must not make slow cars look urgent. One single-phase car would then fill its phase, hold back
# the three-phase cars, and leave the other two phases idle.
TYPICAL_POWER_W = 11_000.0


def request_of(car: Car, file: SiteFile, now_s: float) -> Request:
    visit = car.visit
    need = visit.need
    if need and now_s < need.departure_s:
        max_power_w = file.voltage_v * max(sum(car.booking_a[car.top_a]), MIN_CURRENT_A)
        return Request(max(need.energy_wh - visit.delivered_wh, 0.0), need.departure_s - now_s, max_power_w)

    assumed = file.control.default_need
    energy_wh, stay_s = assumed.energy_kwh * 1000, assumed.stay_h * 3600
    missing_wh = max(energy_wh - visit.delivered_wh, LEAST_ASSUMED_SHARE * energy_wh)
    if need:
        # The car is past its departure. It keeps a claim, but an overdue need must not stay the most urgent.
        missing_wh = min(missing_wh, max(need.energy_wh - visit.delivered_wh, 0.0))
    remaining_stay_s = max(visit.arrived_s + stay_s - now_s, LEAST_ASSUMED_SHARE * stay_s)
    return Request(missing_wh, remaining_stay_s, TYPICAL_POWER_W)
