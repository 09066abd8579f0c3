"""Chargers with the faults of real ones, side by side."""

import asyncio

import pytest

from simulators.devices.vehicle import CAR_MODELS, Car
from tests.harness import live_gateway, until
from tests.raw_charger import currents, power
from tests.sites import ROTATIONS, make_site

FAULTS = {
    "CP1": {"watts_only": True},
    "CP2": {"level_0_only": True},
    "CP3": {"refuses_tx_profiles": True},
    "CP4": {"ignores_limits": True},
    "CP5": {"drops_limits_offline": True},
    "CP6": {"clock_offset_s": -7200},
    "CP7": {"reply_delay_s": 8},
    "CP8": {"clock_offset_s": 5400},
}
KEYS = {"CP2": {"quirk_profile": "standard"}, "CP5": {"quirks": {"offline": "drops-limits"}}}


@pytest.mark.parametrize("shift", range(4))
async def test_a_site_that_mixes_them_is_well_used_and_no_overload_lasts_30_s(tmp_path, shift):
    site = make_site(
        110, [{"phases": ROTATIONS[n % 3], **KEYS.get(name, {})} for n, name in enumerate(FAULTS)]
    )
    protocols = {name: ("1.6", "2.0.1")[(n + shift) % 2] for n, name in enumerate(FAULTS)}
    models = [CAR_MODELS[name] for name in ("3x32", "3x32", "1x32", "3x32", "3x16")]
    async with live_gateway(site, tmp_path) as live, live.wallboxes(protocols, FAULTS) as virtual:
        await asyncio.sleep(40)
        for n, box in enumerate(virtual.boxes.values()):
            box.plug(Car(models[(n + shift) % 5], 60, n))
            await asyncio.sleep(20)
        await asyncio.sleep(200)
        assert max(virtual.load_a("main")) > 104
        assert all(max(box.current_a()) > 5 for box in virtual.boxes.values())
        virtual.boxes["CP5"].faults.offline = True
        await asyncio.sleep(400)
        virtual.boxes["CP5"].faults.offline = False
        await asyncio.sleep(200)
        assert max(virtual.load_a("main")) > 104
        assert virtual.overloads.longest_s < 30
        assert await live.alerts() <= {("ignores-limit", "CP4/1"), ("not-safe", "CP4"), ("not-safe", "CP5")}
        quirks = [(await live.get(f"chargers/{name}"))["quirks"] for name in ("CP1", "CP3")]
        assert (quirks[0]["unit"], quirks[1]["purpose"]) == ("W", "default")


@pytest.mark.parametrize("model", CAR_MODELS)
@pytest.mark.parametrize("fault", ["watts_only", "refuses_tx_profiles", "clock_offset_s"])
async def test_alone_a_faulty_charger_fills_the_fuse_and_falls_back_without_the_gateway(
    tmp_path, fault, model
):
    faults = {"CP1": {fault: -3000 if fault == "clock_offset_s" else True}}
    async with live_gateway(make_site(14, 1), tmp_path) as live, live.wallboxes(faults=faults) as virtual:
        box = virtual.boxes["CP1"]
        box.plug(Car(CAR_MODELS[model], 60))
        await until(lambda: max(box.current_a()) > 13, within_s=60)
        await asyncio.sleep(400)
        assert max(box.current_a()) > 13 and virtual.overloads.count == 0
        live.gateway.stop_control()
        await until(lambda: box.offer_a() <= 6, within_s=301)


async def test_a_dc_charger_with_priority_is_limited_in_watts_and_served_first(tmp_path):
    site = make_site(100, [{"dc": True, "max_kw": 50, "priority": 1}, {}])
    async with live_gateway(site, tmp_path) as live, live.charger() as fast, live.charger("CP2") as slow:
        await slow.start()
        transaction = await fast.start()
        for _ in range(6):
            await asyncio.sleep(10)
            await fast.report(transaction, [power(50_000), {"measurand": "Current.Import", "value": 125}])
        assert (await live.connector())["current_a"] == [78.77] * 3
        assert (fast.limits("TxDefaultProfile"), fast.limits()[-1], slow.limits()[-1]) == ([3808], 50_149, 21)


async def test_an_uncontrolled_charger_gets_no_limit_and_the_others_share_what_it_leaves(tmp_path):
    site = make_site(80, [{"max_a": 65, "controlled": False}, {}])
    async with live_gateway(site, tmp_path) as live, live.charger() as fast, live.charger("CP2") as slow:
        await slow.start()
        await asyncio.sleep(15)
        transaction = await fast.start()
        await asyncio.sleep(1)
        assert slow.limits() == [32, 15]
        for _ in range(9):
            await asyncio.sleep(10)
            await fast.report(transaction, currents(54, 54, 54))
        assert (slow.limits()[-1], fast.profiles(), await live.alerts()) == (25, [], set())
