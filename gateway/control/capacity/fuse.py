"""A circuit's rating, less the other load on it."""

from collections.abc import Iterator

from gateway.control.capacity import Situation
from gateway.control.ceilings import FUSE, Ceiling
from gateway.values.phases import NO_CURRENT, PHASES, larger, minus, on_phases


def ceilings(situation: Situation) -> Iterator[Ceiling]:
    for circuit in situation.site.circuits.values():
        free_a = minus(on_phases(circuit.limit_a, PHASES), situation.other_load[circuit.id].current_a)
        yield Ceiling(FUSE, circuit.id, larger(free_a, NO_CURRENT))
