"""The status: a suspended car draws nothing until its status changes, and that message comes at once."""

import math

from msgspec.structs import replace

from gateway.control.estimate.bounds import Draw
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.estimate.learning import RAMP_S, declining, untrimmed
from gateway.control.snapshot import Visit
from gateway.values.limits import SETTLE_S


def changed_s(visit: Visit) -> float:
    """A draw from before this moment says nothing of what flows now."""
    return visit.charging_since_s or visit.suspended_since_s or visit.halted_since_s or -math.inf


def rests(known: CarKnowledge, visit: Visit) -> bool:
    """Whether the status says so, and no reading has contradicted it since."""
    return visit.suspended_since_s is not None and known.drew_at_s < visit.suspended_since_s + SETTLE_S


def draws_nothing(known: CarKnowledge, visit: Visit, at_s: float) -> bool:
    """Whoever suspended it. Just after an offer, the car may be quicker than its status."""
    since_s = visit.suspended_since_s or visit.halted_since_s
    if since_s is None or since_s > at_s or known.drew_at_s >= since_s + SETTLE_S:
        return False
    return not visit.limit.highest_a or (
        visit.limit.offer_a > 0 and at_s >= visit.limit.switched_at_s + RAMP_S
    )


def denies_the_pause(visit: Visit, draw: Draw | None, now_s: float) -> bool:
    """It goes on saying that it charges, and no reading says otherwise. So its fallback may be what holds."""
    limit = visit.limit
    if limit.offer_a or visit.charging_since_s is None or now_s < limit.changed_at_s + SETTLE_S:
        return False
    return draw is None or not (draw.is_quick or draw.from_s > limit.changed_at_s)


def taken_in(known: CarKnowledge, visit: Visit, now_s: float) -> CarKnowledge:
    if known.idle_since_s is not None and (visit.charging_since_s or 0.0) > known.idle_since_s:
        return replace(known, idle_since_s=None, expectation=untrimmed(known.expectation))
    if visit.suspended_since_s is None or not visit.limit.offer_a or not rests(known, visit):
        return known  # some chargers call a car that we paused suspended, too
    since_s = max(visit.suspended_since_s, visit.limit.switched_at_s) + SETTLE_S
    return declining(known, since_s) if now_s >= since_s and known.offers else known
