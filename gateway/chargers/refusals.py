"""The chargers that were turned away, so that an installer can see why one does not show up."""

import logging
from dataclasses import dataclass
from datetime import datetime

from gateway.ports.clock import Clock
from gateway.text_files import printable

log = logging.getLogger(__name__)

MOST_LISTED = 200
LONGEST_ID = 100
LOG_EVERY_S = 0.2


@dataclass(frozen=True, slots=True)
class Refused:
    id: str
    reason: str
    address: str
    attempts: int
    last_seen: datetime


class Refusals:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._refused: dict[str, Refused] = {}
        self._quiet_until_s = 0.0

    def newest_first(self) -> list[Refused]:
        return list(reversed(self._refused.values()))

    def add(self, charger_id: str, reason: str, address: str) -> None:
        charger_id = printable(charger_id[:LONGEST_ID])
        before = self._refused.pop(charger_id, None)
        if (before is None or before.reason != reason) and self._clock.now_s() >= self._quiet_until_s:
            self._quiet_until_s = self._clock.now_s() + LOG_EVERY_S
            log.warning("Refused the charger '%s' from %s: %s", charger_id, address, reason)
        attempts = before.attempts + 1 if before else 1
        self._refused[charger_id] = Refused(charger_id, reason, address, attempts, self._clock.utc_now())
        if len(self._refused) > MOST_LISTED:
            del self._refused[next(iter(self._refused))]

    def forget(self, charger_id: str) -> None:
        self._refused.pop(charger_id, None)
