"""Keeps a plan up to date beside the control loop, which never waits for it."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

from gateway.control.capacity import Situation
from gateway.control.plan_advice import Advice
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, situation_of
from gateway.language.text import Joined, Text, words_of
from gateway.part import Part
from gateway.planning.inputs.grid_forecast import Knowledge
from gateway.planning.inputs.problem_from_cycle import problem_of
from gateway.planning.planners import PLANNERS, is_planned, make_plan
from gateway.planning.problem import NoPlan, Plan, Problem
from gateway.planning.replanning import Renewal, advice_of
from gateway.ports.clock import Clock
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.measurements import Measurements
from gateway.runtime.plans.commitments import Commitments
from gateway.runtime.plans.measured_series import MeasuredSeries
from gateway.runtime.plans.outside_series import OutsideSeries
from gateway.runtime.plans.solver import Solver
from gateway.site.topology import Site
from gateway.values.alert import Alert

log = logging.getLogger(__name__)

SHORTEST_GAP_S = 3.0
RETRY_S = 30.0


class Planner(Part):
    def __init__(
        self,
        site: LiveSite,
        latest: LatestCycle,
        measurements: Measurements,
        series: OutsideSeries,
        past: MeasuredSeries,
        commitments: Commitments,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self.plan: Plan | None = None
        self.advice: Advice | None = None
        self.series = series
        self.past = past
        self.commitments = commitments
        self.solver = Solver()
        self._site = site
        self._latest = latest
        self._measurements = measurements
        self._clock = clock
        self._wake = wake
        self._failure: str | None = None
        self._renewal = Renewal()
        self._cycled = latest.is_new

    async def run(self) -> None:
        try:
            while True:
                await self._next_cycle()
                if not is_planned(self._site.in_force.file):
                    self._hold(None, None, None)
                    self._renewal = Renewal()
                    self.solver.close()
                elif self._renewal.is_due(*self._basis()):
                    await self._renew()
                    await asyncio.sleep(RETRY_S if self._failure else SHORTEST_GAP_S)
        finally:
            self.solver.close()

    async def present_problem(self) -> tuple[Problem, Situation]:
        if self._site.in_force.file.energy_plan.enabled:
            await self.past.catch_up()
        assert self._latest.inputs
        situation = situation_of(*self._latest.inputs)
        known = Knowledge(
            self.series.values,
            self.past.watts,
            self._measurements.flows().pv_w,
            self.commitments.promised_w(),
            self.commitments.reserved_w(),
        )
        return problem_of(situation, known), situation

    def alerts(self) -> Iterator[Alert]:
        if self._failure:
            policy = self._site.in_force.file.control.policy
            rule = "dwfq" if policy in PLANNERS else policy
            yield Alert(
                "plan-failed",
                "plan",
                Text(
                    "There is no plan, since %(cause)s. Charging goes on under %(policy)s.",
                    cause=self._failure,
                    policy=rule,
                ),
            )
        if self.plan and self.plan.warnings:
            yield Alert("plan-short", "plan", Joined(self.plan.warnings))

    def _basis(self) -> tuple[Site, Snapshot, Memory, object]:
        assert self._latest.inputs
        site, snapshot, _ = self._latest.inputs
        return site, snapshot, self._latest.memory, (self.series.version, self.commitments.version)

    async def _next_cycle(self) -> None:
        """One is asked for when a slot begins, so that it begins on time."""
        now_s = self._clock.now_s()
        edges_s = [edge_s for edge_s in self.advice.edges_s if edge_s > now_s] if self.advice else []
        with suppress(TimeoutError):
            async with asyncio.timeout(edges_s[0] - now_s if edges_s else None):
                await self._cycled.wait()
        if not self._cycled.is_set():
            self._wake()
            await self._cycled.wait()
        self._cycled.clear()

    async def _renew(self) -> None:
        self._renewal.made(*self._basis())
        try:
            problem, situation = await self.present_problem()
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
                None,
                None,
                words_of(error)
                if isinstance(error, NoPlan)
                else Text("planning failed with %(error)s", error=repr(error)),
            )
            self._renewal = Renewal()

    def _hold(self, plan: Plan | None, advice: Advice | None, failure: str | None) -> None:
        if advice or self.advice or failure != self._failure:
            self._wake()
        self.plan, self.advice, self._failure = plan, advice, failure
