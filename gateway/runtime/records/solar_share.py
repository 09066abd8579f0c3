"""How much of the site's consumption its PV has covered lately. Cars and the building share it alike."""

import asyncio
from collections import deque
from datetime import datetime, timedelta

from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.runtime.measurements import Flows, Measurements

LOOK_EVERY_S = 10.0
# A charger's readings may be a quarter of an hour apart. Over longer spans, when the car drew is unknown.
KEPT_S = 20 * 60
SLACK = timedelta(seconds=2 * LOOK_EVERY_S)


def solar_share(flows: Flows) -> float | None:
    """What a battery gives back does not count as solar, since it may have come from the grid."""
    if flows.pv_w is None or flows.load_w is None:
        return None
    if flows.pv_w <= 0:
        return 0.0
    return flows.pv_w / max(flows.load_w + flows.cars_w, flows.pv_w)


class SolarShare(Part):
    def __init__(self, measurements: Measurements, clock: Clock) -> None:
        self._measurements = measurements
        self._clock = clock
        self._seen: deque[tuple[datetime, float]] = deque(maxlen=round(KEPT_S / LOOK_EVERY_S))

    async def run(self) -> None:
        while True:
            if (share := solar_share(self._measurements.flows())) is not None:
                self._seen.append((self._clock.utc_now(), share))
            await asyncio.sleep(LOOK_EVERY_S)

    def between(self, start: datetime, end: datetime) -> float | None:
        """None unless most of that time was measured."""
        if not self._seen:
            return None
        since = min(start, end - SLACK)
        shares = [share for at, share in self._seen if since < at <= end]
        if not shares or len(shares) * LOOK_EVERY_S < 0.8 * (end - since - SLACK).total_seconds():
            return None
        return sum(shares) / len(shares)
