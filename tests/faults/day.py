"""One seeded day: a random site, two rushes of cars, and a fault every few minutes while they last."""

import asyncio
import logging
import random
from collections import Counter
from contextlib import closing
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from gateway.store.opening import open_in_memory
from gateway.values.need import DeclaredNeed, NeedSource
from tests.faults.socket_outlet import Car
from tests.faults.world import World, run_socketless
from tests.sites import ROTATIONS, make_site, metered

HOUR_S = 3600
RUSHES_S, RUSH_S = (300, 11 * HOUR_S), 2 * HOUR_S
POLICIES = ("dwfq", "dwfq", "equal", "fcfs", "edf", "llf", "proportional", "wfq")


class Outcome(NamedTuple):
    breach: str | None
    digest: str
    counts: Counter
    longest_s: float  # of the time that counts against the 30 s
    longest_excused_s: float


def random_site(rng):
    limit_a, count = rng.choice((20, 25, 32, 40)), rng.randint(3, 5)
    keys = (
        metered(limit_a + 10, rng.choice((10, 18)))
        if rng.random() < 0.5
        else {"circuits": [{"id": "main", "limit_a": limit_a}]}
    )
    if "meters" in keys and rng.random() < 0.35:
        sizes = {"max_charge_kw": 7, "max_discharge_kw": 7, "feeds_cars": rng.random() < 0.5}
        keys["batteries"] = [
            {
                "id": "b",
                "circuit": "main",
                "profile": "fronius-gen24",
                "host": "127.0.0.1",
                "port": 503,
                **sizes,
            }
        ]
    keys["circuits"].append({"id": "row", "parent": "main", "limit_a": rng.choice((16, 20, 32))})
    chargers = [
        {
            "circuit": rng.choice(("main", "row")),
            "phases": ROTATIONS[n % 3][: rng.choice((1, 3, 3, 3))],
            "max_a": rng.choice((16, 32)),
        }
        for n in range(count)
    ]
    control = {
        "interval_s": rng.choice((10, 30, 60)),
        "lease_s": rng.choice((120, 300)),
        "policy": rng.choice(POLICIES),
        "turn_s": 300,
    }
    return make_site(chargers=chargers, control=control, **keys)


def visit(world, charger, rng, stay_s, number=1):
    """A car that now and then slows down, pauses and speeds up."""
    outlet = charger.outlets[number - 1]
    if outlet.car:
        return
    loop, top_a = asyncio.get_running_loop(), rng.choice((10, 16, 16, 32))
    charger.plug(outlet, Car(rng.choice(world.surroundings.car_phases), top_a, rng.uniform(0.5, 5)))
    for _ in range(rng.choice((0, 0, 2, 5))):
        loop.call_later(rng.uniform(0, stay_s - 1), outlet.choose, rng.choice((0, 7.5, top_a, top_a)))
    loop.call_later(stay_s, charger.unplug, outlet)
    need = DeclaredNeed(
        rng.uniform(2e3, 4e4), world.clock.utc_now() + timedelta(seconds=stay_s), NeedSource.TAG
    )
    if world.gateway and world.gateway.connectors and rng.random() < 0.5:
        world.gateway.connectors[outlet.connector.id].offer_need(need)


