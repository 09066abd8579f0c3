import asyncio
from contextlib import asynccontextmanager, suppress
from xml.etree import ElementTree

import pytest

from ampgate.lab import protocols
from ampgate.lab.commission import check, commission
from ampgate.lab.commissioning import Protocol
from drivers.tasks import in_background
from gateway.chargers.safety_verdict import verdict_of
from gateway.errors import InputError
from gateway.site.topology import ConnectorId
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.devices.wallbox import VirtualWallbox
from simulators.devices.wallbox.faults import Faults
from simulators.studies.report.page import html
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway, until
from tests.processes import free_ports
from tests.sites import make_site, metered

CP1 = ConnectorId("CP1", 1)


@asynccontextmanager
async def bench(faults=None, *, protocol="1.6", phases=(0, 1, 2), car="1x32", has_meter=True, entry=None):
    (port,), clock = free_ports(1), VirtualClock()
    box = VirtualWallbox(
        "CP1",
        f"ws://127.0.0.1:{port}",
        clock,
        protocol=protocol,
        phases=phases,
        faults=Faults(**faults or {}),
    )

    async def driver():
        await asyncio.sleep(10)
        box.plug(Car(CAR_MODELS[car], 50))
        while True:
            await asyncio.sleep(0.5)
            box.peak_a = max(box.peak_a, *box.current_a())

    box.peak_a = 0.0
    async with (
        VirtualMeter(lambda: tuple(5 + amps for amps in box.current_a())) as meter,
        in_background(box.run(), driver()),
    ):
        site = make_site(
            chargers=[entry or {}],
            ocpp={"host": "127.0.0.1", "port": port},
            **(metered(40, 10, meter.port) if has_meter else {}),
        )
        yield box, site, clock


async def commissioned(directory, faults=None, *, power_cut=True, **options):
    async with bench(faults, **options) as (box, site, clock):
        found = Protocol("CP1")
        await commission(site, CP1, 12, directory, clock, found, wait_s=60, power_cut=power_cut)
        return found, box.peak_a, box.offer_a()


async def verdict_afterwards(directory):
    """In the real gateway, without the quirk profile that was written."""
    async with live_gateway(make_site(chargers=1), directory) as live:
        charger = live.gateway.chargers["CP1"]
        return verdict_of(charger), set(charger.evidence.broken)


def faults_in(found):
    return " ".join(finding.text for finding in found.findings if finding.result == "fault")


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_a_sound_one_passes_under_the_given_current_and_is_left_on_its_fallback(tmp_path, protocol):
    found, peak_a, offer_a = await commissioned(tmp_path, protocol=protocol)
    assert [finding.result for finding in found.findings] == ["pass"] * 10, found.findings
    assert (peak_a <= 12, offer_a, found.quirks["expiry"]) == (True, 6, "proven")
    assert len(ElementTree.fromstring(protocols.junit(found)).findall("testcase")) == 10
    assert "It has passed" in html(protocols.report(found))
    assert found.quirks["after_power_cut"] == "keeps-fallback"
    assert await verdict_afterwards(tmp_path) == ("safe", set())


@pytest.mark.parametrize(
    ("protocol", "faults", "has_meter", "also_broken"),
    [
        ("1.6", {"no_limits_before_boot": True}, False, set()),
        ("2.0.1", {"no_limits_before_boot": True, "resumes_after_power_cut": True}, True, set()),
        ("2.0.1", {"no_limits_before_boot": True, "clock_resets": True}, False, set()),
        ("1.6", {"forgets_profiles": True}, False, set()),
        ("1.6", {"ignores_default_profiles": True}, False, {"fallback-at-start"}),
    ],
)
async def test_one_that_is_unlimited_after_a_power_cut_is_not_safe(
    tmp_path, protocol, faults, has_meter, also_broken
):
    found, _, _ = await commissioned(tmp_path, faults, protocol=protocol, has_meter=has_meter)
    assert not found.has_passed and found.quirks["after_power_cut"] == "unlimited", found.findings
    assert await verdict_afterwards(tmp_path) == ("not-safe", {"fallback-after-boot", *also_broken})


async def test_without_the_power_cut_it_stays_unproven_and_keeps_its_earlier_quirks(tmp_path):
    entry = {"quirk_profile": "en-plus"}
    faults = {"needs_stop_to_pause": True}
    found, _, _ = await commissioned(tmp_path, faults, power_cut=False, has_meter=False, entry=entry)
    assert faults_in(found) == "It pauses only when its session is stopped."
    assert "after_power_cut" not in protocols.quirk_profile(found)
    assert await verdict_afterwards(tmp_path) == ("unproven", set())


