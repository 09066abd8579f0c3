"""One charger as its driver sees the gateway: where links attach and reports go."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from gateway.control.decision import Alert
from gateway.control.limits import Outcome
from gateway.runtime.clock import Clock
from gateway.runtime.connector import LiveConnector
from gateway.runtime.ledger import Ledger
from gateway.runtime.ports import ChargerLink, Identity, Status
from gateway.site.model import ChargerEntry
from gateway.site.topology import ConnectorId, Site
from gateway.store.database import Database, StoreError

log = logging.getLogger(__name__)

ROUND_S = 5.0
FORGOTTEN_AFTER_S = 90.0  # longer than the gap between two reports of a session that does run
LONGEST_RETRY_S = 300.0
MOST_UNLISTED_CONNECTORS = 16
OVERVOLTAGE = 1.1


class LiveCharger:
    def __init__(
        self, entry: ChargerEntry, site: Site, database: Database, clock: Clock, wake: Callable[[], None]
    ) -> None:
        self.entry = entry
        self.connectors = {
            number: LiveConnector(site.connectors[ConnectorId(entry.id, number)], site.file, wake)
            for number in range(1, entry.connectors + 1)
        }
        max_power_w = entry.max_a * len(entry.phases) * site.file.voltage_v * OVERVOLTAGE
        self.ledger = Ledger(entry.id, self.connectors, max_power_w, database, clock)
        self.identity = Identity()
        self.link: ChargerLink | None = None
        self.profile_writes = 0
        self.repairs: Counter[str] = Counter()  # deviations from the protocol that were put up with, by kind
        self._unlisted: dict[int, bool] = {}  # connectors missing from the site file: whether held at 0 A
        self._attending: asyncio.Task[None] | None = None
        self._clock = clock
        self._wake = wake

    @property
    def is_ready(self) -> bool:
        """Whether commands can be sent."""
        return self._attending is not None

    def attach(self, link: ChargerLink) -> None:
        """A new, authenticated connection replaces the old one, which is usually dead but not yet closed."""
        if old := self.link:
            self.detach(old)
            old.close()
        self.link = link
        log.info("%s connected over %s", self.entry.id, link.protocol)

    def detach(self, link: ChargerLink) -> None:
        if link is self.link:
            self.link = None
            self._stop_attending()
            self._wake()
            log.info("%s disconnected", self.entry.id)

    def take_control(self, link: ChargerLink) -> None:
        """Call when the charger will accept calls, and after each reboot: either may have cost its limits."""
        if link is self.link:
            self._stop_attending()
            self._attending = asyncio.create_task(self._attend(link))
            self.doubt_limits()
            self._wake()

    def doubt_limits(self) -> None:
        for connector in self.connectors.values():
            connector.doubt_limit()

    def connector(self, number: int) -> LiveConnector | None:
        """Look up a connector that the charger has mentioned."""
        if number > len(self.connectors) and len(self._unlisted) < MOST_UNLISTED_CONNECTORS:
            self._unlisted.setdefault(number, False)
        return self.connectors.get(number)

    def report_status(self, number: int, status: Status, error_code: str | None = None) -> None:
        if connector := self.connector(number):
            connector.error_code = error_code
            connector.report_status(status, self._clock.now_s())

    def report_authorization(self) -> None:
        """A tag was shown. It does not say where, so every car that waits for one may start."""
        for connector in self.connectors.values():
            if connector.status is Status.PREPARING:
                connector.expect_car(self._clock.now_s())

    def alerts(self) -> Iterator[Alert]:
        if self._unlisted:
            highest = max(self._unlisted)
            message = (
                f"{self.entry.id} has a connector {highest} that the site file does not list, so it is told "
                f"to offer no current. Set connectors: {highest} for this charger."
            )
            yield Alert("unlisted-connector", self.entry.id, message)

    def _stop_attending(self) -> None:
        if self._attending:
            self._attending.cancel()
            self._attending = None

    async def _attend(self, link: ChargerLink) -> None:
        """Install the fallbacks and set up the readings, then keep both in order."""
        missing = await self._install_fallbacks(link, list(self.connectors))
        await link.set_up()
        retry_s = ROUND_S
        retry_at_s = self._clock.now_s() + retry_s
        asked_at_s: dict[int, float] = {}
        while True:
            await asyncio.sleep(ROUND_S)
            now_s = self._clock.now_s()
            missing += [
                number for number, held in self._unlisted.items() if not held and number not in missing
            ]
            if missing and now_s >= retry_at_s:
                missing = await self._install_fallbacks(link, missing)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)
                retry_at_s = now_s + retry_s
            await self._end_forgotten_sessions(now_s)
            for number, connector in self.connectors.items():
                readings = connector.readings
                asked_lately = number in asked_at_s and now_s < asked_at_s[number] + readings.fresh_for_s / 2
                if connector.limit and readings.is_overdue(now_s) and not asked_lately:
                    asked_at_s[number] = now_s
                    await link.request_reading(number)

    async def _end_forgotten_sessions(self, now_s: float) -> None:
        for number, connector in self.connectors.items():
            since_s = connector.seems_free_since_s
            if connector.running_session and since_s is not None and now_s > since_s + FORGOTTEN_AFTER_S:
                connector.report_status(Status.AVAILABLE, now_s)
                with suppress(StoreError):
                    await self.ledger.infer_end(number)

    async def _install_fallbacks(self, link: ChargerLink, numbers: list[int]) -> list[int]:
        """Returns the connectors that still lack theirs."""
        missing = []
        for number in numbers:
            connector = self.connectors.get(number)
            self.profile_writes += 1
            outcome = await link.set_fallback(number, connector.connector.fallback_a if connector else 0)
            if connector:
                connector.report_fallback(outcome, self._clock.now_s())
            else:
                self._unlisted[number] = outcome is Outcome.ACCEPTED
            if outcome is not Outcome.ACCEPTED:
                missing.append(number)
        return missing
