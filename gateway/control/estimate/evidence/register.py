"""The energy register: the power again, but as a mean between two readings, and less surely."""

from msgspec.structs import replace

from gateway.control.estimate.bounds import Source
from gateway.control.estimate.evidence.power import Mains, PhaseSum, sum_of
from gateway.control.estimate.knowledge import RegisterMark
from gateway.control.snapshot import Visit

RESOLUTIONS_WH = (1000.0, 100.0, 10.0, 1.0)
LARGEST_ERROR_A = 0.6  # a shorter span is too coarse to tell one phase from two
TIMING_S = 0.5  # how exactly a reading's time is known
BLAMES_AFTER_S = 100.0  # some registers move in jumps, so one high mean proves nothing


def taken_in(
    mark: RegisterMark | None,
    register_wh: float,
    at_s: float,
    mains: Mains,
    visit: Visit,
    allowed_sum_a: float,
) -> tuple[RegisterMark, PhaseSum | None]:
    """Returns where the next mean begins, and the mean that has just ended, if one has."""
    resolution_wh = next((step for step in RESOLUTIONS_WH if register_wh % step == 0), RESOLUTIONS_WH[-1])
    if mark is None or register_wh < mark.register_wh or at_s <= mark.at_s:
        return RegisterMark(register_wh, at_s, resolution_wh), None
    rise_wh, span_s = register_wh - mark.register_wh, at_s - mark.at_s
    mark = replace(
        mark, resolution_wh=min(resolution_wh, mark.resolution_wh), has_risen=mark.has_risen or rise_wh > 0
    )
    next_mark = replace(mark, register_wh=register_wh, at_s=at_s)
    if not rise_wh and not mark.has_risen:
        return next_mark, None  # a charger without a meter looks the same
    if not rise_wh and visit.charging_since_s is not None and visit.limit.offer_a:
        return mark, None  # it may be about to jump
    power_w, rounding_w = rise_wh * 3600 / span_s, mark.resolution_wh * 3600 / span_s
    if rounding_w > LARGEST_ERROR_A * mains.voltage_v:
        return mark, None
    total = sum_of(Source.REGISTER, power_w, mains, mark.at_s, at_s, rounding_w + power_w * TIMING_S / span_s)
    if total.least_a > allowed_sum_a and span_s < BLAMES_AFTER_S:
        return mark, None
    return next_mark, total
