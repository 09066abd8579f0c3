"""Carries a car's latest draw forward to a meter's latest reading, through the limits and statuses in between."""

from msgspec.structs import replace

from gateway.control.estimate.booking import Car, Standing
from gateway.control.estimate.bounds import FOLLOWS_WITHIN_A, Flow
from gateway.control.estimate.evidence import limits, status
from gateway.control.estimate.learning import is_settled
from gateway.values.limits import SETTLE_S
from gateway.values.phases import DRAWING_A, NO_CURRENT, PHASES, filled, larger, on_phases, smaller


def flow_of(car: Car, metered_s: float, now_s: float) -> Flow:
    """`metered_s` is the moment that the meter's reading shows."""
    flow = _on_declared_phases(car, metered_s, now_s)
    if car.wiring_doubt:
        least_a, most_a = on_phases(min(flow.least_a), PHASES), on_phases(max(flow.most_a), PHASES)
        return replace(flow, least_a=least_a, most_a=most_a)
    return flow


def _on_declared_phases(car: Car, metered_s: float, now_s: float) -> Flow:
    draw, limit, changed_s = car.draw, car.visit.limit, status.changed_s(car.visit)
    if car.standing is Standing.UNCONTROLLED:
        return Flow(draw.least_a, car.booked_a, 0, draw.from_s) if draw else Flow(NO_CURRENT, car.booked_a, 0)
    if car.state.online and status.draws_nothing(car.known, car.visit, metered_s):
        return Flow(NO_CURRENT, NO_CURRENT, limit.offer_a)
    most_a = car.booked_a
    if now_s < limit.changed_at_s + SETTLE_S and draw and draw.at_s > metered_s:
        # The reading may show a cut that the meter has yet to see.
        most_a = larger(most_a, car.booking_a[min(limit.previous_a, len(car.booking_a) - 1)])
    if draw is None or draw.from_s < changed_s:
        return Flow(NO_CURRENT, most_a, limit.offer_a)
    is_starting = draw.busiest_a < DRAWING_A and car.visit.suspended_since_s is None
    least_a = draw.least_a
    if car.known.ignores_limit or (is_settled(draw, limit) and not is_starting):
        most_a = filled(draw.most_a, most_a)
    else:
        # It wanted at least what it drew, and has taken that or its limit since.
        lowest_a = min(limits.offers_since_a(car.known.offers, metered_s - SETTLE_S) or [0])
        gap_a = max(FOLLOWS_WITHIN_A, car.known.usual_gap_a)
        if min(lowest_a, limit.lowest_a) < draw.busiest_a + gap_a:
            least_a = smaller(least_a, on_phases(max(min(lowest_a, limit.lowest_a) - gap_a, 0.0), PHASES))
    if max(least_a) < DRAWING_A:
        return Flow(NO_CURRENT, most_a, limit.offer_a)
    return Flow(smaller(least_a, most_a), most_a, limit.offer_a, draw.from_s, is_settled(draw, limit))
