"""Keeps a plan up to date beside the control loop, which never waits for it."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from gateway.control.capacity import Situation
from gateway.control.plan_advice import Advice
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, situation_of
from gateway.planning.inputs.grid_forecast import Knowledge
from gateway.planning.inputs.problem_from_cycle import problem_of
from gateway.planning.planners import PLANNERS, is_planned, make_plan
from gateway.planning.problem import NoPlan, Plan, Problem
from gateway.planning.replanning import Renewal, advice_of
from gateway.runtime.measurements import site_flows
from gateway.runtime.plans.commitments import Commitments
from gateway.runtime.plans.measured_series import MeasuredSeries
from gateway.runtime.plans.outside_series import OutsideSeries
from gateway.runtime.plans.solver import Solver
from gateway.site.topology import Site
from gateway.values.alert import Alert

if TYPE_CHECKING:
    from gateway.runtime.gateway import Gateway

log = logging.getLogger(__name__)

SHORTEST_GAP_S = 3.0
RETRY_S = 30.0


class Planner:
    def __init__(self, gateway: "Gateway") -> None:
        self.plan: Plan | None = None
        self.advice: Advice | None = None
        self.series = OutsideSeries(gateway)
        self.past = MeasuredSeries(gateway)
        self.commitments = Commitments(gateway)
        self.solver = Solver()
        self._gateway = gateway
        self._failure: str | None = None
        self._renewal = Renewal()
        self._cycled = asyncio.Event()
        self.note_cycle = self._cycled.set

    async def run(self) -> None:
        try:
            while True:
                await self._next_cycle()
                if not is_planned(self._gateway.site.file):
                    self._hold(None, None, None)
                    self._renewal = Renewal()
                    self.solver.close()
                elif self._renewal.is_due(*self._latest()):
                    await self._renew()
                    await asyncio.sleep(RETRY_S if self._failure else SHORTEST_GAP_S)
        finally:
            self.solver.close()

    async def framed(self) -> tuple[Problem, Situation]:
        """As things stand."""
        gateway = self._gateway
        if gateway.site.file.energy_plan.enabled:
            await self.past.catch_up()
        assert gateway.last_cycle
        situation = situation_of(*gateway.last_cycle)
        known = Knowledge(
            self.series.values,
            self.past.watts,
            site_flows(gateway).pv_w,
            self.commitments.promised_w(),
            self.commitments.reserved_w(),
        )
        return problem_of(situation, known), situation

    def alerts(self) -> Iterator[Alert]:
        yield from self.series.alerts()
        if self._failure:
            policy = self._gateway.site.file.control.policy
            rule = "dwfq" if policy in PLANNERS else policy
            yield Alert(
                "plan-failed",
                "plan",
                f"There is no plan, since {self._failure}. Charging goes on under {rule}.",
            )
        if self.plan and self.plan.warnings:
            yield Alert("plan-short", "plan", " ".join(self.plan.warnings))

    def _latest(self) -> tuple[Site, Snapshot, Memory, object]:
        assert self._gateway.last_cycle
        site, snapshot, _ = self._gateway.last_cycle
        return site, snapshot, self._gateway.memory, (self.series.version, self.commitments.version)

    async def _next_cycle(self) -> None:
        """One is asked for when a slot begins, so that it begins on time."""
        now_s = self._gateway.clock.now_s()
        edges_s = [edge_s for edge_s in self.advice.edges_s if edge_s > now_s] if self.advice else []
        with suppress(TimeoutError):
            async with asyncio.timeout(edges_s[0] - now_s if edges_s else None):
                await self._cycled.wait()
        if not self._cycled.is_set():
            self._gateway.wake()
            await self._cycled.wait()
        self._cycled.clear()

    async def _renew(self) -> None:
        self._renewal.made(*self._latest())
        try:
            problem, situation = await self.framed()
            control = situation.site.file.control
            if is_planned(situation.site.file) and (problem.cars or problem.connection):
                plan = await self.solver.solve(control.solver_limit_s, make_plan, problem, control.policy)
                self._hold(plan, advice_of(plan, situation), None)
            else:
                self._hold(None, None, None)
        except Exception as error:
            if not isinstance(error, NoPlan) and not self._failure:
                log.exception("Planning failed")
            self._hold(
                None, None, str(error) if isinstance(error, NoPlan) else f"planning failed with {error!r}"
            )
            self._renewal = Renewal()

    def _hold(self, plan: Plan | None, advice: Advice | None, failure: str | None) -> None:
        if advice or self.advice or failure != self._failure:
            self._gateway.wake()
        self.plan, self.advice, self._failure = plan, advice, failure
