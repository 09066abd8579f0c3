"""What chargers report of their own security. All of it is stored, and what is not routine raises an alert."""

from collections.abc import Callable, Iterator

from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.store import security_events
from gateway.store.batches import BatchedLog
from gateway.store.database import Database
from gateway.store.records import SecurityEvent
from gateway.values.alert import Alert

REST_S = 5.0
MOST_TYPES_NAMED = 8
# These come with ordinary use and upkeep. Any other type alerts, a maker's own too.
ROUTINE_TYPES = frozenset(
    name.lower()
    for name in (
        "StartupOfTheDevice",
        "ResetOrReboot",
        "SettingSystemTime",
        "FirmwareUpdated",
        "ReconfigurationOfSecurityParameters",
        "MaintenanceLoginAccepted",
    )
)


def is_routine(event_type: str) -> bool:
    return event_type.lower() in ROUTINE_TYPES


class SecurityLog(BatchedLog[SecurityEvent]):
    """Of the whole site."""

    def __init__(self, database: Database) -> None:
        super().__init__(database, security_events.add, REST_S)

    async def page(self, charger: str, limit: int, offset: int = 0) -> list[SecurityEvent]:
        """Newest first. Raises `StoreError`."""
        await self.flush()
        return await self._database.read(lambda db: security_events.page(db, charger, limit, offset))


class SecurityWatch:
    """Of one charger. No message says that tampering is over, so the alert stands until a person has seen it."""

    def __init__(self, charger: str, log: SecurityLog, clock: Clock, wake: Callable[[], None]) -> None:
        self.unacknowledged: list[str] = []  # the types, oldest first
        self._charger = charger
        self._log = log
        self._clock = clock
        self._wake = wake

    def report(self, event_type: str, detail: str | None, charger_time: str | None) -> None:
        now = self._clock.utc_now()
        self._log.add(SecurityEvent(self._charger, now, event_type, detail, charger_time))
        is_news = not is_routine(event_type) and event_type not in self.unacknowledged
        if is_news and len(self.unacknowledged) < MOST_TYPES_NAMED:
            self.unacknowledged.append(event_type)
            self._wake()

    def acknowledge(self) -> None:
        self.unacknowledged = []
        self._wake()

    def alerts(self) -> Iterator[Alert]:
        if self.unacknowledged:
            message = Text(
                "%(charger)s has reported a security event: %(events)s. Check the charger, and then "
                "acknowledge this on its page.",
                charger=self._charger,
                events=", ".join(self.unacknowledged),
            )
            yield Alert("security-event", self._charger, message)
