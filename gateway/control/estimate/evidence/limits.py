"""Limits sent and accepted: the most that a car may draw, on all wired phases (safety rules 2 and 4)."""

import math
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from gateway.control.estimate.bounds import FOLLOWS_WITHIN_A, Draw, busiest_a
from gateway.control.estimate.knowledge import CarKnowledge, Offers
from gateway.control.snapshot import ConnectorSnapshot
from gateway.site.model import ControlSettings
from gateway.values.limits import HOLD_UNSAFE_BELOW, SETTLE_S, LimitRecord
from gateway.values.phases import NOISE_A

REMEMBERED_S = 900.0


class MeanOffer(NamedTuple):
    """The limit that a car followed on average between two readings."""

    limit_a: float
    lag_error_a: float  # by how much the car's unknown lag may change that
    spread_a: int  # between the highest and the lowest limit in that span


def taken_in(known: CarKnowledge, state: ConnectorSnapshot, limit: LimitRecord, now_s: float) -> CarKnowledge:
    """Keeps `offers`: the limits that certainly held, without a gap, up to now."""
    is_sure = state.online and limit.unanswered_a is None and limit.still_holds(now_s)
    if not is_sure or (limit.in_flight and limit.is_unresponsive(now_s)):
        return replace(known, offers=()) if known.offers else known
    offer = (limit.changed_at_s, limit.offer_a)
    if known.offers and known.offers[-1] == offer:
        return known
    expectation = known.expectation
    if known.draw and limit.offer_a <= known.draw.busiest_a + FOLLOWS_WITHIN_A / 2:
        expectation = expectation.without_headroom()  # held back, it can speed up with no reading to show it
    return replace(
        known, offers=(*_since(known.offers, now_s - REMEMBERED_S), offer), expectation=expectation
    )


def highest_offer_a(
    state: ConnectorSnapshot, limit: LimitRecord, control: ControlSettings, now_s: float
) -> int:
    is_in_doubt = not state.online or not limit.confirmed or limit.failures > 0
    # A lease that is granted now could outlast a hold that ends soon.
    ends_soon = (
        limit.expires_at_s is not None and limit.expires_at_s - now_s < HOLD_UNSAFE_BELOW * control.lease_s
    )
    may_fall_back = (
        is_in_doubt or ends_soon or state.quirks.expiry == "watchdog"
    )  # it ends a hold like a lease
    if may_fall_back and (state.has_fallback or limit.expires_at_s is not None):
        return max(limit.highest_a, state.default_a)
    return limit.highest_a


def followed_until_a(limit: LimitRecord, draw: Draw | None, now_s: float) -> int:
    """An earlier, higher limit that the car may still follow, unless it has been measured below the new one."""
    if now_s >= limit.changed_at_s + SETTLE_S:
        return 0
    if draw and draw.from_s > limit.previous_reached_s and None not in draw.most_a:
        most_a = busiest_a(draw.most_a)
        if draw.from_s > limit.changed_at_s and most_a <= limit.offer_a + NOISE_A:
            return 0
        if limit.between and draw.from_s > limit.between[1] and most_a <= limit.between[0] + NOISE_A:
            return limit.between[0]
    return limit.previous_a


def offers_since_a(offers: Offers, since_s: float) -> list[int] | None:
    """Every limit that has held since then, in order. None if they are not all known."""
    if not offers or offers[0][0] > since_s:
        return None
    return [limit_a for _, limit_a in _since(offers, since_s)]


def mean_offer(offers: Offers, from_s: float, to_s: float) -> MeanOffer | None:
    if not offers or offers[0][0] > from_s - SETTLE_S:
        return None

    def mean_a(lag_s: float) -> float:
        spans = pairwise([*offers, (math.inf, 0)])
        held = [(since_s + lag_s, until_s + lag_s, limit_a) for (since_s, limit_a), (until_s, _) in spans]
        if from_s == to_s:
            return next(limit_a for since_s, until_s, limit_a in held if since_s <= to_s < until_s)
        amp_seconds = sum(
            limit_a * max(min(until_s, to_s) - max(since_s, from_s), 0.0)
            for since_s, until_s, limit_a in held
        )
        return amp_seconds / (to_s - from_s)

    means_a = [mean_a(lag_s) for lag_s in (0.0, SETTLE_S / 2, SETTLE_S)]
    limits_a = [limit_a for since_s, limit_a in _since(offers, from_s - SETTLE_S) if since_s <= to_s]
    lowest_a, highest_a = min(means_a), max(means_a)
    return MeanOffer((highest_a + lowest_a) / 2, (highest_a - lowest_a) / 2, max(limits_a) - min(limits_a))


def _since(offers: Offers, since_s: float) -> Offers:
    """The offer that held then, and all later ones."""
    first = len(offers) - 1
    while first > 0 and offers[first][0] > since_s:
        first -= 1
    return offers[max(first, 0) :]
