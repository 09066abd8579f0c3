"""Safety rule 2: from shares to commands. Decreases go at once, increases only into current that is free."""

from collections.abc import Mapping, Sequence

from gateway.control.decision import Cause, ConnectorDecision, Reason
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import FreeCurrent
from gateway.control.safety.leases import equals_fallback, has_leases, needs_renewal, validity_s
from gateway.control.sharing.deadband import DEADBAND_A
from gateway.control.sharing.shares import Share
from gateway.site.model import ControlSettings
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import ConnectorId
from gateway.values.limits import Command
from gateway.values.phases import NO_CURRENT, NOISE_A, Currents, larger, minus

REMIND_AFTER_S = 120.0


def sequence(
    cars: Sequence[Car],
    shares: Mapping[ConnectorId, Share],
    free: FreeCurrent,
    control: ControlSettings,
    now_s: float,
) -> dict[ConnectorId, ConnectorDecision]:
    for car in cars:
        free.take(car.connector.path, car.booked_a)
    all_leases_end = all(has_leases(car.state) and not car.state.outstays_leases for car in cars)

    decisions = {}
    # Paused cars come first, so that a raise elsewhere does not take the current freed for their start.
    for car in sorted(cars, key=lambda car: car.visit.limit.offer_a):
        share, limit = shares[car.connector.id], car.visit.limit
        reason, booked_a, command = share.reason, car.booked_a, None
        limit_a = limit.in_flight.limit_a if limit.in_flight else limit.offer_a
        takes_commands = car.state.online and car.connector.controlled
        if takes_commands and limit.in_flight is None and now_s >= limit.retry_at_s:
            wanted_a = car.state.quirks.rounded_down_a(share.limit_a)
            limit_a = _reachable_a(car, wanted_a, free) if wanted_a > limit.offer_a else wanted_a
            # A lease that has run out makes a raise of what we would take for a renewal or a cut.
            must_wait = _may_have_fallen_back(car, now_s) and not _fits(
                car, limit_a, free, car.state.default_a
            )
            if must_wait and limit_a < limit.offer_a:
                limit_a = min(limit_a, car.state.default_a)
            valid_for_s = validity_s(limit_a, car.state, control, all_leases_end=all_leases_end)
            is_due = _needs_reminder(car, now_s) or needs_renewal(
                limit, car.state, valid_for_s, control, now_s
            )
            if limit_a != limit.offer_a or (is_due and not must_wait):
                command = Command(
                    limit_a, valid_for_s, limit_a < car.state.default_a, equals_fallback(limit_a, car.state)
                )
                booked_a = larger(booked_a, _booking_a(car, limit_a))
                free.take(car.connector.path, minus(booked_a, car.booked_a))
            if limit_a < wanted_a or must_wait:
                reason = Reason(Cause.WAITING_FOR_DECREASE)
        decisions[car.connector.id] = ConnectorDecision(
            limit_a, reason, booked_a, share.planned_a, command, share.wants_reading
        )
    return decisions


def _may_have_fallen_back(car: Car, now_s: float) -> bool:
    limit, default_a = car.visit.limit, car.state.default_a
    if not limit.may_have_ended(now_s) or limit.expires_at_s is None or limit.offer_a <= default_a:
        return False
    return not (car.draw and car.draw.is_quick and max(car.draw.least_a) > default_a + NOISE_A)


def _needs_reminder(car: Car, now_s: float) -> bool:
    """A charger that ignores its limit may only have dropped it."""
    since_s, sent_at_s = car.known.ignoring_since_s, car.visit.limit.sent_at_s
    return since_s is not None and (sent_at_s < since_s or now_s >= sent_at_s + REMIND_AFTER_S)


def _booking_a(car: Car, limit_a: int) -> Currents:
    is_unbooked = car.standing is Standing.IDLE and limit_a <= MIN_CURRENT_A
    return NO_CURRENT if is_unbooked else car.booking_a[limit_a]


def _reachable_a(car: Car, wanted_a: int, free: FreeCurrent) -> int:
    """The raise that can be sent now, on the way to `wanted_a`."""
    offer_a = car.visit.limit.offer_a
    least_worthwhile_a = min(wanted_a, max(offer_a + DEADBAND_A, MIN_CURRENT_A))
    for limit_a in range(wanted_a, least_worthwhile_a - 1, -1):
        if _fits(car, limit_a, free, offer_a):
            return max(car.state.quirks.rounded_down_a(limit_a), offer_a)
    return offer_a


def _fits(car: Car, limit_a: int, free: FreeCurrent, from_a: int) -> bool:
    """It may be booked high only as a precaution, which is no room to go up into while the others overdraw."""
    path, booking_a = car.connector.path, _booking_a(car, limit_a)
    extra_a = minus(booking_a, car.booked_a)
    if free.bottleneck(path, extra_a):
        return False
    free.take(path, extra_a)
    is_overdrawn = free.is_overdrawn(path, minus(booking_a, _booking_a(car, from_a)))
    free.take(path, minus(NO_CURRENT, extra_a))
    return not is_overdrawn
