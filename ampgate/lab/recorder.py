"""Keeps what a connector reports during commissioning."""

from gateway.runtime.clock import Clock
from gateway.runtime.evidence import Evidence
from gateway.runtime.witness import Sighting, Witness
from gateway.site.topology import Connector


class Recorder(Witness):
    """It takes the place of the usual witness, which would mistake our experiments for the charger's faults."""

    def __init__(self, connector: Connector, clock: Clock) -> None:
        super().__init__(Evidence(clock, lambda: None), connector.id.number, connector.max_a)
        self.sightings: list[tuple[float, Sighting]] = []  # each with when it came
        self.boots = 0

    def see(self, seen: Sighting, fallback_a: int, now_s: float, *, offers_nothing: bool) -> None:
        self.sightings.append((now_s, seen))

    def note_boot(self, now_s: float) -> None:
        self.boots += 1
