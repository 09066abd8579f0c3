"""What a site's offers are worked out from."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from gateway.flexibility.provider import Bounds
from gateway.planning.inputs.forecasts import Errors
from gateway.planning.problem import Plan


@dataclass(frozen=True)
class Sheet:
    plan: Plan  # the baseline
    errors: Mapping[int, Errors] = field(default_factory=dict)  # of the net load's forecast, by slot
    id: str = field(default_factory=lambda: uuid.uuid4().hex)  # by which another process knows it again

    @cached_property
    def slots(self) -> dict[int, int]:
        """By their start. One that has begun is not on offer."""
        edges_s, hours = self.plan.problem.edges_s, self.plan.problem.hours
        return {round(edges_s[slot]): slot for slot, own in enumerate(hours) if own > max(hours) - 1e-6}

    def probability(self, start_s: int, power_kw: float, bounds: Bounds) -> float | None:
        """Equation 4.33: that the forecast is not wrong by more than the room that is left."""
        if (errors := self.errors.get(self.slots[start_s])) is None:
            return None
        if power_kw > 0:
            return 1 - errors.share_below(1000 * (power_kw - bounds.highest_kw))
        return errors.share_below(1000 * (power_kw - bounds.lowest_kw))
