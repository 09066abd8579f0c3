"""Statements for 200 people over ten years of sessions, beside a control loop on the real clock.

python -m benchmarks.statements [YEARS]
"""

import asyncio
import logging
import random
import sys
import tempfile
import time
from collections.abc import Awaitable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gateway.ports.clock import SystemClock
from gateway.runtime.gateway import Gateway
from gateway.statements.month import Month
from gateway.store import people, sessions, statements
from gateway.store.database import FILE_NAME
from gateway.store.opening import open_for_writing
from gateway.values.person import Person
from gateway.values.session import Session
from tests.harness import live_gateway
from tests.sites import make_site

PEOPLE, CHARGERS = 200, 100  # each charger has one session a day
TICK_S = 0.01


def fill(path: Path, days: int) -> None:
    rng, first = random.Random(0), datetime.now(UTC) - timedelta(days)
    registers_wh = [1000.0] * CHARGERS
    with closing(open_for_writing(path)) as db, db:
        for number in range(PEOPLE):
            people.save(db, Person(id=f"p{number}", name=f"Person {number}", created=first))
        for number in range(days * CHARGERS):
            day, place = divmod(number, CHARGERS)
            start_wh = registers_wh[place] + rng.choice([0] * 9 + [40])
            registers_wh[place] = start_wh + (energy_wh := rng.randrange(2000, 40_000))
            started = first + timedelta(day)
            session = Session(
                *(number + 1, f"CP{place + 1}", 1, str(number + 1), None, "CARD"),
                started=started,
                ended=started + timedelta(hours=8),
                meter_start_wh=start_wh,
                baseline_wh=start_wh,
                energy_wh=energy_wh,
                person_id=f"p{rng.randrange(PEOPLE)}",
            )
            sessions.update(db, session)


async def timed(title: str, work: Awaitable[object]) -> None:
    began_s, longest_s, task = time.monotonic(), 0.0, asyncio.ensure_future(work)
    while not task.done():
        before_s = time.monotonic()
        await asyncio.sleep(TICK_S)
        longest_s = max(longest_s, time.monotonic() - before_s - TICK_S)
    task.result()
    print(
        f"{title}: {time.monotonic() - began_s:.2f} s; the event loop waited {longest_s * 1000:.0f} ms at most",
        flush=True,
    )


async def all_closed(gateway: Gateway) -> None:
    last = str(gateway.statements.running_month.previous)
    while await gateway.database.read(statements.last_closed) != last:
        await asyncio.sleep(0.5)


async def main(directory: Path) -> None:
    site = make_site(630, CHARGERS, control={"interval_s": 1}, billing={"price_per_kwh": 0.335})
    running = Month.of(datetime.now(UTC), UTC)
    async with live_gateway(site, directory, SystemClock()) as live:
        await timed("For comparison, the first request for the status", live.get("status"))
        await timed("Last month, while all are being closed", live.get(f"statements/{running.previous}"))
        await timed("Closing the rest, once", all_closed(live.gateway))
        await timed("A closed month", live.get(f"statements/{running.previous}"))
        await timed("The running month", live.get(f"statements/{running}"))
        await timed("The list of months", live.get("statements"))
        await timed("The sessions' totals", live.get("sessions", limit=200))
        print(f"{live.gateway.cycles} cycles, {live.gateway.missed_cycles} missed")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    days = 365 * (int(sys.argv[1]) if sys.argv[1:] else 10)
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch, FILE_NAME), days)
        print(f"{days * CHARGERS:,} sessions of {PEOPLE} people")
        asyncio.run(main(Path(scratch)))
