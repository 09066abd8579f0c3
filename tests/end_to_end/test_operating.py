import asyncio

import pytest

from gateway.errors import StartError
from tests.end_to_end.charging_site import charging
from tests.harness import live_gateway
from tests.sites import make_site, site_text


def two_cars(directory, limit_a=32, **keys):
    return charging(directory, site_text(limit_a, 2, **keys))


async def test_pause_resume_boost_and_priority(tmp_path):
    async with two_cars(tmp_path) as live:

        async def steer(charger, **changes):
            (
                await live.api.patch(f"/api/v1/chargers/{charger}/connectors/1/steering", json=changes)
            ).raise_for_status()
            return await live.offers_a()

        assert await steer("CP1", mode="paused") == [0, 32]
        assert await steer("CP1", mode="auto") == [16, 16]
        await asyncio.sleep(60)
        assert await steer("CP2", priority=9) == [0, 32]
        assert await steer("CP1", mode="boost") == [32, 0]
        live.virtual.boxes["CP1"].unplug()
        assert (await live.offers_a(70))[1] == 32
        assert (await live.connector())["mode"] == "auto" and live.virtual.overloads.count == 0


async def test_a_waiting_car_is_told_when_its_turn_comes(tmp_path):
    async with two_cars(tmp_path, 10, control={"policy": "equal"}) as live:
        await asyncio.sleep(200)
        offers_a = await live.offers_a(0)
        words = (await live.connector(f"CP{offers_a.index(0) + 1}"))["reason_text"]
        assert words.startswith("waiting: main L1 is full, next turn in about ")
        assert await live.offers_a(60 * int(words.split()[-2]) - 70) == offers_a
        assert await live.offers_a(100) == offers_a[::-1]


async def test_a_chosen_policy_lasts_until_the_site_file_names_another(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        assert "'edf'" in (await live.api.put("/api/v1/policy", json={"policy": "edff"})).json()["detail"]
        await live.api.put("/api/v1/policy", json={"policy": "edf"})
    for stated, in_force in (("dwfq", "edf"), ("equal", "equal")):
        async with live_gateway(make_site(control={"policy": stated}), tmp_path) as live:
            assert (await live.get("status"))["policy"] == in_force


async def test_one_gateway_to_a_data_directory(tmp_path):
    async with live_gateway(make_site(), tmp_path):
        with pytest.raises(StartError, match="Another gateway"):
            await live_gateway(make_site(), tmp_path).__aenter__()
