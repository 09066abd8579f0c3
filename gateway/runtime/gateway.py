"""The running gateway: its live parts, and the loop that turns their state into limits."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.persistence import Persistence
from gateway.chargers.refusals import Refusals
from gateway.chargers.troubles.security_events import SecurityLog
from gateway.chargers.upkeep import ROUND_S
from gateway.control.decision import Decision
from gateway.control.estimate.expectation import clear_caches
from gateway.control.outside_limits import with_lowered_fallbacks
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, step
from gateway.equipment.all_devices import Equipment
from gateway.errors import StoreError
from gateway.people.tags import TagBook
from gateway.ports.clock import Clock
from gateway.ports.devices import Devices
from gateway.runtime.dispatch import Dispatcher
from gateway.runtime.fallback_order import with_raises_held_back
from gateway.runtime.measurements import present_values
from gateway.runtime.operator_actions import OperatorActions
from gateway.runtime.outside_limits import OutsideLimits
from gateway.runtime.plans.flexibility import Flexibility
from gateway.runtime.plans.planner import Planner
from gateway.runtime.pool_link import PoolLink
from gateway.runtime.records.alert_history import AlertHistory
from gateway.runtime.records.alerts import AlertBoard
from gateway.runtime.records.history import History
from gateway.runtime.records.journal import Journal
from gateway.runtime.restart_grace import GRACE_S, RestartGrace
from gateway.site.topology import ConnectorId, Site
from gateway.store.database import Database
from gateway.store.notes import save_notes
from gateway.values.alert import Alert
from gateway.values.limits import SETTLE_S, Command, Outcome
from gateway.values.tag import Verdict

log = logging.getLogger(__name__)

GATHER_S = 0.1  # lets a burst of events share a cycle, and a charger take in our reply before our next call
FOLLOW_UP_S = 1.0
CACHE_LIFE_S = 3600.0
REST_PER_WORK = 4  # on a large site, events must not leave the loop doing nothing but cycles


class Gateway:
    def __init__(self, site: Site, database: Database, clock: Clock) -> None:
        self.stated_site = site  # as in the site file
        self.site = site  # with the operator's policy, and the fallbacks that outside limits leave
        self.database = database
        self.clock = clock
        self.alert_history = AlertHistory(database, clock)
        self.alerts = AlertBoard(self.alert_history)
        self.security_log = SecurityLog(database)
        self.outside_alerts: dict[str, Alert] = {}  # by the part that raises and clears each
        self.decision: Decision | None = None
        self.memory = Memory()
        self.last_cycle: tuple[Site, Snapshot, Memory] | None = None  # what went into it
        self.cycles = 0
        self.missed_cycles = 0  # that failed, or whose time passed without one
        self.cycle_s = 0.0  # how long the latest took
        self._woken = asyncio.Event()
        self.wake = self._woken.set
        self.tags = TagBook(site.file.authorization, database)
        self.refusals = Refusals(clock)
        self.journal = Journal(database, clock)
        self.chargers: dict[str, LiveCharger] = {}
        self.connectors: dict[ConnectorId, LiveConnector] = {}
        self.limits = OutsideLimits(self)
        self.indicators: dict[str, tuple[float, float]] = {}  # by circuit: as published, and when
        self.equipment = Equipment(self.limits, database, clock, self.wake)
        self.persistence = Persistence(self.chargers, database, clock)
        self.history = History(lambda: present_values(self), site.file.storage, database, clock)
        self.operator = OperatorActions(self)
        self.planner = Planner(self)
        self.flexibility = Flexibility(self)
        pool = site.file.pool
        self.pool = (
            PoolLink(self, pool.name, pool.fallback_a) if pool and pool.fallback_a is not None else None
        )
        self._dispatcher = Dispatcher(self.chargers, self.persistence, clock, self.wake)
        self._decided_at_s: float | None = None
        self._grace = RestartGrace((), (), 0.0)
        self._due_site = site  # with the fallbacks that are to be installed
        self._controlling: asyncio.Task[None] | None = None

    @property
    def is_healthy(self) -> bool:
        """Whether cycles are being completed."""
        overdue_s = 3 * self.site.file.control.interval_s + GRACE_S
        return self._decided_at_s is not None and self.clock.now_s() < self._decided_at_s + overdue_s

    async def configure(self, site: Site, devices: Devices, then: Callable[[], None] = lambda: None) -> None:
        """Put a site in force, keeping what is connected. Raises `StoreError`, and then nothing has changed.

        `then` lets the drivers follow before anything else can happen.
        """
        restore = await self.persistence.load(site.connectors.keys() - self.connectors.keys())
        file, before = site.file, dict(self.chargers)
        self.stated_site = self.site = site
        site = self._due_site = self._with_choices()
        self.tags.settings, self.history.settings = file.authorization, file.storage
        self.chargers.clear()
        for entry in file.chargers:
            if charger := before.pop(entry.id, None):
                charger.reconfigure(entry, site)
            self.chargers[entry.id] = charger or LiveCharger(
                entry, site, self.tags, self.security_log, self.database, self.clock, self.wake
            )
            self.chargers[entry.id].ledger.prices = lambda: self.planner.series.prices
            self.chargers[entry.id].authorizer.charges_elsewhere = partial(self._charges_elsewhere, entry.id)
            self.refusals.forget(entry.id)
        for gone in before.values():
            gone.disconnect()
        self.connectors = {key: self.chargers[key.charger].connectors[key.number] for key in site.connectors}
        restore()
        self._order_fallbacks()
        # What was learned of a car holds only for the wiring that it was learned on.
        cars = {
            key: known
            for key, known in self.memory.cars.items()
            if key in self.connectors and self.connectors[key].readings.for_control
        }
        self.memory, self.decision = replace(self.memory, cars=cars), None
        self.equipment.arrange(devices, file)
        then()
        await self.equipment.settle()
        self.wake()

    def _charges_elsewhere(self, charger: str, id_tag: str, number: int) -> bool:
        """A session at a charger that is out of reach may long be over, and must not strand its driver."""
        return any(
            (session := live.running_session)
            and session.verdict == Verdict.ACCEPTED
            and (session.id_tag or "").casefold() == id_tag.casefold()
            and key != ConnectorId(charger, number)
            and self.chargers[key.charger].is_reachable
            for key, live in self.connectors.items()
        )

    def apply_choices(self) -> None:
        """Call when the operator's policy or an outside limit has changed."""
        self._due_site = self._with_choices()
        self._order_fallbacks()
        self.wake()

    def _order_fallbacks(self) -> None:
        installed_a = {
            key: live.installed_fallback_a
            for key, live in self.connectors.items()
            if live.installed_fallback_a is not None
        }
        self.site = with_raises_held_back(self._due_site, installed_a)
        for key, live in self.connectors.items():
            live.rewire(self.site.connectors[key])

    def _with_choices(self) -> Site:
        return with_lowered_fallbacks(
            self.operator.with_chosen_policy(self.stated_site), self.limits.in_force
        )

    async def fall_back(self, keys: Iterable[ConnectorId]) -> None:
        """Stop control, and put the cars at these connectors on their fallbacks now: cuts first, then raises."""
        self.stop_control()
        await self._dispatcher.cancel()
        cars = [live for key in keys if (live := self.connectors[key]).limit and live.connector.controlled]
        cuts = [live for live in cars if live.limit and live.limit.highest_a >= live.connector.fallback_a]
        outcomes = await asyncio.gather(
            *(self.command(live, Command(live.connector.fallback_a, None)) for live in cuts)
        )
        if len(cuts) < len(cars) and all(outcome is Outcome.ACCEPTED for outcome in outcomes):
            await asyncio.sleep(SETTLE_S / 2 * bool(cuts))
            await asyncio.gather(
                *(
                    self.command(live, Command(live.connector.fallback_a, None))
                    for live in cars
                    if live not in cuts
                )
            )

    async def command(self, live: LiveConnector, command: Command) -> Outcome:
        """Send a limit past control, which must have been stopped."""
        if live.limit and live.limit.in_flight:
            live.limit = live.limit.answered(Outcome.UNKNOWN, self.clock.now_s())
        if live.limit:
            live.limit = live.limit.sent(command, self.clock.now_s())
        return await self._dispatcher.send(live, live.visit_key, command)

    def stop_control(self) -> None:
        """Call before the chargers are disconnected, or those still connected would be cut for the others."""
        if self._controlling:
            self._controlling.cancel()

    @asynccontextmanager
    async def running(self, devices: Devices) -> AsyncIterator[None]:
        """On exit the limits stay as they are and run out by themselves, exactly as after a crash."""
        await self.tags.restore()
        await self.operator.restore()
        await self.limits.restore()
        await self.planner.series.restore()
        await self.planner.commitments.restore()
        await self.alert_history.restore()
        logs = (self.journal.batches, self.alert_history.batches, self.security_log.batches)
        tasks: list[asyncio.Task[None]] = []
        try:
            await self.configure(self.site, devices)
            self._grace = RestartGrace(self.connectors.values(), self._orders(), self.clock.now_s())
            self._cycle()
            self._controlling = asyncio.create_task(self._control())
            tasks = [
                self._controlling,
                *map(asyncio.create_task, (self._make_rounds(), _keep_caches_small())),
            ]
            parts = (
                self.persistence,
                self.history,
                self.planner,
                self.planner.series,
                self.planner.commitments,
            )
            tasks += [asyncio.create_task(part.run()) for part in parts]
            tasks += [asyncio.create_task(batches.run()) for batches in logs]
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._dispatcher.cancel()
            await self.equipment.close()
            await asyncio.gather(*(batches.flush() for batches in logs))
            try:
                await self.persistence.save(self.connectors.values())
                await self.persistence.save_chargers()
                await self.persistence.save_energy()
                await save_notes(self.database)
                await self.history.flush()
                await self.planner.commitments.save()
            except StoreError as error:
                log.error("The last state could not be saved: %s", error)

    async def _make_rounds(self) -> None:
        while True:
            await asyncio.sleep(ROUND_S)
            if self.site is not self._due_site:
                self._order_fallbacks()
            now_s = self.clock.now_s()
            for charger in self.chargers.values():
                charger.make_round(now_s)

    async def _control(self) -> None:
        due_s = self.clock.now_s() + self.site.file.control.interval_s
        while True:
            wait_s = due_s - self.clock.now_s()
            if self._grace.is_running or (self.decision and self.decision.unfinished):
                wait_s = min(wait_s, FOLLOW_UP_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(max(wait_s, 0.0)):
                    await self._woken.wait()
                await asyncio.sleep(GATHER_S)
            self._woken.clear()
            began_s = self.clock.now_s()
            self._cycle()
            if began_s >= due_s - GATHER_S:
                self.missed_cycles += int(max(began_s - due_s, 0.0) / self.site.file.control.interval_s)
                due_s = max(due_s + self.site.file.control.interval_s, began_s + GATHER_S)
            self.cycle_s = self.clock.now_s() - began_s
            await asyncio.sleep(REST_PER_WORK * self.cycle_s)

    def _cycle(self) -> None:
        try:
            self.limits.review()
            snapshot = self._snapshot()
            self.last_cycle = (self.site, snapshot, self.memory)
            self.decision, self.memory = step(*self.last_cycle)
            for connector_id, verdict in self.decision.connectors.items():
                live = self.connectors[connector_id]
                live.booked_a = verdict.booked_a
                if known := self.memory.cars.get(connector_id):
                    live.watch.look(snapshot.now_s, live.power_w(snapshot.now_s), known, live.need)
            is_overloaded = any(meter.is_overloaded for meter in self.equipment.meters.values())
            if not self._grace.holds_back(
                self.decision,
                self.connectors.values(),
                self._orders(),
                snapshot.now_s,
                is_overloaded=is_overloaded,
            ):
                self._dispatcher.dispatch(self.decision)
            for battery_id, steering in self.decision.batteries.items():
                self.equipment.batteries[battery_id].follow(steering.command)
            self._decided_at_s = snapshot.now_s
            self.cycles += 1
            self.planner.note_cycle()
            alerts = [*self.decision.alerts, *self._own_alerts()]
        except Exception as error:
            # No lease is renewed, so the site goes to its fallbacks unless a later cycle succeeds.
            if not any(standing.alert.kind == "cycle-failed" for standing in self.alerts.standing):
                log.exception("The control cycle failed")
            self.memory = Memory()
            self.missed_cycles += 1
            alerts = [Alert("cycle-failed", "control", f"The control cycle failed: {error!r}")]
        self.alerts.show(alerts, self.clock.utc_now())

    def _orders(self) -> tuple[object, ...]:
        return (self.stated_site, self.limits.in_force)

    def _snapshot(self) -> Snapshot:
        now_s, now = self.clock.now_s(), self.clock.utc_now()
        return Snapshot(
            now_s,
            {
                key: connector.snapshot(self.chargers[key.charger].is_reachable, now_s, now)
                for key, connector in self.connectors.items()
            },
            {meter.id: meter.reading for meter in self.equipment.meters.values() if meter.reading},
            {battery.id: battery.reading for battery in self.equipment.batteries.values() if battery.reading},
            now.timestamp(),
            self.limits.in_force,
            dict(self.indicators),
            self.planner.advice,
            self.pool.limit_a if self.pool else None,
            self.pool.stuck_at_a if self.pool else None,
        )

    def _own_alerts(self) -> Iterator[Alert]:
        if failure := self.database.recent_failure:
            message = (
                f"Cannot write to {self.database.path}: {failure}. Charging goes on, but "
                "chargers keep their starts and stops until there is room to save them."
            )
            yield Alert("storage", "database", message)
        for charger in self.chargers.values():
            yield from charger.alerts()
        yield from self.equipment.alerts()
        yield from self.planner.alerts()
        yield from self.pool.alerts() if self.pool else ()
        yield from self.outside_alerts.values()


async def _keep_caches_small() -> None:
    while True:
        await asyncio.sleep(CACHE_LIFE_S)
        clear_caches()
