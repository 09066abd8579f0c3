import asyncio
from collections import Counter
from contextlib import asynccontextmanager, closing

import pytest

import ampgate
from drivers.modbus.battery import ModbusBattery
from drivers.modbus.client import Bus
from gateway.control.battery_terms import AUTO, BatteryCommand
from gateway.runtime.ports import DeviceError
from gateway.site.devices import BatteryEntry
from gateway.store.database import Database
from gateway.store.notes import Note
from simulators.battery import Battery
from simulators.modbus.batteries import BATTERIES
from tests.drivers.modbus.literal_device import probed
from tests.sites import metered, site_text

SITE_W = 3000
KEYS = {
    "id": "b",
    "circuit": "main",
    "host": "127.0.0.1",
    "max_charge_kw": 9,
    "max_discharge_kw": 8,
    "inverter_unit": 227,
}


@asynccontextmanager
async def steered(profile):
    note = Note(Database(None), "battery")
    async with BATTERIES[profile](Battery(), lambda: SITE_W) as device:
        entry = BatteryEntry(profile=profile, port=device.port, **KEYS)
        with closing(Bus(entry)) as bus:
            drivers = [ModbusBattery(entry, bus)]

            async def keep(command, seconds, restarted=False):
                drivers.append(ModbusBattery(entry, bus) if restarted else drivers[-1])
                for _ in range(seconds):
                    await drivers[-1].read()
                    await drivers[-1].command(command, 90, note)
                    await asyncio.sleep(1)
                return (await drivers[-1].read()).power_w

            keep.hand_back = lambda: drivers[-1].hand_back(note)
            yield device, keep


@pytest.mark.parametrize("profile", BATTERIES)
async def test_it_charges_discharges_holds_and_is_handed_back(profile):
    async with steered(profile) as (device, keep):
        assert (await keep(AUTO, 3), device.writes) == (-SITE_W, [])
        for power_w in (4200, -6000, 0):
            assert await keep(BatteryCommand.at(power_w), 120) == pytest.approx(power_w, abs=5)
        assert await keep(AUTO, 3) == -SITE_W


@pytest.mark.parametrize("profile", BATTERIES)
async def test_it_reverts_by_itself_or_check_says_that_it_does_not(profile, tmp_path):
    async with steered(profile) as (device, keep):
        await keep(BatteryCommand.at(4200), 5)
        await asyncio.sleep(91)
        device.power_w()
    (tmp_path / "site.yaml").write_text(
        site_text(batteries=[{"profile": profile, **KEYS}], **metered(63, 10))
    )
    is_warned_of = any(
        "if the gateway dies" in warning for warning in ampgate.check_site(tmp_path / "site.yaml")
    )
    assert device.battery.is_automatic is not is_warned_of


async def test_pitfall_3_an_old_revert_timer_is_replaced_and_put_back():
    async with steered("fronius-gen24") as (device, keep):
        device.settings[device.STORAGE + 15] = 3600
        assert await keep(BatteryCommand.at(0), 400) == 0 and device.settings[device.STORAGE + 15] == 90
        await keep(AUTO, 2)
        assert device.settings[device.STORAGE + 15] == 3600


async def test_pitfall_4_only_the_volatile_victron_setpoint_is_written():
    async with steered("victron-gx") as (device, keep):
        await keep(BatteryCommand.at(-2000), 60)
        assert {address for _, _, address, _ in device.writes} == {2716}
        device.settings[5400] = 1
        with pytest.raises(DeviceError, match="Dynamic ESS"):
            await keep(BatteryCommand.at(-1000), 1, restarted=True)
        device.settings[5400] = 0
        await asyncio.sleep(60)
        assert await keep(BatteryCommand.at(-1000), 5) == pytest.approx(-1000, abs=5)


async def test_it_is_handed_back_just_after_a_blip():
    async with steered("sungrow-sh") as (device, keep):
        await keep(BatteryCommand.at(4200), 5)
        device.hangs = True
        with pytest.raises(DeviceError):
            await keep(AUTO, 1)
        device.hangs = False
        await keep.hand_back()
        await asyncio.sleep(2)
        assert device.power_w() == -SITE_W


async def test_pitfall_5_external_control_is_refreshed_often_and_the_mode_is_restored_after_a_crash():
    async with steered("victron-gx-external") as (device, keep):
        device.settings[2902] = 2
        await keep(BatteryCommand.at(-3000), 60)
        counts = Counter(address for _, _, address, _ in device.writes)
        assert (counts[2902], counts[37] >= 15) == (1, True)
        await keep(AUTO, 2, restarted=True)
        assert device.settings[2902] == 2


@pytest.mark.parametrize(
    ("blocks", "power_w"),
    [
        ({5213: "0064 0000", 13000: "0002", 13021: "0999"}, -100),
        ({13000: "0002", 13021: "0064"}, 100),
        ({13000: "0000", 13021: "FF9C"}, 100),
    ],
)
async def test_pitfall_6_sungrow_power_on_each_firmware(blocks, power_w):
    assert (await probed("sungrow-sh", {13022: "01F4", **blocks}, fill=False))["power_w"] == power_w


async def test_pitfall_7_the_six_sma_registers_go_together_and_cyclically():
    async with steered("sma-storage") as (device, keep):
        await keep(BatteryCommand.at(2000), 59)
    rounds = [(address, words[1]) for _, _, address, words in device.writes]
    assert rounds == [(40236, 2289), (40793, 2000), (40795, 2000), (40797, 0), (40799, 0), (40801, 0)] * 3