@pytest.mark.parametrize(
    ("faults", "named"),
    [
        ({"settings_need_reboot": True}, "restart it"),
        ({"no_readings": True}, "sent no readings"),
        ({"reads_zero": True}, "no reading that shows a current"),
    ],
)
async def test_missing_readings_are_soon_put_down_to_the_charger(tmp_path, faults, named):
    async with bench(faults, has_meter=False, entry={"fallback_a": 10}) as (box, site, clock):
        found, began_s = Protocol("CP1"), clock.now_s()
        await commission(site, CP1, 12, tmp_path, clock, found)
        assert named in faults_in(found) and clock.now_s() - began_s < 90
        assert [profile.periods[-1].limit_a for profile in box.profiles] == [10, 10]


@pytest.mark.parametrize("moment", ["trying watts", "link loss", "power cut"])
async def test_an_interruption_leaves_the_real_fallback_and_no_finding_against_it(tmp_path, moment):
    entry = {"fallback_a": 10, "quirk_profile": "tinkerforge-warp"}
    async with bench(car="3x32", has_meter=False, entry=entry) as (box, site, clock):
        found = Protocol("CP1")
        conditions = {
            "trying watts": lambda: any(profile.in_watts for profile in box.profiles),
            "link loss": lambda: len(found.findings) == 7 and not box.connected,
            "power cut": lambda: len(found.findings) == 8 and not box.connected,
        }
        task = asyncio.create_task(commission(site, CP1, 12, tmp_path, clock, found))
        await until(conditions[moment], 600, every_s=0.5)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        box.unplug()
        box.plug(Car(CAR_MODELS["3x32"], 50))
        await asyncio.sleep(10)
        assert box.offer_a() == 10 and found.has_passed
        assert 'lease_end: "duration"' in protocols.quirk_profile(found)
    assert await verdict_afterwards(tmp_path) == ("unproven", set())


async def test_a_wrong_wiring_is_named_with_its_cure(tmp_path):
    assert "phases: [L2, L3, L1]" in faults_in((await commissioned(tmp_path, phases=(1, 2, 0)))[0])


@pytest.mark.parametrize(
    ("faults", "named"),
    [
        ({"silent": True}, "silent"),
        ({"offline": True}, "did not connect"),
        ({"rejects_profiles": True}, "rejects profiles"),
        ({"ignores_limits": True}, "ignores its limits"),
    ],
)
async def test_one_that_cannot_be_steered_is_named_and_not_left_charging(tmp_path, faults, named):
    found, _, offer_a = await commissioned(tmp_path, faults)
    assert named in faults_in(found) and (offer_a == 0 or not found.identity.vendor)


@asynccontextmanager
async def managed(directory, found, faults):
    (path := directory / "quirks.yaml").write_text(protocols.quirk_profile(found))
    site = make_site(40, [{"quirk_profile": str(path)}, {}], control={"lease_s": 60})
    async with (
        live_gateway(site, directory / "site") as live,
        live.wallboxes(faults={"CP1": faults}) as virtual,
    ):
        for box in virtual.boxes.values():
            box.plug(Car(CAR_MODELS["3x32"], 50))
        await asyncio.sleep(120)
        yield live, virtual


@pytest.mark.parametrize(
    ("faults", "named"),
    [
        ({"watts_only": True}, "watts only"),
        ({"level_0_only": True}, "level 0 only"),
        ({"refuses_tx_profiles": True}, "refuses TxProfiles"),
        ({"ignores_expiry": True}, "does not expire"),
        ({"drops_limits_offline": True}, "drops its limits offline"),
        ({"clock_offset_s": -7200}, "off by -720"),
        ({"reply_delay_s": 6}, "slow"),
    ],
)
async def test_a_fault_is_named_and_its_profile_makes_the_charger_safe(tmp_path, faults, named):
    found, _, _ = await commissioned(tmp_path, faults, car="3x32", has_meter=False)
    assert named in faults_in(found) and [f.result for f in found.findings].count("fault") == 1, (
        found.findings
    )
    async with managed(tmp_path, found, faults) as (_, virtual):
        assert virtual.boxes["CP1"].offer_a() >= 16
        virtual.boxes["CP1"].faults.offline = True
        await asyncio.sleep(200)
        assert virtual.overloads.longest_s < 30


@pytest.mark.parametrize(
    ("key", "max_a", "cure"),
    [(CP1, 20, "allow 16 A"), (CP1, 6, "need 8 A"), (ConnectorId("CP9", 1), 10, "no connector")],
)
def test_what_cannot_be_tested_safely_is_refused(key, max_a, cure):
    with pytest.raises(InputError, match=cure):
        check(make_site(16), key, max_a)
