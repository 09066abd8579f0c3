"""Whole gateways that share a transformer, on virtual time."""

import asyncio
import json
from contextlib import AsyncExitStack
from datetime import timedelta

from drivers.tasks import in_background
from simulators.devices.vehicle import Car, CarModel
from tests.end_to_end.charging_site import charging
from tests.end_to_end.pooled import NAMES, member, pool
from tests.harness import live_gateway
from tests.memory_broker import MemoryBroker
from tests.sites import make_site, site_text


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


async def test_a_restart_of_a_nested_pool_stops_no_car(tmp_path, monkeypatch):
    def street():
        above = {"name": "p", "member": "street"}
        return in_background(
            pool("street", [{"id": "a", "fallback_a": 6}], limit_a=40, grant_s=60, parent=above)
        )

    MemoryBroker(monkeypatch)
    async with (
        in_background(pool("p", [{"id": "street", "fallback_a": 6}], limit_a=100, member_lease_s=400)),
        live_gateway(make_site(32, 1, **member("a", "street", fallback_a=6)), tmp_path) as live,
        live.wallboxes() as virtual,
    ):
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 32), 90))
        async with street():
            await asyncio.sleep(400)
        await asyncio.sleep(1)
        async with street():
            for _ in range(90):
                await asyncio.sleep(1)
                assert box.offer_a() >= 6


async def test_the_pool_is_told_the_longer_lease_until_that_has_run_out(tmp_path, monkeypatch):
    def told_s():
        return json.loads([m for m in broker.log if m.topic.endswith("/request")][-1].payload)["lease_s"]

    broker, keys = MemoryBroker(monkeypatch), member("a", fallback_a=6)
    async with charging(tmp_path, site_text(32, 1, **keys)) as live:
        before_s = told_s()
        (await live.reload(site_text(32, 1, control={"lease_s": 60}, **keys))).raise_for_status()
        await asyncio.sleep(20)
        assert told_s() == before_s > 60
        await asyncio.sleep(before_s)
        assert told_s() == 60
