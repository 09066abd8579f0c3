"""Sends a decision's commands, each in a task of its own, so that one slow charger delays no other."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from typing import Any

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.persistence import Persistence
from gateway.control.decision import Decision
from gateway.errors import StoreError
from gateway.ports.clock import Clock
from gateway.values.limits import Command, Outcome

log = logging.getLogger(__name__)

DISK_PATIENCE_S = 1.0


class Dispatcher:
    def __init__(
        self,
        chargers: Mapping[str, LiveCharger],
        persistence: Persistence,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self._chargers = chargers
        self._persistence = persistence
        self._clock = clock
        self._wake = wake
        self._tasks: set[asyncio.Task[Any]] = set()

    def dispatch(self, decision: Decision) -> None:
        """Call right after the cycle, before the state that it saw can change."""
        increases = []
        for connector_id, verdict in decision.connectors.items():
            connector = self._chargers[connector_id.charger].connectors[connector_id.number]
            command, limit = verdict.command, connector.limit
            if command is None or limit is None:
                continue
            now_s = self._clock.now_s()
            connector.limit = limit.perhaps_fallen_back(connector.default_a, now_s).sent(command, now_s)
            if command.limit_a > limit.highest_a:
                increases.append((connector, connector.visit_key, command))
            else:
                self._spawn(self.send(connector, connector.visit_key, command))
        if increases:
            self._spawn(self._save_then_send(increases))

    async def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _save_then_send(self, increases: list[tuple[LiveConnector, int, Command]]) -> None:
        # On disk first, so that a restart knows of every limit that may be in force (safety rule 4).
        # A failed disk does not stop the charging, though: it raises an alert instead.
        saving = self._spawn(self._save([connector for connector, _, _ in increases]))
        await asyncio.wait([saving], timeout=DISK_PATIENCE_S)
        for increase in increases:
            self._spawn(self.send(*increase))

    async def _save(self, connectors: list[LiveConnector]) -> None:
        with suppress(StoreError):
            await self._persistence.save_connectors(connectors, even_if_queued=True)

    async def send(self, connector: LiveConnector, visit_key: int, command: Command) -> Outcome:
        connector_id = connector.connector.id
        charger = self._chargers.get(connector_id.charger)
        outcome = Outcome.REJECTED  # unless it is sent, it is certainly not in force
        if (
            charger
            and charger.link
            and charger.is_ready
            and connector.visit_key == visit_key
            and connector.limit
        ):
            charger.profile_writes += 1
            lasts_s = connector.lease_length_s(command.valid_for_s)
            connector.witness.note_sent(command.limit_a, lasts_s, self._clock.now_s())
            try:
                outcome = await charger.link.set_limit(connector_id.number, command, connector.transaction_id)
            except Exception:
                log.exception("Sending a limit to %s failed", connector_id)
                outcome = Outcome.UNKNOWN
        log.debug("%s: %d A %s", connector_id, command.limit_a, outcome)
        if connector.limit and connector.visit_key == visit_key:
            connector.limit = connector.limit.answered(outcome, self._clock.now_s())
            if outcome is Outcome.ACCEPTED:
                connector.witness.note_accepted(self._clock.now_s())
            else:
                self._wake()
        return outcome
