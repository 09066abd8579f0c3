"""Ceilings on charging that somebody else has set, and the fallbacks that fit under them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from gateway.control.free_current import FreeCurrent, SumCeiling
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site
from gateway.values.phases import PHASES, on_phases


@dataclass(frozen=True, slots=True)
class OutsideLimit:
    circuit: str
    source: str
    limit_a: float | None = None  # on each phase
    limit_w: float | None = None

    def ceilings(self, voltage_v: float) -> Iterator[SumCeiling]:
        if self.limit_w is not None:
            yield SumCeiling(self.source, self.circuit, self.limit_w / voltage_v, is_strict=True)
        for phase in PHASES:
            if self.limit_a is not None:
                yield SumCeiling(
                    self.source, self.circuit, self.limit_a, on_phases(1, [phase]), is_strict=True
                )

    def __str__(self) -> str:
        parts = ((self.limit_a, "A"), (self.limit_w, "W"))
        return " and ".join(f"{value:g} {unit}" for value, unit in parts if value is not None)


def free_under(site: Site, limits: Iterable[OutsideLimit]) -> FreeCurrent:
    """With no bound but these limits."""
    ceilings = [ceiling for limit in limits for ceiling in limit.ceilings(site.file.voltage_v)]
    return FreeCurrent(dict.fromkeys(site.circuits, (1e6, 1e6, 1e6)), ceilings)


def with_lowered_fallbacks(site: Site, limits: Iterable[OutsideLimit]) -> Site:
    """So that the limits hold without the gateway too. Higher priorities keep theirs first."""
    free, connectors = free_under(site, limits), dict(site.connectors)
    if not free.has_sums:
        return site
    for connector in sorted(connectors.values(), key=lambda c: (c.controlled, -c.priority)):
        usual_a = connector.fallback_a
        fitting = (
            a
            for a in range(usual_a, MIN_CURRENT_A - 1, -1)
            if not free.bottleneck(connector.path, on_phases(a, connector.phases))
        )
        fallback_a = next(fitting, 0) if connector.controlled else usual_a
        free.take(connector.path, on_phases(fallback_a, connector.phases))
        if fallback_a != usual_a:
            connectors[connector.id] = replace(connector, fallback_a=fallback_a, lowered_from_a=usual_a)
    return replace(site, connectors=connectors)
