"""The loop that turns the live state into limits: freeze it, decide, and send."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.snapshot import snapshot_of
from gateway.control.estimate.expectation import clear_caches
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, step
from gateway.equipment.all_devices import Equipment
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.runtime.dispatch import Dispatcher
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.outside_limits import OutsideLimits
from gateway.runtime.plans.planner import Planner
from gateway.runtime.pool_link import PoolLink
from gateway.runtime.records.alerts import AlertBoard
from gateway.runtime.restart_grace import RestartGrace
from gateway.site.topology import ConnectorId
from gateway.values.alert import Alert
from gateway.values.limits import SETTLE_S, Command, Outcome

log = logging.getLogger(__name__)

GATHER_S = 0.1  # lets a burst of events share a cycle, and a charger take in our reply before our next call
FOLLOW_UP_S = 1.0
CACHE_LIFE_S = 3600.0
REST_PER_WORK = 4  # on a large site, events must not leave the loop doing nothing but cycles


class ControlLoop(Part):
    def __init__(
        self,
        site: LiveSite,
        latest: LatestCycle,
        equipment: Equipment,
        limits: OutsideLimits,
        planner: Planner,
        pool: PoolLink | None,
        dispatcher: Dispatcher,
        board: AlertBoard,
        own_alerts: Callable[[], Iterable[Alert]],
        woken: asyncio.Event,
        clock: Clock,
    ) -> None:
        """`own_alerts` gives those that do not come from the cycle. Setting `woken` asks for a cycle at once."""
        self.indicators: dict[str, tuple[float, float]] = {}  # by circuit: as published, and when
        self._site = site
        self._latest = latest
        self._equipment = equipment
        self._limits = limits
        self._planner = planner
        self._pool = pool
        self._dispatcher = dispatcher
        self._board = board
        self._own_alerts = own_alerts
        self._woken = woken
        self._clock = clock
        self._grace = RestartGrace((), (), 0.0)
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        """The first cycle runs at once, so that no other part ever finds none."""
        self._grace = RestartGrace(self._site.connectors.values(), self._orders(), self._clock.now_s())
        self.cycle()
        self._task = asyncio.create_task(self._loop())

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(CACHE_LIFE_S)
            clear_caches()

    async def close(self) -> None:
        await asyncio.gather(*filter(None, [self._task]), return_exceptions=True)
        await self._dispatcher.cancel()

    async def _loop(self) -> None:
        latest = self._latest
        due_s = self._clock.now_s() + self._site.in_force.file.control.interval_s
        while True:
            wait_s = due_s - self._clock.now_s()
            if self._grace.is_running or (latest.decision and latest.decision.unfinished):
                wait_s = min(wait_s, FOLLOW_UP_S)
            if latest.decision and latest.decision.look_again_s is not None:
                wait_s = min(wait_s, max(latest.decision.look_again_s - self._clock.now_s(), 0.0) + GATHER_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(max(wait_s, 0.0)):
                    await self._woken.wait()
                await asyncio.sleep(GATHER_S)
            self._woken.clear()
            began_s = self._clock.now_s()
            self.cycle()
            if began_s >= due_s - GATHER_S:
                latest.missed += int(max(began_s - due_s, 0.0) / self._site.in_force.file.control.interval_s)
                due_s = max(due_s + self._site.in_force.file.control.interval_s, began_s + GATHER_S)
            latest.took_s = self._clock.now_s() - began_s
            await asyncio.sleep(REST_PER_WORK * latest.took_s)

    def cycle(self) -> None:
        latest = self._latest
        try:
            self._limits.review()
            snapshot = self._snapshot()
            latest.inputs = (self._site.in_force, snapshot, latest.memory)
            latest.decision, latest.memory = step(*latest.inputs)
            for connector_id, verdict in latest.decision.connectors.items():
                live = self._site.connectors[connector_id]
                live.booked_a, live.wants_reading = verdict.booked_a, verdict.wants_reading
                if known := latest.memory.cars.get(connector_id):
                    live.watch.look(snapshot.now_s, live.power_w(snapshot.now_s), known, live.need)
            for connector_id, doubt in latest.memory.meters.wiring_doubts.items():
                self._site.connectors[connector_id].evidence.note_wiring(connector_id.number, doubt)
            is_overloaded = any(meter.is_overloaded for meter in self._equipment.meters.values())
            due = self._grace.let_through(
                latest.decision,
                self._site.connectors.values(),
                self._orders(),
                snapshot.now_s,
                is_overloaded=is_overloaded,
            )
            self._dispatcher.dispatch(due)
            for battery_id, steering in latest.decision.batteries.items():
                self._equipment.batteries[battery_id].follow(steering.command)
            latest.decided_at_s = snapshot.now_s
            latest.count += 1
            latest.is_new.set()
            alerts = [*latest.decision.alerts, *self._own_alerts()]
        except Exception as error:
            # No lease is renewed, so the site goes to its fallbacks unless a later cycle succeeds.
            if not any(standing.alert.kind == "cycle-failed" for standing in self._board.standing):
                log.exception("The control cycle failed")
            latest.memory = Memory()
            latest.missed += 1
            alerts = [
                Alert(
                    "cycle-failed", "control", Text("The control cycle failed: %(error)s", error=repr(error))
                )
            ]
        self._board.show(alerts, self._clock.utc_now())

    async def fall_back(self, keys: Iterable[ConnectorId]) -> None:
        """Stop control, and put the cars at these connectors on their fallbacks now: cuts first, then raises."""
        self.stop()
        await self._dispatcher.cancel()
        cars = [
            live for key in keys if (live := self._site.connectors[key]).limit and live.connector.controlled
        ]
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
            live.limit = live.limit.answered(Outcome.UNKNOWN, self._clock.now_s())
        if live.limit:
            live.limit = live.limit.sent(command, self._clock.now_s())
        return await self._dispatcher.send(live, live.visit_key, command)

    def _orders(self) -> tuple[object, ...]:
        return (self._site.stated, self._limits.in_force)

    def _snapshot(self) -> Snapshot:
        now_s, now = self._clock.now_s(), self._clock.utc_now()
        return Snapshot(
            now_s,
            {
                key: snapshot_of(connector, self._site.chargers[key.charger].is_reachable, now_s, now)
                for key, connector in self._site.connectors.items()
            },
            {meter.id: meter.reading for meter in self._equipment.meters.values() if meter.reading},
            {
                battery.id: battery.reading
                for battery in self._equipment.batteries.values()
                if battery.reading
            },
            now.timestamp(),
            self._limits.in_force,
            dict(self.indicators),
            self._planner.advice,
            self._pool.limit_a if self._pool else None,
            self._pool.stuck_at_a if self._pool else None,
        )
