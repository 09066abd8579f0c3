import asyncio
from collections import Counter
from contextlib import asynccontextmanager, closing

import pytest

import ampgate
from drivers.modbus.battery import ModbusBattery
from drivers.modbus.client import Bus
from drivers.modbus.profile import BatteryProfile, device_profile
from gateway.errors import InputError
from gateway.ports.devices import DeviceError
from gateway.site.devices import BatteryEntry
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.values.battery import AUTO, BatteryCommand
from simulators.devices.battery import Battery
from simulators.devices.modbus.batteries import BATTERIES, Fronius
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
async def steered(profile, own_file=None, revert_s=90):
    note = Note(Database(None), "battery")
    async with BATTERIES[profile](Battery(), lambda: SITE_W) as device:
        entry = BatteryEntry(profile=str(own_file or profile), port=device.port, **KEYS)
        with closing(Bus(entry)) as bus:
            drivers = [ModbusBattery(entry, bus)]

            async def keep(command, seconds, restarted=False):
                drivers.append(ModbusBattery(entry, bus) if restarted else drivers[-1])
                for _ in range(seconds):
                    await drivers[-1].read()
                    await drivers[-1].command(command, revert_s, note)
                    await asyncio.sleep(1)
                return (await drivers[-1].read()).power_w

            keep.hand_back = lambda: drivers[-1].hand_back(note)
            keep.note = note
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


@pytest.mark.parametrize("profile", BATTERIES)
async def test_every_change_of_power_is_taken(profile):
    async with steered(profile) as (_, keep):
        for power_w in (-4000, -300, 2000, 500, -4000, 0, 3000, -300):
            assert await keep(BatteryCommand.at(power_w), 3) == pytest.approx(power_w, abs=5)


FRONIUS_OWNER = {Fronius.STORAGE + at: word for at, word in {5: 1, 12: 8000, 13: 5000, 15: 600}.items()}
SUNGROW_OWNER = {13049: 4, 13050: 0xAA, 13051: 700}


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize(
    ("profile", "owners"),
    [("fronius-gen24", FRONIUS_OWNER), ("sungrow-sh", SUNGROW_OWNER), ("sungrow-sh-forced", SUNGROW_OWNER)],
)
async def test_the_owners_settings_are_put_back(profile, owners, restarted):
    async with steered(profile) as (device, keep):
        device.settings |= owners
        before = dict(device.settings)
        await keep(BatteryCommand.at(4200), 3)
        await keep(BatteryCommand.at(-2000), 3, restarted)
        await keep(AUTO, 2, restarted)
        assert device.settings == before


async def test_our_own_command_is_not_taken_for_the_owners_setting_after_an_upgrade():
    async with steered("sungrow-sh-forced") as (device, keep):
        device.settings |= {13049: 2, 13050: 0xBB, 13051: 4000}
        await keep.note.save({"taken": 1})  # all that the first release noted
        await keep(BatteryCommand.at(-2000), 3)
        assert await keep(AUTO, 2) == -SITE_W and device.settings[13049] == 0


async def test_a_users_profile_restores_what_can_be_read_without_saying_so(tmp_path):
    (own := tmp_path / "own.yaml").write_text(
        "like: sma-storage\nauto: [{at: 40236, type: u32, value: 2424}]\n"
        "control: [{at: 40236, type: u32, value: 2289}]\n"
    )
    async with steered("sma-storage", own) as (device, keep):  # which refuses to read that register
        await keep(BatteryCommand.at(2000), 2)
        await keep(AUTO, 2)
        assert [words for *_, words in device.writes] == [[0, 2289], [0, 2424]]
    (own := tmp_path / "scaled.yaml").write_text(
        "like: sungrow-sh\ncontrol: [{at: 13051, of: power, scale: 10}]\n"
    )
    async with steered("sungrow-sh", own) as (device, keep):
        device.settings |= SUNGROW_OWNER
        await keep(BatteryCommand.at(2000), 2)
        assert device.settings[13051] == 200
        await keep(AUTO, 2)
        assert SUNGROW_OWNER.items() <= device.settings.items()


@pytest.mark.parametrize("profile", ["fronius-gen24", "sungrow-sh"])
async def test_a_lease_beyond_the_timers_range_is_cut_to_it_and_check_says_so(profile, tmp_path):
    async with steered(profile, revert_s=30_030) as (_, keep):
        assert await keep(BatteryCommand.at(-2000), 3) == pytest.approx(-2000, abs=5)
    (tmp_path / "site.yaml").write_text(
        site_text(
            batteries=[{"profile": profile, **KEYS}], **metered(63, 10) | {"control": {"lease_s": 30_000}}
        )
    )
    assert any("Lower `lease_s`" in warning for warning in ampgate.check_site(tmp_path / "site.yaml"))


@pytest.mark.parametrize(("override_w", "expected_w"), [(None, 50), (200, 200)])
async def test_a_victron_gets_its_owners_grid_setpoint_back(override_w, expected_w):
    async with steered("victron-gx") as (device, keep):
        device.settings[2700] = 50
        if override_w:
            device.write(16, 100, 2716, [0, override_w])
        await keep(BatteryCommand.at(-1000), 5)
        await keep(AUTO, 2, restarted=True)
        assert device.grid_setpoint_w == expected_w


@pytest.mark.parametrize(
    ("write", "complaint"),
    [
        ("{at: 1, of: power, min: 5, max: 1}", "`min`"),
        ("{at: 1, with_previous: true}", "with_previous"),
        ("{at: 1}, {at: 3, with_previous: true}", "with_previous"),
    ],
)
def test_a_profile_whose_writes_cannot_be_made_is_refused(tmp_path, write, complaint):
    (tmp_path / "own.yaml").write_text(f"like: sungrow-sh\ncontrol: [{write}]\n")
    with pytest.raises(InputError, match=complaint):
        device_profile("own.yaml", BatteryProfile, tmp_path)
