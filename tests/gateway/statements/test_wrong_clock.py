"""A gateway whose calendar is wrong for a while."""

import asyncio
from datetime import UTC, datetime, timedelta

from simulators.virtual_time import DEFAULT_START, VirtualClock
from tests.gateway.statements.test_months import FEBRUARY, MARCH, brief, charge, garage, go_to
from tests.harness import live_gateway
from tests.sites import make_site

AHEAD, NEXT_DAY = datetime(2027, 6, 9, tzinfo=UTC), DEFAULT_START + timedelta(days=1)


async def set_clock(live, moment):
    go_to(live.clock, moment)
    await asyncio.sleep(130)


async def test_months_that_a_clock_far_ahead_has_closed_are_opened_and_nothing_is_lost(tmp_path):
    clock, keys = VirtualClock(), {"storage": {"keep_names_days": 90}}
    async with garage(tmp_path, clock, **keys) as (live, charger):
        await charge(charger, 1000, 3000)
    go_to(clock, AHEAD)
    async with garage(tmp_path, clock, **keys) as (live, charger):
        await charge(charger, 3000, 4000)
        await live.api.put("/api/v1/people/ben", json={"name": "Ben", "monthly_fee": 5})
        await asyncio.sleep(130)
        assert (await live.get("statements/2026-01"))["closed"]
    go_to(clock, NEXT_DAY)
    async with garage(tmp_path, clock, **keys) as (live, charger):
        await charge(charger, 4000, 7000)
        assert await live.get("statements") == {"months": ["2026-01"]}
        running = await live.get("statements/2026-01")
        await set_clock(live, FEBRUARY)
        assert await live.get("statements/2026-01") == running | {"closed": True}
    anna, ben = running["people"]
    assert ben["amount"] == 5
    assert (running["closed"], running["unassigned_kwh"], anna["name"]) == (False, 0, "Anna")
    assert brief(anna["sessions"]) == [("session-1", 2, 0.6), ("session-3", 3, 0.9), ("session-2", 1, 0.3)]


async def test_a_clock_that_is_only_set_back_reopens_nothing(tmp_path):
    async with garage(tmp_path) as (live, charger):
        await charge(charger, 1000, 3000)
        await set_clock(live, DEFAULT_START + timedelta(days=10))
        await set_clock(live, MARCH)
        january = await live.get("statements/2026-01")
        await live.api.put("/api/v1/people/anna", json={"name": "Renamed", "monthly_fee": 9})
        for moment in (datetime(1970, 1, 2, tzinfo=UTC), NEXT_DAY, MARCH):
            await set_clock(live, moment)
            assert await live.get("statements/2026-01") == january


async def test_a_first_start_with_an_unset_clock_or_one_far_ahead_does_no_harm(tmp_path):
    for wrong in (datetime(1970, 1, 2, tzinfo=UTC), AHEAD):
        clock, directory = VirtualClock(), tmp_path / str(wrong.year)
        directory.mkdir()
        go_to(clock, wrong)
        async with live_gateway(make_site(16, 1), directory, clock) as live:
            await set_clock(live, DEFAULT_START)
        async with garage(directory, clock) as (live, charger):
            await charge(charger, 1000, 3000)
            assert (await live.get("statements/2026-01"))["totals"]["amount"] == 0.6
