import asyncio
import json
from contextlib import closing

import pytest

from ampgate.lab.probe import probe
from drivers.modbus.client import Bus
from drivers.modbus.meter import ModbusMeter
from gateway.errors import InputError
from gateway.site.devices import MeterEntry
from simulators.devices.modbus.meters import MAPS, VirtualMeter
from simulators.devices.modbus.server import Server
from tests import processes
from tests.drivers.modbus.literal_device import probed
from tests.harness import live_gateway, until
from tests.sites import make_site, metered


def entry(port, profile="eastron-sdm630", **keys):
    return {"profile": profile, "host": "127.0.0.1", "port": port, **keys}


async def read_once(**keys):
    meter = MeterEntry(id="m", **keys)
    with closing(Bus(meter)) as bus:
        return await ModbusMeter(meter, bus).read()


@pytest.mark.parametrize("profile", [name for name in MAPS if "inverter" not in name])
async def test_pitfall_1_export_takes_its_sign_from_the_power_of_its_phase(profile):
    async with VirtualMeter(lambda: (10.0, -20.0, 0.0), profile) as device:
        report = await probe(**entry(device.port, profile.removesuffix("-float")))
    assert (report["current_a"], report["power_w"], report["frequency_hz"]) == ([10, -20, 0], -2300, 50)


@pytest.mark.parametrize("profile", ["sunspec-meter", "sunspec-inverter", "sunspec-inverter-float"])
async def test_pitfall_2_a_scale_factor_that_changes_with_every_request(profile):
    loads_a = iter([2.0, 200.0] * 100)
    async with VirtualMeter(lambda: (next(loads_a), 0.0, 0.0), profile) as device:
        meter = MeterEntry(id="m", **entry(device.port, profile))
        with closing(Bus(meter)) as bus:
            driver = ModbusMeter(meter, bus)
            samples = [await driver.read() for _ in range(4)]
    assert {(round(s.current_a[0]), round(s.power_w)) for s in samples} == {(2, 460), (200, 46_000)}


async def test_pitfall_8_an_em24_of_the_wrong_kind_is_named_and_its_counters_are_not_believed():
    device = VirtualMeter(lambda: (1.0, 1.0, 1.0), "carlo-gavazzi-em24")
    device.model_code = 71
    async with device:
        report = await probe(**entry(device.port, "carlo-gavazzi-em24"))
    assert (report["import_wh"], "RS-485" in report["warnings"][0]) == (None, True)


async def test_ratio_direction_and_phases_come_from_the_site_file():
    async with VirtualMeter(lambda: (-1.0, -2.0, 3.0)) as device:
        sample = await read_once(**entry(device.port, ct_ratio=40, reversed=True, phases=("L2", "L3", "L1")))
    assert sample.current_a == (-120, 40, 80)


@pytest.mark.parametrize(
    ("profile", "blocks"),
    [
        ("abb-b23", {0x5B0C: "FFFF FFFF"}),
        ("carlo-gavazzi-em340", {12: "FFFF 7FFF"}),
        ("schneider-iem3000", {2999: "FFC0"}),
    ],
)
async def test_a_sentinel_is_no_current(profile, blocks):
    assert (await probed(profile, blocks))["current_a"] == [None, 0, 0]


async def test_probe_warns_of_swapped_words():
    report = await probed("eastron-sdm630", {0: "0000 4366 " * 3, 70: "0000 4248"})
    assert len([warning for warning in report["warnings"] if "check the" in warning]) == 4


async def test_a_profile_of_the_users_own(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "link: {function: 4}\ncurrent_a: {at: [6, 8, 10], type: f32, scale: 2}\n"
    )
    (tmp_path / "empty.yaml").write_text("link: {function: 4}\n")
    async with VirtualMeter(lambda: (1.0, 2.0, 3.0)) as device:
        assert (await read_once(**entry(device.port, str(tmp_path / "mine.yaml")))).current_a == (2, 4, 6)
        with pytest.raises(InputError, match="needs `current_a`"):
            await read_once(**entry(device.port, str(tmp_path / "empty.yaml")))


@pytest.mark.parametrize(
    ("fault", "value"),
    [
        ("hangs", True),
        ("disconnects", True),
        ("exception", 4),
        ("every_word", 0xFFFF),
        ("every_word", 0x7FC0),
    ],
)
@pytest.mark.parametrize("framing", ["tcp", "rtu"])
async def test_a_failing_meter_falls_back_recovers_and_leaves_its_neighbour_fresh(
    tmp_path, fault, value, framing
):
    grid, other = (
        VirtualMeter(lambda: (5.0, 5.0, 5.0)),
        VirtualMeter(lambda: (1.0, 1.0, 1.0), "abb-b23", unit=2),
    )
    async with Server(grid, other, rtu=framing == "rtu") as server:
        keys = metered(63, 40)
        keys["meters"] = [
            {"id": "grid", **entry(server.port, framing=framing)},
            {"id": "other", **entry(server.port, "abb-b23", unit=2, framing=framing)},
        ]
        async with live_gateway(make_site(**keys), tmp_path) as live:

            def other_load_a():
                return live.gateway.decision.circuits["main"].other_load_a[0]

            await asyncio.sleep(20)
            assert (other_load_a(), server.connections) == (5, 1)
            healthy = getattr(grid, fault)
            setattr(grid, fault, value)
            for second in range(60):
                await asyncio.sleep(1)
                assert live.gateway.equipment.meters["other"].is_fresh and (
                    second < 7 or other_load_a() == 40
                )
            assert await live.alerts() == {("meter-stale", "grid")} and server.connections < 12
            setattr(grid, fault, healthy)
            await until(lambda: other_load_a() == 5, within_s=20)
            assert await live.alerts() == set()


async def test_the_gateway_starts_with_every_device_absent(tmp_path):
    [port] = processes.free_ports(1)
    battery = {
        "id": "b",
        "circuit": "main",
        "max_charge_kw": 5,
        "max_discharge_kw": 5,
        **entry(port, "sma-storage"),
    }
    pv = [{"id": "roof", **entry(port, "sunspec-inverter")}]
    site = make_site(
        chargers=[{"modbus": entry(port, "keba-p30")}], batteries=[battery], pv=pv, **metered(63, 40, port)
    )
    async with live_gateway(site, tmp_path) as live:
        await asyncio.sleep(11)
        assert await live.alerts() == {("meter-stale", "grid"), ("battery-stale", "b")}


def test_the_probe_command():
    async def main():
        async with VirtualMeter(lambda: (1.0, 2.0, 3.0)) as device:
            arguments = ("probe", "eastron-sdm630", "127.0.0.1", "--port", device.port, "--json")
            return await asyncio.to_thread(processes.run, *arguments), arguments

    result, arguments = asyncio.run(main())
    assert (result.returncode, json.loads(result.stdout)["current_a"]) == (0, [1, 2, 3])
    gone = processes.run(*arguments)
    assert (gone.returncode, json.loads(gone.stdout)["ok"], "cannot connect" in gone.stderr) == (
        1,
        False,
        True,
    )
    unknown = processes.run("probe", "eastron-sdm63", "127.0.0.1", "--port", arguments[4])
    assert (unknown.returncode, "eastron-sdm630" in unknown.stderr) == (2, True)