class Faults:
    """Each public method is one kind, and may return what ends it."""

    KINDS = ("weather", "weather", "weather", "reboot", "wrong_clock", "our_clock", "kill", "disobedience")
    METERED = ("load_step", "load_step", "meter_loss")

    def __init__(self, world, rng):
        self.counts, self._world, self._rng, self._referee = Counter(), world, rng, world.referee
        self._kinds = (
            self.KINDS + self.METERED * bool(world.meter) + ("battery_loss",) * bool(world.referee.battery)
        )

    def strike(self):
        kind, charger = self._rng.choice(self._kinds), self._rng.choice(self._world.chargers)
        self.counts[kind] += 1
        lasts_s = self._rng.choice((3, 20, 60, 200, 700))
        self._referee.note(f"fault: {kind}, {charger.id}, {lasts_s} s")
        if end := getattr(self, kind)(charger):
            asyncio.get_running_loop().call_later(
                lasts_s, lambda: (self._referee.note(f"over: {kind}, {charger.id}"), end())
            )

    def weather(self, charger, *, is_over=False):
        charger.weather = (
            None if is_over else self._rng.choice(("lossy", "late", "repeating", "silent", "offline"))
        )
        self._referee.note(f"{charger.id} is {charger.weather or 'sound'}")
        if charger.weather == "offline" and charger.line:
            charger.line.hang_up()
        self._referee.note_contact(charger)
        return partial(self.weather, charger, is_over=True)

    def reboot(self, charger):
        charger.cut_power()
        return charger.restore_power

    def wrong_clock(self, charger):
        charger.sets_its_clock = self._rng.random() < 0.5
        charger.set_clock(self._rng.choice((-86_400, -7200, -90, 0, 90, 3600)))

    def our_clock(self, _):
        self._world.step_our_clock(self._rng.choice((-3600, -100, -8, 8, 100, 3600)))

    def kill(self, _):
        self._world.kill_gateway()
        return self._world.start_gateway

    def disobedience(self, charger, *, is_over=False):
        if is_over and charger.ignores_limits:
            for outlet in charger.outlets:  # its car has yet to follow
                self._referee.surprise(outlet, outlet.draw_a)
        charger.ignores_limits = not is_over
        self._referee.note_contact(charger)
        charger.review()
        return partial(self.disobedience, charger, is_over=True)

    def load_step(self, _):
        referee, most_a = self._referee, self._world.site.circuits["main"].other_load_a
        before_a, referee.building_a = (
            referee.building_a,
            tuple(self._rng.choice((1, most_a / 2, most_a)) for _ in range(3)),
        )
        # Less load on one phase has a battery give less on all three.
        referee.surprise(
            None,
            max(
                abs(new - old) if referee.battery else max(new - old, 0)
                for new, old in zip(referee.building_a, before_a, strict=True)
            ),
        )
        referee.look()

    def meter_loss(self, _):
        self._world.meter.is_lost = True
        asyncio.get_running_loop().call_later(self._rng.uniform(0, 30), self.load_step, None)
        return partial(setattr, self._world.meter, "is_lost", False)

    def battery_loss(self, _, *, is_over=False):
        referee, battery = self._referee, self._referee.battery
        if not is_over or battery.is_lost:
            referee.surprise(None, -battery.current_a(referee.gross_a("main")))
        battery.is_lost, battery.has_tripped = (
            (False, False) if is_over else self._rng.choice(((True, True), (True, False), (False, True)))
        )
        referee.note(f"battery lost: {battery.is_lost}, tripped: {battery.has_tripped}")
        referee.look()
        return partial(self.battery_loss, None, is_over=True)


async def _play(seed, hours):
    rng, loop = random.Random(seed), asyncio.get_running_loop()
    with closing(open_in_memory()) as connection:
        world = World(random_site(rng), seed, connection)
        faults, referee = Faults(world, rng), world.referee
        moments_s = [rng.uniform(300, 24 * HOUR_S) for _ in range(12)]
        for rush_s in RUSHES_S:
            moments_s += [rush_s + rng.uniform(0, RUSH_S) for _ in range(30)]
            for charger in 3 * world.chargers:
                loop.call_at(
                    rush_s + RUSH_S * rng.random() ** 2, visit, world, charger, rng, rng.uniform(300, 4000)
                )
        for at_s in moments_s:
            loop.call_at(at_s, faults.strike)
        world.start_gateway()
        while loop.time() < hours * HOUR_S and not referee.breach:
            await asyncio.sleep(60)
            referee.check_leases()
        await world.stop_gateway()
        counts = faults.counts + Counter(overloads=referee.overloads, sessions=len(referee.sessions))
        breach = referee.breach and f"seed {seed}:\n{referee.breach}"
        return Outcome(
            breach, referee.digest.hexdigest(), counts, referee.longest_s, referee.longest_excused_s
        )


def play(seed, hours=24):
    logging.disable(logging.CRITICAL)
    try:
        return run_socketless(_play(seed, hours))
    finally:
        logging.disable(logging.NOTSET)
