"""Keeps what a connector reports during commissioning."""

from gateway.chargers.trust.evidence import Evidence
from gateway.chargers.trust.witness import Sighting, Witness
from gateway.ports.clock import Clock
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
