"""Takes in a charger's new reading: turns it into a draw, by the best evidence in it, and learns from that."""

from msgspec.structs import replace

from gateway.control.estimate import learning, phase_count
from gateway.control.estimate.bounds import Source, busiest_a
from gateway.control.estimate.evidence import currents, limits, power, register
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.snapshot import Visit
from gateway.site.topology import Connector
from gateway.values.limits import SETTLE_S
from gateway.values.phases import DRAWING_A, OVERSHOOT_TOLERANCE_A
from gateway.values.readings import Reading


def taken_in(
    known: CarKnowledge,
    reading: Reading,
    connector: Connector,
    visit: Visit,
    highest_a: int,
    mains: power.Mains | None,
    *,
    learn: bool,
) -> CarKnowledge:
    """`highest_a` is the most that the charger may be offering. `mains` is for readings without currents."""
    limit = visit.limit
    allowed_a = (
        max(highest_a, limit.previous_a) if reading.at_s < limit.changed_at_s + SETTLE_S else highest_a
    )
    if mains is None:
        draw = currents.draw_of(reading)
        empty_phases = currents.empty_phases(known, draw, limit)
    else:
        known, total, allowed_a = _with_sum(known, reading, connector, visit, allowed_a, mains)
        if total is None:
            return replace(known, last_reading=reading)
        draw = power.draw_of(total, known.phases, reading, connector, allowed_a)
        empty_phases = phase_count.empty_phases(known.phases, connector.phases)

    ignores_limit = max(draw.least_a) > allowed_a + OVERSHOOT_TOLERANCE_A
    error_a, answered_s, expectation = known.prediction_error_a, known.answered_s, known.expectation
    if limit.offer_a and learning.is_settled(draw, limit) and not ignores_limit:
        error_a, answered_s = (
            learning.prediction_error_a(known, draw, limit.offer_a, connector.phases),
            draw.at_s,
        )
    overshoot_a = 0.0 if draw.source is Source.REGISTER else busiest_a(draw.most_a) - allowed_a
    if allowed_a and not ignores_limit and overshoot_a > expectation.excess_a:
        expectation = replace(expectation, excess_a=learning.rounded_up(overshoot_a))
    if learn:
        expectation = learning.with_empty_phases(expectation, empty_phases)
        expectation = learning.untrimmed(expectation) if ignores_limit else expectation
    is_drawing = draw.busiest_a >= DRAWING_A
    has_woken = is_drawing and known.idle_since_s is not None and draw.from_s >= known.idle_since_s
    known = replace(known, expectation=expectation, idle_since_s=None if has_woken else known.idle_since_s)
    if learn and not ignores_limit and (known.idle_since_s is None or not is_drawing):
        known = learning.learned(known, draw, limit, allowed_a, connector.phases)
    return replace(
        known,
        last_reading=reading,
        draw=draw,
        drew_at_s=draw.from_s if is_drawing else known.drew_at_s,
        ignoring_since_s=(known.ignoring_since_s or draw.at_s) if ignores_limit else None,
        prediction_error_a=error_a,
        answered_s=answered_s,
    )


def _with_sum(
    known: CarKnowledge,
    reading: Reading,
    connector: Connector,
    visit: Visit,
    allowed_a: int,
    mains: power.Mains,
) -> tuple[CarKnowledge, power.PhaseSum | None, int]:
    """Also returns the highest limit that the car could have been following while the sum was taken."""
    wired, total = len(connector.phases), None
    if reading.power_w is not None:
        total = power.sum_of(Source.POWER, reading.power_w, mains, reading.at_s, reading.at_s)
    elif reading.register_wh is not None:
        mark = known.register
        offers_a = limits.offers_since_a(known.offers, mark.at_s - SETTLE_S) if mark else None
        allowed_a = max(allowed_a, *offers_a) if offers_a else connector.max_a
        allowed_sum_a = wired * (allowed_a + OVERSHOOT_TOLERANCE_A)
        mark, total = register.taken_in(mark, reading.register_wh, reading.at_s, mains, visit, allowed_sum_a)
        known = replace(known, register=mark)
    if total and (offer := limits.mean_offer(known.offers, total.from_s, total.at_s)):
        count, expectation = phase_count.with_sum(known.phases, total, offer, wired), known.expectation
        if count.least != known.phases.least:
            expectation = learning.untrimmed(expectation)  # its rows were spread over other phases
        has_stepped = count.latest != known.phases.latest and count.latest is not None
        answered_s = total.at_s if has_stepped else known.answered_s
        known = replace(known, phases=count, expectation=expectation, answered_s=answered_s)
    return known, total, allowed_a


def is_a_sum(reading: Reading) -> bool:
    return reading.power_w is not None or reading.register_wh is not None
