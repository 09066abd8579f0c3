"""The street of Danner (2023, section 3.5.1): two cars at each house, under a transformer held to its old peak.

The survey behind the thesis is not public, so stays are drawn to the statistics that it states.
"""

import random
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gateway.site.model import SiteFile
from gateway.site.topology import build_site
from simulators.studies.fast.placing import stays_of
from simulators.studies.fast.result import Result
from simulators.studies.fast.world import World
from simulators.studies.feeder.generated import generated_feeder
from simulators.studies.feeder.ieee import read_feeder
from simulators.studies.feeder.impact import Grid, spread_over
from simulators.studies.imports.log import LoggedSession
from simulators.studies.papers import Options

START = datetime(2023, 1, 2, tzinfo=UTC)
LIMIT_A_PER_HOUSE = 263 / 3 / 55
EFFICIENCY = 0.95
BATTERY_KWH, KWH_PER_100KM = 40 / EFFICIENCY, 17 / EFFICIENCY  # at the socket
MEAN_TRIP_KM = 39.1
DRIVES_ON_A_DAY, STOPS_AT_NOON = 0.63, 0.15  # five stays a week, 13 % of them short
PURE = {"min_on_s": 0, "min_off_s": 0, "turn_s": 0, "lease_s": 3600}  # so that the policy alone decides


def street(options: Options) -> tuple[World, Grid]:
    feeder = (read_feeder(options.feeder) if options.feeder else generated_feeder()).balanced()
    cars = [f"EV{number}" for number in range(2 * len(feeder.houses))]
    rng = random.Random(0)
    sessions = sorted(
        (s for car in cars for s in _stays(rng, car, 2 if options.quick else 7)), key=lambda s: s.arrival
    )
    limit_a = LIMIT_A_PER_HOUSE * len(feeder.houses)
    file = SiteFile.model_validate(
        {
            "control": PURE,
            "circuits": [{"id": "transformer", "limit_a": limit_a, "meter": "transformer"}],
            "chargers": [{"id": car, "circuit": "transformer", "fallback_a": 0} for car in cars],
        }
    )
    site = build_site(file)
    stays = tuple(stays_of(sessions, site, START, needs="true")[0])
    grid, world = spread_over(
        feeder, World(site, START, stays, 900 if options.quick else 60, leave_when_full=True)
    )
    if options.quick:
        world = replace(
            world, loads=tuple(replace(load, watts=load.watts.coarser(15)) for load in world.loads)
        )
    return world, grid


def method(options: Options) -> str:
    span = "two days in steps of 15 minutes" if options.quick else "a week in steps of a minute"
    return (
        f"{'The IEEE European' if options.feeder else 'A generated'} feeder, balanced, with two 22 kW cars a "
        f"house, for {span}. The stays are drawn to the thesis's statistics. Energy that a car misses is not "
        "carried over, and there is no voltage droop."
    )


def soc_percent(result: Result) -> list[float]:
    return [100 * (session.scores["state_of_charge"] or 0.0) for session in result.sessions]


def _stays(rng: random.Random, car: str, days: int) -> Iterator[LoggedSession]:
    away_from_h = 0.0
    for day in range(days):
        if rng.random() > DRIVES_ON_A_DAY:
            continue
        spans_h = []
        if rng.random() < STOPS_AT_NOON:
            noon_h = 24 * day + rng.gauss(12, 1.5)
            spans_h.append((noon_h, noon_h + rng.uniform(1, 3)))
        is_commuter = rng.random() < 0.6
        home_h = rng.gauss(17.75, 1) if is_commuter else rng.gauss(16.5, 3)
        spans_h.append(
            (24 * day + home_h, 24 * day + 24 + (rng.gauss(7.25, 0.7) if is_commuter else rng.uniform(8, 19)))
        )
        for arrival_h, departure_h in spans_h:
            arrival_h = max(arrival_h, away_from_h + 0.5)
            away_from_h = max(departure_h, arrival_h + 1)
            trip_km, next_trip_km = (MEAN_TRIP_KM * rng.lognormvariate(-0.45, 0.95) for _ in range(2))
            energy_kwh = min(trip_km * KWH_PER_100KM / 100, BATTERY_KWH)
            arrival, departure = (
                START + timedelta(minutes=round(hours * 4) * 15) for hours in (arrival_h, away_from_h)
            )
            yield LoggedSession(
                car,
                arrival,
                departure,
                energy_kwh,
                user=car,
                phases=3,
                max_a=32,
                battery_kwh=BATTERY_KWH,
                initial_kwh=BATTERY_KWH - energy_kwh,
                trip_km=next_trip_km,
                kwh_per_100km=KWH_PER_100KM,
            )
