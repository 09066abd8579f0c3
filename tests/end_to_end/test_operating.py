import asyncio
from contextlib import asynccontextmanager

import pytest

from ampgate.site_files import read_site
from gateway.errors import StartError
from simulators.modbus.meters import VirtualMeter
from simulators.vehicle import Car, CarModel
from tests.harness import live_gateway
from tests.sites import make_site, metered, site_text


@asynccontextmanager
async def two_cars(directory, limit_a=32, **keys):
    (path := directory / "site.yaml").write_text(site_text(limit_a, 2, **keys))
    async with (
        live_gateway(read_site(path).site, directory, read_again=lambda: read_site(path)) as live,
        live.wallboxes() as virtual,
    ):
        for box in virtual.boxes.values():
            box.plug(Car(CarModel(3, 32), 80))

        async def offers_a(after_s=15):
            await asyncio.sleep(after_s)
            return [box.offer_a() for box in virtual.boxes.values()]

        async def reload(text):
            path.write_text(text)
            return await live.api.post("/api/v1/reload")

        live.offers_a, live.reload, live.virtual = offers_a, reload, virtual
        await asyncio.sleep(90)
        yield live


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


async def test_a_reload_keeps_the_chargers_and_a_bad_file_changes_nothing(tmp_path):
    async with two_cars(tmp_path) as live, VirtualMeter(lambda: live.virtual.load_a("main")) as meter:
        links = [charger.link for charger in live.gateway.chargers.values()]
        for text, cause in (
            ("circuits: 5", "line 1"),
            (site_text(32, 1), "CP2/1 has a car"),
            (site_text(voltage_v=240), "Restart"),
        ):
            assert cause in (await live.reload(text)).json()["detail"]
        assert await live.offers_a() == [16, 16] and await live.alerts() == {("site-file", "reload")}

        chargers = [
            {"fallback_a": 8, "connectors": 1},
            {"phases": ["L2", "L3", "L1"], "max_a": 10},
            {"fallback_a": 0},
        ]
        assert (
            await live.reload(site_text(chargers=chargers, **metered(24, 0, meter.port)))
        ).status_code == 200
        assert await live.offers_a(40) == [14, 10] and not await live.alerts()
        assert (await live.get("status"))["meters"][0]["ok"]
        assert live.gateway.chargers["CP1"].connectors[1].installed_fallback_a == 8
        async with live.charger("CP3"):
            assert (await live.connector("CP3"))["online"]
        assert (await live.reload(site_text(40, 2))).status_code == 200
        assert await live.offers_a(40) == [20, 20]
        assert [charger.link for charger in live.gateway.chargers.values()] == links
        assert len(await live.sessions()) == 2


async def test_one_gateway_to_a_data_directory(tmp_path):
    async with live_gateway(make_site(), tmp_path):
        with pytest.raises(StartError, match="Another gateway"):
            await live_gateway(make_site(), tmp_path).__aenter__()
