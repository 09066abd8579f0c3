"""What a car that waits can count on later, under the sources whose ceilings move from minute to minute."""

from collections.abc import Iterator
from dataclasses import replace

from gateway.control.capacity import Finding, Situation, sources
from gateway.control.free_current import SumCeiling


def lasting_ceilings(situation: Situation) -> Iterator[Finding]:
    """A pool that works is left out: it grants little to a site whose cars wait, and more once they ask."""
    file, snapshot = situation.site.file, situation.snapshot
    for circuit in file.circuits:
        if circuit.tcp:
            yield SumCeiling("tcp", circuit.id, circuit.tcp.max_kw * 1000 / file.voltage_v)
    if snapshot.stuck_grant_a is not None:
        stuck = replace(snapshot, grant_a=snapshot.stuck_grant_a)
        yield from sources()["pool"](replace(situation, snapshot=stuck))
