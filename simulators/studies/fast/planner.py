"""Plans for a simulated site, from no more than a live gateway would know. The solver answers at once."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from gateway.control.plan_advice import Advice
from gateway.control.snapshot import Snapshot
from gateway.control.step import situation_of
from gateway.planning.inputs.forecasts import REMEMBERED_DAYS
from gateway.planning.inputs.grid_forecast import Knowledge
from gateway.planning.inputs.problem_from_cycle import problem_of
from gateway.planning.inputs.quarters import PER_DAY, QUARTER_S, Quarters, quarter_at
from gateway.planning.planners import make_plan
from gateway.planning.problem import NoPlan
from gateway.planning.replanning import Renewal, advice_of
from simulators.studies.fast.engine import Engine
from simulators.studies.fast.world import World

PRICES_PUBLISHED_H = 13  # the next day's, as on Europe's day-ahead markets
SHORTEST_GAP_S = 15.0


class SimulatedPlanner:
    def __init__(self, world: World) -> None:
        self.failures = 0
        self._world = world
        self._renewal = Renewal()
        self._advice: Advice | None = None
        self._made_s = -SHORTEST_GAP_S
        self._truth = {"load": world.quarters_w(world.loads), "pv": world.quarters_w(world.pv)}

    def amend(self, engine: Engine, snapshot: Snapshot) -> Snapshot:
        site, memory = self._world.site, engine.memory
        if snapshot.now_s >= self._made_s + SHORTEST_GAP_S and self._renewal.is_due(site, snapshot, memory):
            self._renewal.made(site, snapshot, memory)
            self._made_s, self._advice = snapshot.now_s, None
            situation = situation_of(site, snapshot, memory)
            if situation.cars or (site.file.batteries and site.file.energy_plan.enabled):
                problem = problem_of(situation, self._knowledge(engine, snapshot.unix_s))
                try:
                    self._advice = advice_of(make_plan(problem, site.file.control.policy), situation)
                except NoPlan:
                    self.failures += 1
        return replace(snapshot, advice=self._advice)

    def _knowledge(self, engine: Engine, unix_s: float) -> Knowledge:
        world, now = self._world, quarter_at(unix_s)
        if not world.site.file.energy_plan.enabled:
            return Knowledge()
        today = datetime.fromtimestamp(unix_s, ZoneInfo(world.site.file.timezone))
        known_until = today.replace(hour=0, minute=0, second=0) + timedelta(
            days=1 + (today.hour >= PRICES_PUBLISHED_H)
        )

        def before(values: Quarters, end: int) -> Quarters:
            return {q: values[q] for q in range(now - REMEMBERED_DAYS * PER_DAY, end) if q in values}

        given = {
            kind: values if kind in ("load", "pv") else before(values, quarter_at(known_until.timestamp()))
            for kind, values in world.given.items()
        }
        past = {kind: before(values, now) for kind, values in self._truth.items()}
        past["grid"] = {q: wh * 3600 / QUARTER_S for q, wh in engine.outcome.grid_wh.items() if q < now}
        return Knowledge(
            given, past, sum(pv.watts.at(unix_s) or 0.0 for pv in world.pv) if world.pv else None
        )
