"""A circuit's limit on the difference between any two phases."""

from collections.abc import Iterator
from itertools import permutations

from gateway.control.capacity import Situation
from gateway.control.free_current import SumCeiling
from gateway.values.phases import PHASES, minus, on_phases


def ceilings(situation: Situation) -> Iterator[SumCeiling]:
    for circuit in situation.site.file.circuits:
        if circuit.imbalance_a is not None:
            other_a = situation.net_load_a(circuit.id)
            for high, low in permutations(PHASES, 2):
                weights = minus(on_phases(1, [high]), on_phases(1, [low]))
                yield SumCeiling(
                    "imbalance", circuit.id, circuit.imbalance_a - other_a[high] + other_a[low], weights
                )
