import asyncio
import json
import re
import subprocess
import sys

import httpx
import pytest
from pymodbus.client import AsyncModbusTcpClient

import ampgate
from ampgate.testing import replay_cycle, simulated_site, virtual_wallboxes
from drivers.tasks import in_background
from simulators.devices.modbus.car import ModbusCar
from simulators.devices.script import parse_script, run_script
from tests.harness import live_gateway
from tests.prerequisites import REPOSITORY
from tests.sites import make_site, metered, site_text


async def test_the_example_in_the_docs():
    example = re.search(r"```python\n(.*?)```", (REPOSITORY / "docs/testing.md").read_text(), re.DOTALL)[1]
    exec(example, names := {})
    await names["test_two_cars_share_the_fuse"]()


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
@pytest.mark.parametrize(
    ("step", "status", "draw_a"),
    [
        ("pause", "SuspendedEV", 0),
        ("sleep", "SuspendedEV", 0),
        ("ignore-pilot", "Charging", 32),
        ("diode-fault", "Faulted", 0),
        ("unplug", "Available", 0),
    ],
)
async def test_scripted_cars(protocol, step, status, draw_a):
    async with simulated_site(site_text(16, 1), protocols={"CP1": protocol}) as site:
        await (box := site.wallboxes["CP1"]).play("plug 3x32 20", "wait 30", step, "wait 7")
        assert (box.status(), site.status()["connectors"][0]["status"]) == (status, status)
        assert box.current_a()[0] == pytest.approx(draw_a, abs=0.2) and not box.protocol_errors


@pytest.mark.parametrize(
    ("steps", "cure"),
    [
        (["pause"], "Plug one in"),
        (["plug 3x99"], "3x16"),
        (["wait soon"], "wait 60"),
        (["plug 3x16", "slep"], "'sleep'"),
    ],
)
def test_a_faulty_script_names_its_step(steps, cure):
    with pytest.raises(ampgate.InputError, match=f"Step {len(steps)} .*{cure}"):
        parse_script(steps)


async def test_a_saved_cycle_replays_exactly_and_holds_no_secret(tmp_path):
    keys = metered(40, 20) | {
        "control": {"policy": "edca"},
        "solar": {"mode": "minimum"},
        "voltage_droop": {},
    }
    keys["circuits"][0]["tcp"] = {}
    async with simulated_site(site_text(chargers=[{"password": "hunter2"}, {}], **keys)) as site:
        site.set_other_load("main", -9, -9, -9)
        await site.set_limit("main", limit_a=30)
        for box in site.wallboxes.values():
            box.plug("1x16")
        await site.declare_need("CP1", 5, within_h=9)
        await asyncio.sleep(400)
        site.save_cycle(path := tmp_path / "cycle.json")
        live_a = {f"{box.id}/1": box.offer_a() for box in site.wallboxes.values()}
    replay = replay_cycle(path)
    assert replay.limits_a == replay.saved_limits_a == live_a and "hunter2" not in path.read_text()
    path.write_text(
        json.dumps(
            {"format": 1, "limits": {}, "inputs": [{"class": "gateway.control.step:replace", "fields": {}}]}
        )
    )
    with pytest.raises(ampgate.InputError):
        replay_cycle(path)


async def test_wallboxes_against_a_central_system(tmp_path):
    async with live_gateway(make_site(10), tmp_path) as live:
        async with virtual_wallboxes(live.url, "CP1", protocol="2.0.1") as [box]:
            await box.play("plug 3x32", "wait 20")
            assert box.offer_a() == 10
        with pytest.raises(ampgate.StartError, match="404"):
            await virtual_wallboxes(live.url, "OTHER").__aenter__()


async def test_a_car_behind_modbus_registers():
    async with ModbusCar() as car, AsyncModbusTcpClient("127.0.0.1", port=car.port) as pilot:

        async def after(seconds):
            await asyncio.sleep(seconds)
            return (await pilot.read_holding_registers(10, count=7)).registers

        async with in_background(
            run_script(parse_script(["wait 5", "plug 1x16", "wait 100", "unplug"]), car.plug, car.unplug)
        ):
            assert ((await after(1))[0], (await after(9))[0]) == (0, 1)
            await pilot.write_register(0, 200)  # 20 % is 12 A
            state, l1, l2, _, _, _, energy_wh = await after(64)
            assert (state, l1, l2, energy_wh) == (2, pytest.approx(1170, abs=6), 0, 45)
            assert (await pilot.write_register(0, 1001)).isError()
            assert (await after(60))[:2] == [0, 0]


async def test_a_fault_can_be_set_and_seen_through_the_api():
    async with simulated_site(
        "circuits: [{id: main, limit_a: 32}]\nchargers: [{id: CP1, circuit: main}]"
    ) as site:
        site.wallboxes["CP1"].set_faults(offline=True)
        await asyncio.sleep(1)
        async with httpx.AsyncClient(
            headers={"Authorization": f"Bearer {site.token}"}, trust_env=False
        ) as api:
            assert not (await api.get(f"{site.http_url}/api/v1/status")).json()["chargers"][0]["online"]


async def test_a_mistyped_id_is_refused_and_a_pool_is_left_out():
    with pytest.raises(ampgate.InputError, match="no charger 'CP9'"):
        async with simulated_site(site_text(), protocols={"CP9": "1.6"}):
            pass
    keys = {"mqtt": {"host": "127.0.0.1"}, "pool": {"name": "p", "member": "a", "fallback_a": 10}}
    async with simulated_site(site_text(16, 1, **keys)) as site:
        await site.wallboxes["CP1"].play("plug 3x32 20", "wait 30")
        assert site.wallboxes["CP1"].offer_a() == 16
        with pytest.raises(ampgate.InputError, match="no circuit 'mian'"):
            site.load_a("mian")


def test_the_plugin_leaves_a_project_its_own_gateway_module(tmp_path):
    (tmp_path / "gateway.py").write_text("OWN = True\n")
    (tmp_path / "test_own.py").write_text("import gateway\n\ndef test_own():\n    assert gateway.OWN\n")
    result = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert "1 passed" in result.stdout, result.stderr


async def test_a_whole_site_loses_power_and_charges_again():
    async with simulated_site(site_text(32, 2)) as site:
        for box in site.wallboxes.values():
            box.plug()
        await asyncio.sleep(30)
        site.cut_power()
        await asyncio.sleep(30)
        assert site.load_a("main") == (0, 0, 0)
        site.restore_power()
        await asyncio.sleep(60)
        assert [(box.connected, box.offer_a()) for box in site.wallboxes.values()] == [(True, 16)] * 2
