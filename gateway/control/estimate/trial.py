"""Test steps. Only a step of its limit can settle some questions about a car, so one is asked for."""

from msgspec.structs import replace

from gateway.control.estimate.knowledge import CarKnowledge, Trial
from gateway.control.estimate.phase_count import LEAST_SHARE_OF_LIMIT
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import LimitRecord

STEP_A, SHORTEST_STEP_A = 3, 2
TELLS_TWO_FROM_THREE_A = 9  # the lowest limit at which the power does, whatever the voltage
STEPS_IN_A_ROW = 5
RAISE_DUE_S, ANSWER_DUE_S = 45.0, 240.0
FIRST_WAIT_S, LONGEST_WAIT_S = 600.0, 3600.0


def reviewed(
    known: CarKnowledge, limit: LimitRecord, max_a: int, now_s: float, *, has_question: bool
) -> CarKnowledge:
    """Choose the next step, down and up in turn, once the car's answer to the last one has been seen."""
    trial = known.trial
    if not has_question:
        return replace(known, trial=Trial(waits_until_s=now_s + FIRST_WAIT_S))
    if not limit.offer_a or known.idle_since_s is not None:
        return known if trial.limit_a is None else replace(known, trial=replace(trial, limit_a=None))
    has_stepped = trial.limit_a is not None and limit.changed_at_s >= trial.chosen_s
    cut_a, raised_a = _steps_a(known, limit, max_a, now_s)
    if trial.limit_a is not None and not has_stepped:
        if trial.limit_a < limit.offer_a or now_s < trial.chosen_s + RAISE_DUE_S:
            return known
        # There is no room for the raise, and asking on would keep it ahead of the other cars.
        return _stepping(known, cut_a, now_s) if cut_a else _waiting(known, now_s)
    if now_s < trial.waits_until_s:
        return known
    if known.answered_s <= limit.changed_at_s:
        return _waiting(known, now_s) if has_stepped and now_s > limit.changed_at_s + ANSWER_DUE_S else known
    limit_a = (raised_a or cut_a) if limit.previous_a > limit.offer_a else (cut_a or raised_a)
    if limit_a and trial.steps < STEPS_IN_A_ROW:
        return _stepping(known, limit_a, now_s)
    return _waiting(known, now_s) if has_stepped or limit_a else known


def _stepping(known: CarKnowledge, limit_a: int, now_s: float) -> CarKnowledge:
    return replace(
        known, trial=replace(known.trial, limit_a=limit_a, chosen_s=now_s, steps=known.trial.steps + 1)
    )


def _waiting(known: CarKnowledge, now_s: float) -> CarKnowledge:
    """The steps have settled nothing. A car that did not follow them is unlikely to do so soon."""
    wait_s = min(2 * known.trial.waited_s or FIRST_WAIT_S, LONGEST_WAIT_S)
    return replace(known, trial=Trial(waits_until_s=now_s + wait_s, waited_s=wait_s))


def _steps_a(
    known: CarKnowledge, limit: LimitRecord, max_a: int, now_s: float
) -> tuple[int | None, int | None]:
    """A cut and a raise, as far as the car can be expected to follow them."""
    draw, offer_a = known.fresh_draw(now_s), limit.offer_a
    draw_a = min(draw.busiest_a if draw else known.expectation.maximum_a or offer_a, offer_a)
    lowest_a = TELLS_TWO_FROM_THREE_A if known.phases.least == 2 else MIN_CURRENT_A
    cut_a, raised_a = max(round(draw_a) - STEP_A, lowest_a), min(offer_a + STEP_A, max_a)
    can_cut = round(draw_a) - cut_a >= SHORTEST_STEP_A
    can_raise = draw_a >= LEAST_SHARE_OF_LIMIT * offer_a and raised_a - offer_a >= SHORTEST_STEP_A
    return (cut_a if can_cut else None, raised_a if can_raise else None)
