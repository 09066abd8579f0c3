"""Three gateways, a parent and Mosquitto, each in a process of its own. Leases are short, so that it takes a minute."""

import asyncio
import json
import subprocess
from contextlib import AsyncExitStack
from datetime import timedelta

import httpx
import pytest

from drivers.tasks import in_background
from gateway.ports.clock import SystemClock
from gateway.values.phases import total
from simulators.devices.site import VirtualSite
from simulators.devices.vehicle import Car, CarModel
from tests.harness import until
from tests.mosquitto import Mosquitto
from tests.prerequisites import REPOSITORY, needs_mosquitto
from tests.processes import TOKEN, gateway, started
from tests.sites import make_site

LIMIT_A, NAMES = 42, ("urgent", "b", "c")
CONTROL = {"interval_s": 1, "lease_s": 6, "min_on_s": 0, "min_off_s": 0, "turn_s": 0}
POOL = "ampgate-pool/v1/p"


def documented_acl():
    return (REPOSITORY / "docs/pools.md").read_text().split("```")[-2].replace("harbour", "p")


def declare(http_port, energy_kwh):
    need = {"departure": (SystemClock().utc_now() + timedelta(hours=4)).isoformat(), "energy_kwh": energy_kwh}
    url = f"http://127.0.0.1:{http_port}/api/v1/chargers/CP1/connectors/1/need"
    httpx.put(
        url, json=need, headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False
    ).raise_for_status()


@needs_mosquitto
@pytest.mark.real_time
async def test_no_overload_lasts_when_the_broker_the_parent_or_a_gateway_is_killed(tmp_path):
    boxes, processes, spells_s = {}, {}, [0.0]

    async def watch():
        while True:
            await asyncio.sleep(0.2)
            is_over = max(total(box.current_a() for box in boxes.values())) > LIMIT_A + 0.5
            spells_s.append(spells_s[-1] + 0.2 if is_over else 0.0)

    def offers_a():
        return [box.offer_a() for box in boxes.values()]

    def is_favoured():
        return offers_a()[0] >= 24 and sum(offers_a()) >= LIMIT_A - 2

    async with AsyncExitStack() as stack:
        (tmp_path / "acl").write_text(documented_acl())
        broker = stack.enter_context(
            Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")
        )
        mqtt = {"host": "127.0.0.1", "port": broker.port}
        members = [{"id": name, "fallback_a": 10} for name in NAMES]
        keys = {
            "name": "p",
            "limit_a": LIMIT_A,
            "grant_s": 4,
            "member_lease_s": 6,
            "mqtt": mqtt | {"username": "p"},
            "members": members,
        }
        (tmp_path / "pool.yaml").write_text(json.dumps(keys))

        def start_parent():
            return stack.enter_context(started("pool", tmp_path / "pool.yaml", stderr=subprocess.DEVNULL))

        parent, sites = start_parent(), []
        for name in NAMES:
            (tmp_path / name).mkdir()
            keys = {
                "mqtt": mqtt | {"prefix": name, "username": name, "discovery": False},
                "pool": {"name": "p", "member": name, "fallback_a": 10},
            }
            processes[name], *ports = stack.enter_context(
                gateway(tmp_path / name, 32, 1, control=CONTROL, **keys)
            )
            sites.append((name, *ports))
        for name, ocpp_port, http_port in sites:
            virtual = VirtualSite(make_site(32, 1), f"ws://127.0.0.1:{ocpp_port}", SystemClock())
            await stack.enter_async_context(virtual.running())
            box = boxes[name] = virtual.boxes["CP1"]
            await until(lambda box=box: box.profiles, 30)
            box.plug(Car(CarModel(3, 32), 90))
            declare(http_port, 85 if name == "urgent" else 22)
        await stack.enter_async_context(in_background(watch()))
        await until(is_favoured, 60)
        async with broker.watched(username="p") as client:
            topic = f"{POOL}/members/urgent/grant"
            old_grant = json.dumps(await until(lambda: client.seen.get(topic), 10))
            await client.publish(f"{POOL}/flex/ask", json.dumps({"op": "report", "ref": "r"}))
            assert (await until(lambda: client.seen.get(f"{POOL}/flex/answer"), 20))["commitments"] == []

        broker.stop()
        await until(lambda: offers_a()[0] == 10, 20)
        broker.start()
        await until(is_favoured, 60)

        parent.kill()
        await until(lambda: offers_a()[0] == 10, 20)
        async with broker.watched(username="p") as client:
            await client.publish(topic, old_grant, retain=True)
            await asyncio.sleep(2)
        assert offers_a()[0] == 10
        start_parent()
        await until(is_favoured, 60)

        processes["urgent"].kill()
        await until(lambda: offers_a()[0] == 6 and sum(offers_a()[1:]) >= 30, 60)
    print(max(spells_s))
    assert max(spells_s) < 30
