"""Test steps. Only a step of its limit can settle some questions about a car, so one is asked for."""

from msgspec.structs import replace

from gateway.control.estimate.knowledge import CarKnowledge, Trial
from gateway.control.estimate.phase_count import LEAST_SHARE_OF_LIMIT
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import LimitRecord

STEP_A, SMALLEST_STEP_A = 3, 2
TELLS_TWO_FROM_THREE_A = 9  # the lowest limit at which the power does, whatever the voltage
STEPS_IN_A_ROW = 4
ANSWER_DUE_S = 240.0
FIRST_REST_S, LONGEST_REST_S = 600.0, 3600.0


def reviewed(
    known: CarKnowledge, limit: LimitRecord, max_a: int, now_s: float, *, has_question: bool
) -> CarKnowledge:
    """Choose the next step once the car's answer to the last one has been weighed."""
    trial = known.trial
    if not has_question:
        return replace(known, trial=Trial(rests_until_s=now_s + FIRST_REST_S))
    if not limit.offer_a or known.idle_since_s is not None:
        return known if trial.limit_a is None else replace(known, trial=replace(trial, limit_a=None))
    has_stepped = trial.limit_a is not None and limit.changed_at_s >= trial.chosen_s
    if now_s < trial.rests_until_s or (trial.limit_a is not None and not has_stepped):
        return known
    if known.weighed_s <= limit.changed_at_s:
        return _resting(known, now_s) if has_stepped and now_s > limit.changed_at_s + ANSWER_DUE_S else known
    draw = known.fresh_draw(now_s)
    draw_a = min(draw.busiest_a if draw else known.expectation.maximum_a or limit.offer_a, limit.offer_a)
    lowest_a = TELLS_TWO_FROM_THREE_A if known.phases.least == 2 else MIN_CURRENT_A
    limit_a = _step_a(limit, draw_a, lowest_a, max_a) if trial.steps < STEPS_IN_A_ROW else None
    if limit_a is None:
        return _resting(known, now_s) if has_stepped else known
    return replace(known, trial=replace(trial, limit_a=limit_a, chosen_s=now_s, steps=trial.steps + 1))


def _resting(known: CarKnowledge, now_s: float) -> CarKnowledge:
    """The steps have settled nothing. A car that did not follow them is unlikely to do so soon."""
    rest_s = min(2 * known.trial.rested_s or FIRST_REST_S, LONGEST_REST_S)
    return replace(known, trial=Trial(rests_until_s=now_s + rest_s, rested_s=rest_s))


def _step_a(limit: LimitRecord, draw_a: float, lowest_a: int, max_a: int) -> int | None:
    """Down and up in turn, as far as the car can be expected to follow."""
    cut_a = max(round(draw_a) - STEP_A, lowest_a)
    raised_a = min(limit.offer_a + STEP_A, max_a)
    can_cut = round(draw_a) - cut_a >= SMALLEST_STEP_A
    can_raise = draw_a >= LEAST_SHARE_OF_LIMIT * limit.offer_a and raised_a - limit.offer_a >= SMALLEST_STEP_A
    if can_raise and (limit.previous_a > limit.offer_a or not can_cut):
        return raised_a
    return cut_a if can_cut else None
