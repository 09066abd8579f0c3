"""Weeks at a 12-connector workplace, on virtual time and a real database: memory, its size, and what is written.

python -m benchmarks.wear [DAYS]
"""

import asyncio
import gc
import logging
import random
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from gateway.store.database import Database
from tests.faults.day import HOUR_S, visit
from tests.faults.world import World, run_socketless
from tests.sites import make_site, metered

CHARGERS, DAY_S = 12, 86_400
# Shorter than by default, so that a month shows the history level off.
STORAGE = {"detail_days": 7, "keep_days": 14}


def own(file: str, key: str) -> int:
    return int(Path("/proc/self", file).read_text().split(f"{key}:")[1].split()[0])


async def main(path: Path, days: int) -> None:
    rng, loop = random.Random(0), asyncio.get_running_loop()
    with closing(Database(path)) as database, closing(sqlite3.connect(path)) as reader:
        world = World(make_site(chargers=CHARGERS, storage=STORAGE, **metered(100, 30)), 0, reader)
        world.start_gateway(database)
        written = own("io", "wchar")
        for day in range(1, days + 1):
            for charger in world.chargers:
                stay_s = rng.uniform(3, 8) * HOUR_S
                loop.call_later(rng.uniform(0.1, 2) * HOUR_S, visit, world, charger, rng, stay_s)
            await asyncio.sleep(DAY_S)
            world.check_health()
            assert not world.referee.breach, world.referee.breach
            world.referee.sessions.clear()
            if day % 5 == 0 or day == days:
                gc.collect()
                size_mb = sum(file.stat().st_size for file in path.parent.iterdir()) / 1e6
                print(
                    f"day {day}: {own('status', 'VmRSS') * 1024 / 1e6:.1f} MB in memory, {size_mb:.1f} MB on disk",
                    flush=True,
                )
        writes = sum(charger.profile_writes for charger in world.chargers)
        print(f"{writes / CHARGERS / days:.0f} profile writes for each charger and day")
        print(f"{(own('io', 'wchar') - written) / 1e6 / days:.1f} MB written each day")
        await world.stop_gateway()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as directory:
        run_socketless(main(Path(directory, "ampgate.db"), int(sys.argv[1]) if sys.argv[1:] else 30))
