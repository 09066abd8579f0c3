"""How many phases a car uses, where its charger gives only their sum, or nothing.

One sum proves only how many it uses at least: three phases at 4 A look like one at 12 A. To prove that it
uses no more, the car has to follow a raise and a cut, or show its phases on a meter and in a second way.
"""

import math

from msgspec.structs import replace

from gateway.control.estimate.bounds import FOLLOWS_WITHIN_A, Source
from gateway.control.estimate.evidence.limits import MeanOffer
from gateway.control.estimate.evidence.power import PhaseSum
from gateway.control.estimate.knowledge import PhaseCount
from gateway.values.phases import OVERSHOOT_TOLERANCE_A

SMALLEST_STEP_A = 1.5
LARGEST_LAG_ERROR_A = 0.75
LARGEST_SPREAD_A = 4  # over a wider one, a car may follow only the lower limits, as every car follows a pause
OVER_LIMIT_A = 0.3  # more than this above the limit, and the sum needs another phase
LEAST_SHARE_OF_LIMIT = 0.7  # that a car at its limit seems to draw, at low voltage and a poor power factor
FOLLOWING = (0.6, 1.15)  # amps on each phase for an amp of the limit
AGREES_WITHIN_A = 1.0
JUMP_A = 2.0
LEAST_SWITCHED_A = 4.5  # on each phase. A car that draws less is tapering, and does not add one


def with_sum(count: PhaseCount, total: PhaseSum, offer: MeanOffer, wired: int) -> PhaseCount:
    offer_a, highest_a = offer.limit_a, offer.limit_a + offer.lag_error_a
    if not offer_a or total.least_a > wired * (highest_a + OVERSHOOT_TOLERANCE_A):
        return count  # paused, or ignoring its limit
    needed = min(max(math.ceil(total.least_a / (highest_a + OVER_LIMIT_A)), 1), wired)
    if needed > count.least:
        count = PhaseCount(needed, on_meter=count.on_meter)
    if offer.lag_error_a > LARGEST_LAG_ERROR_A or offer.spread_a > LARGEST_SPREAD_A:
        return count
    if count.proved_by:
        return _unless_switched(count, total, offer_a, wired)
    is_at_limit = total.likely_a >= LEAST_SHARE_OF_LIMIT * needed * offer_a
    if count.on_meter and count.on_meter[0] >= count.least:
        phases, metered_a = count.on_meter
        if abs(total.likely_a / phases - min(metered_a, offer_a)) <= AGREES_WITHIN_A or (
            is_at_limit and phases == needed
        ):
            return replace(count, least=phases, proved_by=Source.METER)
    if not is_at_limit:
        return PhaseCount(count.least, on_meter=count.on_meter)
    if needed < wired and total.most_a >= (needed + 1) * (offer_a - offer.lag_error_a - FOLLOWS_WITHIN_A):
        return count  # at so low a limit, one more phase at a low voltage would look the same
    return _with_step(count, total, offer_a, offer.lag_error_a, needed)


def _unless_switched(count: PhaseCount, total: PhaseSum, offer_a: float, wired: int) -> PhaseCount:
    """A car whose sum jumps under the same limit may have spread it over more phases."""
    before, here = count.latest, (offer_a, total.likely_a)
    has_jumped = before is not None and abs(offer_a - before[0]) < 0.5 and abs(here[1] - before[1]) > JUMP_A
    if has_jumped and count.least < wired and total.likely_a >= (count.least + 1) * LEAST_SWITCHED_A:
        return PhaseCount(count.least)
    return replace(count, latest=here)


def _with_step(
    count: PhaseCount, total: PhaseSum, offer_a: float, lag_error_a: float, phases: int
) -> PhaseCount:
    """The car seems to draw its limit on that many phases. Did it move with the limit, by as much?"""
    here = (offer_a, total.likely_a)
    afresh = PhaseCount(count.least, latest=here, on_meter=count.on_meter)
    if count.latest is None:
        return afresh
    step_a, change_a = offer_a - count.latest[0], total.likely_a - count.latest[1]
    noise_a = 2 * total.noise_a + phases * lag_error_a
    if abs(step_a) < SMALLEST_STEP_A:
        return count if abs(change_a - phases * step_a) <= noise_a + phases * AGREES_WITHIN_A / 2 else afresh
    slope = change_a / step_a / phases
    if not FOLLOWING[0] <= slope <= FOLLOWING[1] + noise_a / abs(step_a) / phases:
        return afresh
    raised, cut = count.followed_raise or step_a > 0, count.followed_cut or step_a < 0
    if phases < count.least:  # the higher sum came from a charger that let the car exceed its limit
        raised, cut = step_a > 0, step_a < 0
    return PhaseCount(phases, total.source if raised and cut else None, here, raised, cut, count.on_meter)


def with_step_on_meter(count: PhaseCount, phases: int, draw_a: float) -> PhaseCount:
    """The building may have switched something at the same moment, so once is not enough."""
    if phases < count.least:
        return count
    if count.on_meter and count.on_meter[0] == phases:
        proved_by = count.proved_by if phases == count.least and count.proved_by else Source.METER
        return replace(count, least=phases, proved_by=proved_by, on_meter=(phases, draw_a))
    return replace(
        count, proved_by=count.proved_by if phases == count.least else None, on_meter=(phases, draw_a)
    )


def empty_phases(count: PhaseCount, wiring: tuple[int, ...]) -> frozenset[int]:
    return frozenset(wiring[count.least :] if count.proved_by else ())
