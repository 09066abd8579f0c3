"""What a pool costs for each site: messages, bytes, and the CPU of its parent and of a member, without sockets.

python -m benchmarks.pool_load [SITES]
"""

import asyncio
import logging
import random
import sys
import time
from contextlib import closing

from msgspec import json

from drivers.mqtt.pool_member import TICK_S
from gateway.pool.parent import Parent
from gateway.pool.settings import PoolFile
from gateway.ports.pool import Grant, Request
from gateway.store.opening import open_in_memory
from tests.faults.day import visit
from tests.faults.world import World, run_socketless
from tests.sites import make_site

CHARGERS, AMPS_EACH, WARM_UP_S, MEASURED_S = 6, 30, 300, 600


async def main(count: int) -> None:
    """Each site is a whole runtime with cars that come and go, under a transformer that is always full."""
    rng, loop, worlds = random.Random(0), asyncio.get_running_loop(), {}
    members = [{"id": str(n), "fallback_a": 12} for n in range(count)]
    parent = Parent(
        PoolFile(name="p", mqtt={"host": "127.0.0.1"}, limit_a=AMPS_EACH * count, members=members), 0
    )
    for member in members:
        pool = {"name": "p", "member": member["id"], "fallback_a": 12}
        world = worlds[member["id"]] = World(
            make_site(100, CHARGERS, mqtt={"host": "127.0.0.1"}, pool=pool), 0, open_in_memory()
        )
        loop.call_later(rng.uniform(0, 10), world.start_gateway)
        for charger in world.chargers:
            for at_s in (rng.uniform(20, 100), rng.uniform(100, 3600)):
                loop.call_later(at_s, visit, world, charger, rng, rng.uniform(200, 7200))
    await asyncio.sleep(12)
    sizes, member_s, parent_s, used = [], 0.0, 0.0, []
    while (now_s := loop.time()) < WARM_UP_S + MEASURED_S:
        await asyncio.sleep(TICK_S)
        began_s = time.process_time()
        up = {name: json.encode(r) for name, world in worlds.items() if (r := world.gateway.pool.request())}
        between_s = time.process_time()
        for name, payload in up.items():
            parent.take(name, json.decode(payload, type=Request), now_s)
        down = {name: json.encode(g) for name, g in parent.grants((AMPS_EACH * count,) * 3, now_s).items()}
        if now_s > WARM_UP_S:
            member_s, parent_s = member_s + between_s - began_s, parent_s + time.process_time() - between_s
            sizes += map(len, (*up.values(), *down.values()))
            used.append(
                max(map(sum, zip(*(w.referee.load_a("main") for w in worlds.values()), strict=True)))
                / (AMPS_EACH * count)
            )
        for name, payload in down.items():
            worlds[name].gateway.pool.membership.take(json.decode(payload, type=Grant))
    site_s = count * MEASURED_S
    print(f"{count} sites; the busiest phase is {sum(used) / len(used):.0%} used, at most {max(used):.0%}")
    print(
        f"for each site: {60 * len(sizes) / site_s:.0f} messages a minute, of {sum(sizes) / len(sizes):.0f} bytes"
    )
    print(
        f"{1000 * parent_s / site_s:.2f} ms of the parent's CPU a second, "
        f"and {1000 * member_s / site_s:.2f} ms of its own"
    )
    for world in worlds.values():
        with closing(world.connection):
            await world.stop_gateway()


if __name__ == "__main__":
    logging.disable(logging.ERROR)  # the sites end by a kill
    run_socketless(main(int(sys.argv[1]) if sys.argv[1:] else 100))
