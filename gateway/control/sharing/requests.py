"""What a car still needs, by its driver's word or else by the site's default."""

from gateway.control.estimate.booking import Car
from gateway.control.plan_advice import Advice
from gateway.control.sharing.policies import Request
from gateway.site.model import SiteFile
from gateway.site.section import MIN_CURRENT_A

# A car that outlasts the assumption shows that it was wrong, so this share of it always remains.
LEAST_ASSUMED_SHARE = 0.25
# A mere guess must not make slow cars look urgent. One single-phase car would then fill its phase, hold back
# the three-phase cars, and leave the other two phases idle.
TYPICAL_POWER_W = 11_000.0


def request_of(car: Car, file: SiteFile, now_s: float, advice: Advice | None = None) -> Request:
    visit, need, assumed = car.visit, car.visit.need, file.control.default_need
    stayed_s, max_a = now_s - visit.arrived_s, max(car.top_a, MIN_CURRENT_A)
    offer_a = visit.limit.offer_a
    wanted_wh = need.energy_wh if need else assumed.energy_kwh * 1000
    missing_wh = max(wanted_wh - visit.delivered_wh, 0.0)
    if need and now_s < need.departure_s:
        power_w = file.voltage_v * max(sum(car.booking_a[car.top_a]), MIN_CURRENT_A)
        return Request(
            missing_wh,
            need.departure_s - now_s,
            power_w,
            stayed_s,
            offer_a,
            max_a,
            wanted_wh,
            need.battery_wh,
            car.phase_count,
            is_guess=False,
            planned_a=advice.planned_a(str(car.connector.id), visit.key, need, now_s) if advice else None,
        )
    least_wh, stay_s = LEAST_ASSUMED_SHARE * assumed.energy_kwh * 1000, assumed.stay_h * 3600
    # A car that is past its departure keeps a claim, but an overdue need must not stay the most urgent.
    guess_wh = max(assumed.energy_kwh * 1000 - visit.delivered_wh, least_wh)
    remaining_stay_s = max(stay_s - stayed_s, LEAST_ASSUMED_SHARE * stay_s)
    missing_wh = min(guess_wh, missing_wh) if need else guess_wh
    return Request(
        missing_wh,
        remaining_stay_s,
        TYPICAL_POWER_W,
        stayed_s,
        offer_a,
        max_a,
        wanted_wh,
        phases=car.phase_count,
    )
