"""Whole gateways under pools, on virtual time."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta
from pathlib import Path

import pytest

from drivers.mqtt.pool_node import PoolNode
from gateway.control.phases import total
from gateway.pool.settings import PoolFile
from gateway.tasks import in_background
from simulators.battery import Battery
from simulators.vehicle import Car, CarModel
from simulators.virtual_time import DEFAULT_START, VirtualClock
from tests.harness import live_gateway, until
from tests.memory_broker import MemoryBroker
from tests.metered_site import metered_site
from tests.sites import make_site

NAMES = ("a", "b", "c")
FLEX = "ampgate-pool/v1/p/flex"


def pool(name, members, **keys):
    return PoolNode(
        PoolFile(name=name, mqtt={"host": "127.0.0.1"}, members=members, **keys), Path(), VirtualClock()
    ).run()


def member(name, of="p", **keys):
    return {"mqtt": {"host": "127.0.0.1", "prefix": name}, "pool": {"name": of, "member": name, **keys}}


def slots(*powers_kw):
    return [
        {"start": (DEFAULT_START + timedelta(minutes=15 * n)).isoformat(), "power_kw": kw}
        for n, kw in enumerate(powers_kw, 1)
    ]


async def asked(broker, topic=FLEX, **question):
    broker.log.clear()
    broker.publish(f"{topic}/ask", json.dumps({"ref": "mine", **question}))
    answer = await until(lambda: [m for m in broker.log if m.topic == f"{topic}/answer"], 200, 1)
    found = json.loads(answer[0].payload)
    assert found["ref"] == "mine"
    return found


async def test_nested_pools_keep_both_limits_and_favour_the_urgent_car(tmp_path, monkeypatch):
    broker = MemoryBroker(monkeypatch)
    street = [{"id": name, "fallback_a": 6} for name in "ab"]
    feeder = [{"id": "street", "fallback_a": 12}, {"id": "c", "fallback_a": 6}]
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(
            in_background(pool("street", street, limit_a=30, parent={"name": "feeder", "member": "street"}))
        )
        top = asyncio.create_task(pool("feeder", feeder, limit_a=44, member_lease_s=330))
        stack.callback(top.cancel)
        sites, boxes = {}, {}
        for name, of in zip(NAMES, ("street", "street", "feeder"), strict=True):
            site = make_site(32, 1, control={"turn_s": 60}, **member(name, of, fallback_a=6))
            sites[name] = await stack.enter_async_context(live_gateway(site, tmp_path / name))
            boxes[name] = (await stack.enter_async_context(sites[name].wallboxes())).boxes["CP1"]

        async def run_for(time_s):
            for _ in range(time_s):
                await asyncio.sleep(1)
                a, b, c = (box.current_a()[0] for box in boxes.values())
                over.append(a + b > 30.5 or a + b + c > 44.5)
            return [box.offer_a() for box in boxes.values()]

        async def needs(*energies_kwh):
            for live, kwh in zip(sites.values(), energies_kwh, strict=True):
                need = {
                    "departure": (live.clock.utc_now() + timedelta(hours=4)).isoformat(),
                    "energy_kwh": kwh,
                }
                (await live.api.put("/api/v1/chargers/CP1/connectors/1/need", json=need)).raise_for_status()

        over = []
        for box in boxes.values():
            box.plug(Car(CarModel(3, 32), 90))
        await needs(80, 25, 25)
        a, b, c = await run_for(150)
        assert a >= 21 and 28 <= a + b <= 30 and a + b + c >= 42
        assert (await sites["a"].connector())["reason"] == "pool"
        await needs(20, 20, 80)
        over.clear()
        a, b, c = await run_for(60)
        assert c >= 27 and a + b + c >= 42
        broker.log.clear()
        await run_for(100)
        assert len(broker.log) < 150
        top.cancel()
        assert await run_for(60) == [6, 6, 6] and not any(over)
        assert await sites["c"].alerts() == {("pool", "feeder")}


@asynccontextmanager
async def three_batteries(tmp_path, buildings_a):
    keys = {
        "battery_keys": {"capacity_kwh": 20, "grid_exchange": "both"},
        "energy_plan": {"enabled": True, "horizon_h": 2},
        "tariff": {"price": 0.3},
    }
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(in_background(pool("p", [{"id": name} for name in (*NAMES, "away")])))
        yield [
            await stack.enter_async_context(
                metered_site(
                    tmp_path / name,
                    building_a,
                    [None],
                    battery=Battery(20, 15_000, soc_percent=60),
                    **keys,
                    **member(name, flexibility=True),
                )
            )
            for name, building_a in zip(NAMES, buildings_a, strict=True)
        ]


async def mean_import_kw(sites, until_s):
    clock, samples = sites[0].live.clock, []
    while clock.now_s() < until_s:
        await asyncio.sleep(1)
        samples.append(sum(total(site.virtual.load_a("main") for site in sites)) * 0.23)
    return sum(samples) / len(samples)


async def test_three_sites_deliver_a_request_within_5_percent_through_a_load_step(tmp_path, monkeypatch):
    broker, buildings_a = MemoryBroker(monkeypatch), [[2.0] * 3, [4.0] * 3, [6.0] * 3]
    async with three_batteries(tmp_path, buildings_a) as sites:
        offer = (await asked(broker, op="profile", hours=1))["profile"]["slots"]
        assert offer[0]["lowest_kw"] < -12 and offer[0]["highest_kw"] > 12
        assert "short" in (await asked(broker, op="commit", id="x", slots=slots(500)))["error"]
        for _ in range(2):
            (report,) = (await asked(broker, op="commit", id="x", slots=slots(12, -9)))["commitments"]
        assert set(report["shares"]) == set(NAMES)
        await asyncio.sleep(900 - sites[0].live.clock.now_s())
        asyncio.get_running_loop().call_later(300, buildings_a[0].__setitem__, slice(3), [9.0] * 3)
        imports_kw = [await mean_import_kw(sites, until_s) for until_s in (1800, 2700)]
        delivered_kw = [slot["planned_kw"] - kw for slot, kw in zip(report["slots"], imports_kw, strict=True)]
        print(delivered_kw)
        assert delivered_kw == pytest.approx([12, -9], rel=0.05)
        (report,) = (await asked(broker, op="report", id="x"))["commitments"]
        assert [slot["delivered_kw"] for slot in report["slots"]] == pytest.approx(delivered_kw, abs=0.15)


async def test_a_reserve_is_split_called_in_part_and_undone_if_a_member_is_lost(tmp_path, monkeypatch):
    broker = MemoryBroker(monkeypatch)
    async with three_batteries(tmp_path, [[3.0] * 3] * 3) as sites:
        reserve = {"op": "commit", "id": "r", "kind": "reserve", "rule": "equal", "slots": slots(18)}
        broker.delays_s = lambda topic: (
            [] if "/c/" in topic and b'"op":"commit"' in broker.log[-1].payload else [0.02]
        )
        assert "Nothing was committed" in (await asked(broker, **reserve))["error"]
        assert await sites[0].live.get("flexibility/commitments") == []
        broker.delays_s = lambda topic: [0.02]
        assert (await asked(broker, **reserve))["commitments"][0]["slots"][0]["called_kw"] is None
        await asyncio.sleep(960 - sites[0].live.clock.now_s())
        before_kw = await mean_import_kw(sites, 990)
        assert "0 to 18 kW" in (await asked(broker, op="activate", id="r", slots=slots(19)))["error"]
        assert not (await asked(broker, op="activate", id="r", slots=slots(9)))["error"]
        await asyncio.sleep(20)
        assert before_kw - await mean_import_kw(sites, 1080) == pytest.approx(9, rel=0.05)


async def test_a_site_quotes_and_commits_by_http_and_keeps_its_word_after_a_restart(tmp_path):
    keys = {
        "battery_keys": {"capacity_kwh": 20, "grid_exchange": "charge"},
        "energy_plan": {"enabled": True, "horizon_h": 2},
    }
    path = "/api/v1/flexibility/commitments/x"
    async with metered_site(
        tmp_path, [3.0] * 3, [None], battery=Battery(20, 15_000, soc_percent=50), **keys
    ) as site:
        api, first = site.live.api, (await site.live.get("flexibility"))["slots"][0]
        for kw, is_feasible in ((first["lowest_kw"], True), (first["lowest_kw"] - 1, False)):
            assert (await api.post("/api/v1/flexibility/quote", json={"slots": slots(kw)})).json()[
                "feasible"
            ] == is_feasible
        for start, cure in (
            ("08:00:00Z", "has begun"),
            ("08:20:00Z", "quarter of an hour"),
            ("08:15:00", "timezone"),
        ):
            refused = await api.put(path, json={"slots": [{"start": f"2026-01-05T{start}", "power_kw": 1}]})
            assert refused.status_code == 422 and cure in refused.text
        report = (await api.put(path, json={"slots": slots(-6)})).raise_for_status().json()
        assert "already" in (await api.put(f"{path}2", json={"slots": slots(-1)})).text
    async with metered_site(
        tmp_path, [3.0] * 3, [None], battery=Battery(20, 15_000, soc_percent=50), **keys
    ) as site:
        await asyncio.sleep(930 - site.live.clock.now_s())
        assert await mean_import_kw([site], 990) == pytest.approx(
            report["slots"][0]["planned_kw"] + 6, abs=0.3
        )
        await site.live.api.delete(path)
        assert (await site.live.api.get(path)).status_code == 404
