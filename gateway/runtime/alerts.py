"""The alerts that stand at present. Each is logged when it begins and when it ends, not on every cycle."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from gateway.control.decision import Alert

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class StandingAlert:
    alert: Alert
    since: datetime


class AlertBoard:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], StandingAlert] = {}

    @property
    def standing(self) -> list[StandingAlert]:
        return list(self._standing.values())

    def show(self, alerts: Iterable[Alert], now: datetime) -> None:
        before, self._standing = self._standing, {}
        for alert in alerts:
            earlier = before.pop((alert.kind, alert.subject), None)
            if earlier is None:
                log.warning("%s", alert.message)
            self._standing[alert.kind, alert.subject] = StandingAlert(
                alert, earlier.since if earlier else now
            )
        for kind, subject in before:
            log.info("Alert cleared: %s (%s)", kind, subject)
