"""Over how many phases a charger spreads a limit in watts. Only the readings can tell.

One charger divides by the phases that the car uses, another always by three. So a visit begins on one phase,
which is safe with both, and goes to more once the readings call for it.
"""

from dataclasses import dataclass

from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import SETTLE_S, LimitRecord
from gateway.values.phases import DRAWING_A, NOISE_A, OVERSHOOT_TOLERANCE_A
from gateway.values.readings import Reading


@dataclass(slots=True)
class WattPhases:
    visit_key: int
    count: int = 1
    overshot: bool = False  # with more than one; it is not tried again on a mere suspicion

    def observe(self, reading: Reading, limit: LimitRecord, wired: int, *, car_declines: bool) -> bool:
        """Returns whether `count` has changed."""
        before = self.count
        carrying = sum((amps or 0) >= DRAWING_A for amps in reading.current_a)
        is_settled = (
            limit.confirmed and not limit.in_flight and reading.at_s >= limit.sent_at_s + SETTLE_S / 2
        )
        allowed_a = max(
            limit.highest_a, limit.previous_a if reading.at_s < limit.changed_at_s + SETTLE_S else 0
        )
        if self.count > max(carrying, 1) and reading.least_draw_a > allowed_a + OVERSHOOT_TOLERANCE_A:
            self.count, self.overshot = max(carrying, 1), True
        elif carrying > self.count:
            self.count = carrying
        elif is_settled and limit.offer_a and not limit.is_default and not self.overshot:
            if_divided_a = limit.offer_a * self.count / wired
            is_starved = if_divided_a < MIN_CURRENT_A and not carrying and not car_declines
            if is_starved or -1 <= reading.draw_a - if_divided_a <= NOISE_A:
                self.count = wired
        return self.count != before
