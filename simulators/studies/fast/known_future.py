"""A scenario as one planning problem, with all of its future known."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gateway.control.capacity import Situation
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.snapshot import Snapshot
from gateway.errors import InputError
from gateway.planning.inputs.future_limits import User, limits_of, rooms_a
from gateway.planning.inputs.grid_forecast import Knowledge, connection_of
from gateway.planning.inputs.problem_from_cycle import battery_user, storage_of
from gateway.planning.inputs.quarters import QUARTER_S, Quarters, quarter_at
from gateway.planning.problem import Problem, Vehicle
from gateway.site.energy import SeriesKind
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site
from gateway.values.phases import NO_CURRENT, larger, on_phases
from simulators.studies.fast.engine import capacity_kwh
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import SetUp, set_up
from simulators.studies.fast.world import Stay, World

MOST_DAYS = 7


def problem_of_scenario(scenario: Scenario, directory: Path, site: Site | None) -> tuple[Problem, SetUp]:
    """Raises `InputError`."""
    days = scenario.days or 1
    if days > MOST_DAYS:
        raise InputError(f"A plan covers at most {MOST_DAYS} days. Lower `days`, or use `ampgate simulate`.")
    ready = set_up(scenario.model_copy(update={"days": days}), directory, site)
    world = replace(ready.world, least_span_s=86_400 * days)
    if len(world.roots) > 1:
        raise InputError("A plan is for one grid connection. Put all circuits beneath one, with `parent`.")
    if world.site.file.tariff.price is None and "price" not in world.given:
        ready.warnings.append(
            "There are no prices, so a flat one is assumed. Add `tariff`, or give --prices."
        )
    return problem_of_world(world), ready


def problem_of_world(world: World) -> Problem:
    """It runs until the last car has left. Batteries begin at their reserve."""
    site, start_s = world.site, world.start.timestamp()
    end = math.ceil((start_s + min(world.end_s, 2 * MOST_DAYS * 86_400)) / QUARTER_S)
    quarters = range(quarter_at(start_s), end)
    edges_s = [float(QUARTER_S * quarter) for quarter in (*quarters, end)]
    pv_w, by_slot, load_w = world.quarters_w(world.pv), [], {}
    for quarter in quarters:
        at_s = QUARTER_S * quarter + 1 - start_s
        other_a = world.other_load_a(at_s)
        load_w[quarter] = sum(other_a[world.roots[0]]) * site.file.voltage_v + sum(
            pv.watts.at(start_s + at_s) or 0.0 for pv in world.pv
        )
        outside = tuple(limit for from_s, until_s, limit in world.limits if from_s <= at_s < until_s)
        loads = {circuit: OtherLoad(larger(amps, NO_CURRENT)) for circuit, amps in other_a.items()}
        by_slot.append(
            rooms_a(Situation(site, Snapshot(0.0, {}, unix_s=start_s + at_s, limits=outside), {}, loads, {}))
        )
    given: dict[SeriesKind, Quarters] = {
        "load": load_w | (world.quarters_w(world.loads) if len(site.circuits) == 1 else {}),
        "pv": pv_w,
        **world.given,
    }
    batteries = [
        entry.model_copy(update={"capacity_kwh": capacity_kwh(entry)}) for entry in site.file.batteries
    ]
    storages = [storage_of(b, max(b.reserve_percent, b.peak_reserve_percent)) for b in batteries]
    users = {
        storage.name: battery_user(site, entry) for storage, entry in zip(storages, batteries, strict=True)
    }
    cars: list[Vehicle] = []
    for stay in world.stays:
        visits = sum(car.name.partition(" #")[0] == str(stay.connector) for car in cars)
        cars.append(
            car := _vehicle(f"{stay.connector}{f' #{visits + 1}' if visits else ''}", stay, world, edges_s)
        )
        phases = world.phases_of(stay)
        users[car.name] = User(
            site.connectors[stay.connector].path, on_phases(1000 / site.file.voltage_v / len(phases), phases)
        )
    connection = connection_of(site, edges_s, None, Knowledge(given))
    control = site.file.control
    return Problem(
        edges_s,
        cars,
        limits_of(by_slot, users),
        storages,
        connection,
        control.trips.guaranteed_kwh,
        control.solver_limit_s,
    )


def _vehicle(name: str, stay: Stay, world: World, edges_s: Sequence[float]) -> Vehicle:
    start_s, need = world.start.timestamp(), stay.need
    kw_per_a = len(world.phases_of(stay)) * world.site.file.voltage_v / 1000
    required_kwh = need.energy_wh / 1000 if need else stay.logged.energy_kwh
    departure_s = min(stay.departure_s, need.departure_s if need else math.inf)
    return Vehicle(
        name,
        range(
            bisect_left(edges_s, start_s + stay.arrival_s), bisect_right(edges_s, start_s + departure_s) - 1
        ),
        MIN_CURRENT_A * kw_per_a,
        max(world.max_a_of(stay), MIN_CURRENT_A) * kw_per_a,
        required_kwh,
        required_kwh + MIN_CURRENT_A * kw_per_a * QUARTER_S / 3600,
        is_eager=need is None or need.is_predicted,
        trip=need.trip if need and world.site.file.control.policy == "travel-time" else None,
    )
