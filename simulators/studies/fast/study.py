"""Every policy under every fuse, each beside its bound; and the smallest fuse that will do."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from gateway.control.sharing.policies import policies
from gateway.errors import InputError
from gateway.planning.planners import is_planned
from gateway.site.problems import choose_from, quoted
from gateway.site.section import MIN_CURRENT_A
from simulators.studies.fast.bound import bound_kwh, unlimited_kwh
from simulators.studies.fast.engine import Companion
from simulators.studies.fast.planner import SimulatedPlanner
from simulators.studies.fast.result import Result, simulate
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import SetUp
from simulators.studies.fast.stiff_grid import StiffGrid
from simulators.studies.fast.world import UNCONTROLLED, World
from simulators.studies.parallel import Progress, quietly, run_all

if TYPE_CHECKING:
    from simulators.studies.feeder.impact import Grid

STANDARD_FUSES_A = (
    16,
    20,
    25,
    32,
    35,
    40,
    50,
    63,
    80,
    100,
    125,
    160,
    200,
    250,
    315,
    400,
    500,
    630,
    800,
    1000,
)
SEARCH_WITHIN = 0.02


@dataclass(frozen=True)
class SmallestFuse:
    share: float
    policy: str
    limit_a: int | None  # None: no fuse is large enough, because something else holds the cars back
    standard_a: int | None


@dataclass(frozen=True)
class Study:
    ready: SetUp
    runs: list[Result]
    bounds_kwh: dict[float, float]  # by fuse
    unlimited_kwh: float
    smallest_fuse: SmallestFuse | None


def run_study(scenario: Scenario, ready: SetUp, on_progress: Progress = quietly) -> Study:
    world, control = ready.world, ready.world.site.file.control
    names, known = scenario.policies or (control.policy,), [*policies(), UNCONTROLLED]
    for name in names:
        if name not in known:
            raise InputError(f"Unknown policy {quoted(name)}. {choose_from(name, known)}")
    worlds = [
        world.with_control(policy=name, learn=learn)
        for name, learn in product(names, scenario.learn or [control.learn])
    ]
    fuses_a, smallest = list(scenario.fuses_a), None
    if scenario.target_share:
        smallest = smallest_fuse(worlds[0], scenario.target_share, on_progress)
        if not fuses_a and not scenario.site:
            fuses_a = [smallest.limit_a or _ample_a(world)]
    jobs = [(own.with_fuse(fuse_a), ready.grid) for fuse_a in fuses_a for own in worlds]
    runs = run_all(run_world, jobs or [(own, ready.grid) for own in worlds], on_progress)
    bounds = {fuse_a: bound_kwh(own) for fuse_a, own in {run.world.fuse_a: run.world for run in runs}.items()}
    return Study(ready, runs, bounds, unlimited_kwh(world), smallest)


def run_world(job: "tuple[World, Grid | None]", on_progress: Progress = quietly) -> Result:
    world, grid = job
    is_controlled = world.site.file.control.policy != UNCONTROLLED
    companions: list[Companion] = (
        [SimulatedPlanner(world)] if is_controlled and is_planned(world.site.file) else []
    )
    if grid is None:
        return simulate(
            world, [StiffGrid(), *companions] if world.site.file.uses_voltage else companions, on_progress
        )
    from simulators.studies.feeder.impact import impact
    from simulators.studies.feeder.in_the_loop import FeederInTheLoop

    feeder = FeederInTheLoop(world, grid)
    is_in_the_loop = world.site.file.uses_voltage or grid.reactive_power or grid.tap_changer
    result = simulate(world, [feeder, *companions] if is_in_the_loop else companions, on_progress)
    return replace(
        result, metrics=result.metrics | impact(grid, result, feeder.course), grid_course=feeder.course
    )


def smallest_fuse(world: World, share: float, on_progress: Progress = quietly) -> SmallestFuse:
    """To within 2 %. The bound rules out the small fuses cheaply, and the policy is tried on the others."""
    wanted_kwh, ample_a = share * unlimited_kwh(world) - 1e-6, _ample_a(world)
    too_small_a, enough_a = MIN_CURRENT_A - 1, ample_a
    while enough_a - too_small_a > 1:
        middle_a = (too_small_a + enough_a) // 2
        too_small_a, enough_a = (
            (too_small_a, middle_a)
            if bound_kwh(world.with_fuse(middle_a)) >= wanted_kwh
            else (middle_a, enough_a)
        )
    found_a, stride = None, 0.1
    while too_small_a < ample_a and (
        found_a is None or found_a - too_small_a > max(SEARCH_WITHIN * found_a, 1)
    ):
        gap_a = 3 * stride * too_small_a if found_a is None else found_a - too_small_a
        tried_a = sorted({min(too_small_a + max(round(gap_a * part / 3), 1), ample_a) for part in (1, 2)})
        results = run_all(run_world, [(world.with_fuse(amps), None) for amps in tried_a], on_progress)
        for amps, result in zip(tried_a, results, strict=True):
            if result.delivered_kwh >= wanted_kwh:
                found_a = amps
                break
            too_small_a = amps
        stride *= 3
    standard_a = next((amps for amps in STANDARD_FUSES_A if found_a and amps >= found_a), None)
    return SmallestFuse(share, world.site.file.control.policy, found_a, standard_a)


def _ample_a(world: World) -> int:
    other_a = max(
        max(world.other_load_a(stay.arrival_s)[root]) for stay in world.stays for root in world.roots
    )
    return math.ceil(
        sum(connector.max_a for connector in world.site.connectors.values()) + 2 * max(other_a, 0)
    )
