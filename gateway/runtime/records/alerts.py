"""The alerts that stand at present. Each is logged when it begins and when it ends, not on every cycle."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from gateway.runtime.records.alert_history import AlertHistory
from gateway.values.alert import Alert

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class StandingAlert:
    alert: Alert
    since: datetime


class AlertBoard:
    def __init__(self, history: AlertHistory | None = None) -> None:
        self._history = history
        self._standing: dict[tuple[str, str], StandingAlert] = {}

    @property
    def standing(self) -> list[StandingAlert]:
        return list(self._standing.values())

    def show(self, alerts: Iterable[Alert], now: datetime) -> None:
        before, self._standing = self._standing, {}
        for alert in alerts:
            key = (alert.kind, alert.subject)
            earlier = before.pop(key, None) or self._standing.get(key)
            self._standing[key] = StandingAlert(alert, earlier.since if earlier else self._begin(alert, now))
        for over in before.values():
            log.info("Alert cleared: %s (%s)", over.alert.kind, over.alert.subject)
            if self._history:
                self._history.end(over.alert, over.since, now)

    def _begin(self, alert: Alert, now: datetime) -> datetime:
        log.warning("%s", alert.message)
        return self._history.begin(alert, now) if self._history else now
