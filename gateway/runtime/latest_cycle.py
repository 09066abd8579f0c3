"""What went into the latest control cycle, and what came of it. The loop writes it; the other parts read it."""

import asyncio
from dataclasses import replace

from gateway.control.decision import Decision
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.restart_grace import GRACE_S
from gateway.site.topology import Site


class LatestCycle:
    def __init__(self, site: LiveSite, clock: Clock) -> None:
        self.inputs: tuple[Site, Snapshot, Memory] | None = None
        self.decision: Decision | None = None
        self.memory = Memory()
        self.count = 0  # of all so far
        self.missed = 0  # that failed, or whose time passed without one
        self.took_s = 0.0
        self.decided_at_s: float | None = None
        self.is_new = asyncio.Event()  # the planner waits for it, and clears it
        self._site = site
        self._clock = clock

    @property
    def is_healthy(self) -> bool:
        """Whether cycles are being completed."""
        overdue_s = 3 * self._site.in_force.file.control.interval_s + GRACE_S
        return self.decided_at_s is not None and self._clock.now_s() < self.decided_at_s + overdue_s

    def forget_rewired_cars(self) -> None:
        """After a reload. What was learned of a car holds only for the wiring that it was learned on."""
        connectors = self._site.connectors
        cars = {
            key: known
            for key, known in self.memory.cars.items()
            if key in connectors and connectors[key].readings.for_control
        }
        self.memory, self.decision = replace(self.memory, cars=cars), None
