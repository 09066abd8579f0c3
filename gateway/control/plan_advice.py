"""A plan as the cycle sees it. It can order requests and hold current back, but never add any."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.values.need import Need

SAME_DEPARTURE_S = 60.0


@dataclass(frozen=True, slots=True)
class CarAdvice:
    visit_key: int
    need: Need | None  # that it was planned for
    limits_a: tuple[float, ...]  # by slot
    waits_until_s: float = 0.0  # until then it gets no more than planned

    def is_for(self, visit_key: int, need: Need | None) -> bool:
        if need is None or self.need is None:
            return visit_key == self.visit_key and need is self.need
        is_same_time = abs(need.departure_s - self.need.departure_s) < SAME_DEPARTURE_S
        return visit_key == self.visit_key and need.energy_wh == self.need.energy_wh and is_same_time


@dataclass(frozen=True, slots=True)
class SlotAdvice:
    """What the energy plan wants of the whole site."""

    grid_w: float
    batteries_w: Mapping[str, float]
    is_cheap: bool = False  # so cars may take more than they asked for
    is_promised: bool = False  # `grid_w` is owed to somebody
    peak_w: float | None = None  # more import would raise the demand charge


@dataclass(frozen=True, slots=True)
class Advice:
    edges_s: tuple[float, ...]  # of the slots; it expires at the last
    cars: Mapping[str, CarAdvice] = field(default_factory=dict)  # by connector
    slots: tuple[SlotAdvice, ...] = ()  # only from an energy plan

    def slot_at(self, now_s: float) -> int | None:
        return max(bisect_right(self.edges_s, now_s) - 1, 0) if now_s < self.edges_s[-1] else None

    def for_site(self, now_s: float) -> SlotAdvice | None:
        slot = self.slot_at(now_s)
        return self.slots[slot] if self.slots and slot is not None else None

    def planned_a(self, connector: str, visit_key: int, need: Need | None, now_s: float) -> float | None:
        own, slot = self.cars.get(connector), self.slot_at(now_s)
        return own.limits_a[slot] if own and slot is not None and own.is_for(visit_key, need) else None
