"""One seeded day: a random site, two rushes of cars, and a fault every few minutes while they last.

A plain day has chargers of one connector that report in full, at 230 V. Tests pin such days by seed, so their
random draws must stay as they are. A wide day adds the other chargers and cars, power cuts and reloads.
"""

import asyncio
import logging
import random
from collections import Counter
from contextlib import closing
from datetime import timedelta
from typing import NamedTuple

from gateway.store.opening import open_in_memory
from gateway.values.need import DeclaredNeed, NeedSource
from tests.faults.faults import Faults
from tests.faults.random_sites import plain_keys, wide_keys
from tests.faults.socket_outlet import Car
from tests.faults.surroundings import PLAIN, random_surroundings
from tests.faults.world import World, run_socketless
from tests.sites import make_site

HOUR_S = 3600
RUSH_S = 2 * HOUR_S


class Timetable(NamedTuple):
    hours: int
    rushes_s: tuple[int, ...]
    power_cuts: int  # in each rush, on top of its other faults
    reloads: int  # likewise


PLAIN_DAY = Timetable(24, (300, 11 * HOUR_S), power_cuts=0, reloads=0)
# The same rushes and faults, less the hours in which an empty site is only polled.
WIDE_DAY = Timetable(8, (300, 4 * HOUR_S), power_cuts=2, reloads=4)


class Outcome(NamedTuple):
    breach: str | None
    digest: str
    counts: Counter
    seen: Counter  # kinds of car, charger and answer
    longest_s: float  # of the time that counts against the 30 s
    longest_excused_s: float


def visit(world, charger, rng, stay_s, number=1):
    """A car that now and then slows down, pauses and speeds up."""
    outlet = charger.outlets[number - 1]
    if outlet.car:
        return
    loop, top_a = asyncio.get_running_loop(), rng.choice((10, 16, 16, 32))
    charger.plug(outlet, Car(rng.choice(world.surroundings.car_phases), top_a, rng.uniform(0.5, 5)))
    charger.seen.update(_kinds_at(outlet))
    for _ in range(rng.choice((0, 0, 2, 5))):
        loop.call_later(rng.uniform(0, stay_s - 1), outlet.choose, rng.choice((0, 7.5, top_a, top_a)))
    loop.call_later(stay_s, charger.unplug, outlet)
    need = DeclaredNeed(
        rng.uniform(2e3, 4e4), world.clock.utc_now() + timedelta(seconds=stay_s), NeedSource.TAG
    )
    if world.gateway and world.gateway.connectors and rng.random() < 0.5:
        world.gateway.connectors[outlet.connector.id].offer_need(need)


def _kinds_at(outlet):
    yield f"cars drawing on {min(outlet.car.phases, len(outlet.connector.phases))} phases"
    yield f"cars with {outlet.charger.reporting}"
    if outlet.number > 1:
        yield f"cars at a second connector in {outlet.charger.words.subprotocol}"


def _schedule(timetable, world, faults, rng):
    loop = asyncio.get_running_loop()
    moments_s = [rng.uniform(300, timetable.hours * HOUR_S) for _ in range(12)]
    for rush_s in timetable.rushes_s:
        moments_s += [rush_s + rng.uniform(0, RUSH_S) for _ in range(30)]
        for outlet in 3 * world.outlets:
            at_s, stay_s = rush_s + RUSH_S * rng.random() ** 2, rng.uniform(300, 4000)
            loop.call_at(at_s, visit, world, outlet.charger, rng, stay_s, outlet.number)
        for fault in [faults.power_cut] * timetable.power_cuts + [faults.reload] * timetable.reloads:
            loop.call_at(rush_s + rng.uniform(0, RUSH_S), fault)
    for at_s in moments_s:
        loop.call_at(at_s, faults.strike)


async def _play(seed, hours, plain):
    rng, loop = random.Random(seed), asyncio.get_running_loop()
    timetable, keys = (PLAIN_DAY, plain_keys(rng)) if plain else (WIDE_DAY, wide_keys(rng))
    site = make_site(**keys)
    with closing(open_in_memory()) as connection:
        world = World(site, seed, connection, PLAIN if plain else random_surroundings(site, rng))
        faults, referee = Faults(world, keys, rng), world.referee
        _schedule(timetable, world, faults, rng)
        world.start_gateway()
        while loop.time() < (hours or timetable.hours) * HOUR_S and not referee.breach:
            await asyncio.sleep(60)
            referee.check_leases()
        await world.stop_gateway()
        counts = faults.counts + Counter(overloads=referee.overloads, sessions=len(referee.sessions))
        breach = referee.breach and f"seed {seed}: {world}\n{referee.breach}"
        seen = sum((charger.seen for charger in world.chargers), Counter())
        return Outcome(
            breach, referee.digest.hexdigest(), counts, seen, referee.longest_s, referee.longest_excused_s
        )


def play(seed, hours=None, *, plain=False):
    """`hours` cuts the day short."""
    logging.disable(logging.CRITICAL)
    try:
        return run_socketless(_play(seed, hours, plain))
    finally:
        logging.disable(logging.NOTSET)
