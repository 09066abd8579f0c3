"""A circuit's limit on power, over all phases together."""

from collections.abc import Iterator

from gateway.control.capacity import Situation
from gateway.control.free_current import SumCeiling


def ceilings(situation: Situation) -> Iterator[SumCeiling]:
    for circuit in situation.site.file.circuits:
        if circuit.limit_kw is not None:
            yield situation.on_total_power("power-limit", circuit.id, circuit.limit_kw * 1000)
