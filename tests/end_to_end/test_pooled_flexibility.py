"""Whole gateways that offer flexibility, alone and under pools."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta

import pytest

from drivers.tasks import in_background
from gateway.ports.clock import SystemClock
from gateway.runtime.plans.commitments import Commitment, Owed
from gateway.values.phases import total
from simulators.devices.battery import Battery
from simulators.virtual_time import DEFAULT_START
from tests.end_to_end.pooled import NAMES, member, pool
from tests.harness import live_gateway, until
from tests.memory_broker import MemoryBroker
from tests.metered_site import metered_site
from tests.sites import make_site

FLEX = "ampgate-pool/v1/p/flex"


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


def battery_site(directory, name, building_a=(3.0, 3.0, 3.0), of="p"):
    return metered_site(
        directory / name,
        building_a,
        [None],
        battery=Battery(20, 15_000, soc_percent=60),
        battery_keys={"capacity_kwh": 20, "grid_exchange": "both"},
        energy_plan={"enabled": True, "horizon_h": 2},
        tariff={"price": 0.3},
        **member(name, of, flexibility=True),
    )


@asynccontextmanager
async def three_batteries(tmp_path, buildings_a):
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(in_background(pool("p", [{"id": name} for name in (*NAMES, "away")])))
        yield [
            await stack.enter_async_context(battery_site(tmp_path, name, building_a))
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


async def test_an_absent_site_hides_no_nested_pool_and_holds_up_no_withdrawal(tmp_path, monkeypatch):
    broker = MemoryBroker(monkeypatch)
    street = pool("street", [{"id": "a"}, {"id": "away"}], parent={"name": "p", "member": "street"})
    async with (
        in_background(pool("p", [{"id": "street"}]), street),
        battery_site(tmp_path, "a", of="street") as a,
    ):
        assert (await asked(broker, op="profile", hours=1))["profile"]["slots"]
        assert (await asked(broker, op="commit", id="r", kind="reserve", slots=slots(5)))["commitments"]
        (report,) = (await asked(broker, op="activate", id="r", slots=slots(5)))["commitments"]
        assert report["slots"][0]["called_kw"] == 5
        began_s = a.live.clock.now_s()
        assert "may hold a share" in (await asked(broker, op="withdraw", id="r"))["error"]
        assert a.live.clock.now_s() < began_s + 15 and await a.live.get("flexibility/commitments") == []


@pytest.mark.parametrize("kind", ["power", "reserve"])
async def test_a_site_that_is_busy_or_offers_nothing_blocks_no_commitment(tmp_path, monkeypatch, kind):
    broker = MemoryBroker(monkeypatch)
    async with (
        in_background(pool("p", [{"id": name} for name in NAMES])),
        battery_site(tmp_path, "a") as a,
        battery_site(tmp_path, "b"),
        live_gateway(make_site(**member("c", fallback_a=12)), tmp_path / "c"),
    ):
        own = await a.live.api.put(
            "/api/v1/flexibility/commitments/own", json={"kind": kind, "slots": slots(1)}
        )
        own.raise_for_status()
        for _ in range(2):
            (report,) = (await asked(broker, op="commit", id="x", rule="equal", slots=slots(3)))[
                "commitments"
            ]
        assert (list(report["shares"]), report["slots"][0]["power_kw"]) == (["b"], 3)
        assert not (await asked(broker, op="withdraw", id="x"))["error"]


async def test_what_was_delivered_under_an_earlier_call_stays_in_the_report(tmp_path, monkeypatch):
    MemoryBroker(monkeypatch)
    async with battery_site(tmp_path, "a") as site:
        api, path = site.live.api, "/api/v1/flexibility/commitments/r"
        await api.put(path, json={"kind": "reserve", "slots": slots(6)})
        for kw, until_s in ((6, 1100), (0, 1200)):
            (await api.post(f"{path}/activation", json={"slots": slots(kw)})).raise_for_status()
            await asyncio.sleep(until_s - site.live.clock.now_s())
        (slot,) = (await api.get(path)).json()["slots"]
        assert (slot["delivered_kw"], slot["measured_s"]) == pytest.approx((4, 300), rel=0.1)


@pytest.mark.real_time
async def test_saving_measurements_undoes_no_commitment(tmp_path):
    async with live_gateway(make_site(), tmp_path, SystemClock()) as live:
        book, start_s = (
            live.gateway.planner.commitments,
            round(live.clock.utc_now().timestamp()) // 900 * 900 + 7200,
        )
        book._is_unsaved = True
        new = Commitment("new", "reserve", 0, {start_s: Owed(1, 2, None)})
        await asyncio.gather(book.replace("new", new), book.save())
    async with live_gateway(make_site(), tmp_path, SystemClock()) as live:
        assert [own["id"] for own in await live.get("flexibility/commitments")] == ["new"]
