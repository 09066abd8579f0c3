"""A lease has to be in force while the gateway renews it, and to end when it does not."""

import asyncio

import pytest

from simulators.devices.vehicle import CAR_MODELS, Car
from tests.end_to_end.outlasting_site import both_versions, outlasting, was_seen
from tests.harness import until


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize(("before_s", "after_s"), [(0, -7200), (3600, 0), (0, -90), (-7200, 0)])
@pytest.mark.parametrize("lives_on_s", [0, 12, 60])
async def test_the_fallback_holds_whatever_the_clock_was_set_to(
    tmp_path, protocol, before_s, after_s, lives_on_s
):
    async with outlasting(tmp_path, 32, [{"faults": {"clock_offset_s": before_s}}], protocol) as virtual:
        box = virtual.boxes["CP1"]
        async with virtual.gateway():
            virtual.plug_all()
            await asyncio.sleep(40)
            assert box.offer_a() == 32
            box.faults.clock_offset_s = after_s
            await asyncio.sleep(lives_on_s)
            assert lives_on_s < 60 or box.offer_a() == 32
        await asyncio.sleep(61 + 90 * (after_s == -90 and not lives_on_s))
        assert box.offer_a() == 6


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_relative_lease_works_in_a_session_whose_start_was_never_seen(tmp_path, protocol):
    faults = {"loses_start_messages": True}
    async with outlasting(
        tmp_path, 32, [{"quirks": {"kind": "relative"}, "faults": faults}], protocol
    ) as virtual:
        box = virtual.boxes["CP1"]
        box.settings.sample_interval_s = 0
        virtual.plug_all()
        await asyncio.sleep(900)
        async with virtual.gateway():
            await asyncio.sleep(100)
            assert box.offer_a() == 32
        await asyncio.sleep(70)
        assert box.offer_a() == 6


async def test_a_lease_with_a_duration_alone_survives_a_composite_schedule(tmp_path):
    chargers = [{"quirk_profile": "tinkerforge-warp", "faults": {"hangs_on_composite_schedule": True}}]
    async with outlasting(tmp_path, 26, chargers, "1.6") as virtual:
        async with virtual.gateway() as live:
            virtual.plug_all()
            await asyncio.sleep(20)
            assert (await live.command("composite-schedule")).status_code == 200
            assert virtual.boxes["CP1"].offer_a() == 26
        await asyncio.sleep(70)
        assert virtual.boxes["CP1"].offer_a() == 6


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_charger_that_needs_a_stop_to_pause_is_stopped_and_started_again(tmp_path, protocol):
    chargers = [{"quirks": {"pause": "remote-stop"}, "faults": {"needs_stop_to_pause": True}}]
    async with outlasting(tmp_path, 16, chargers, protocol) as virtual, virtual.gateway() as live:
        box, route = virtual.boxes["CP1"], "/api/v1/circuits/main/limits/grid"
        box.plug(Car(CAR_MODELS["3x32"], 80), id_tag="CARD")
        await asyncio.sleep(20)
        await live.api.put(route, json={"limit_a": 0})
        await asyncio.sleep(200)
        assert max(box.current_a()) == 0 and await live.alerts() == set()
        await live.api.delete(route)
        await asyncio.sleep(30)
        assert box.offer_a() == 16
        assert [session["id_tag"] for session in await live.sessions()] == ["CARD", "CARD"]
        await live.api.put(route, json={"limit_a": 0})
        await asyncio.sleep(20)
        box.unplug()
        await asyncio.sleep(20)
        assert (await live.connector())["reason"] == "no-car"


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize("connectors", [1, 2])
async def test_without_tx_profiles_the_fallback_lies_beneath_the_limit(tmp_path, protocol, connectors):
    chargers = [{"connectors": connectors, "faults": {"refuses_tx_profiles": True}}]
    async with outlasting(tmp_path, 64, chargers, protocol) as virtual:
        box, numbers = virtual.boxes["CP1"], range(1, connectors + 1)
        async with virtual.gateway():
            virtual.plug_all()
            await asyncio.sleep(40)
            assert {box.offer_a(number) for number in numbers} == {32}
        box.faults.clock_offset_s = -7200
        assert {box.offer_a(number) for number in numbers} == {6}


async def test_with_one_level_as_well_the_verdict_says_that_the_clock_matters(tmp_path):
    chargers = [{"faults": {"refuses_tx_profiles": True, "level_0_only": True}}]
    async with outlasting(tmp_path, 32, chargers) as virtual, virtual.gateway() as live:
        virtual.plug_all()
        await asyncio.sleep(20)
        assert virtual.boxes["CP1"].offer_a() == 32 and await was_seen(
            live, "clock were set back", "unproven"
        )


async def test_a_limit_that_went_out_as_a_default_in_a_bad_moment_does_not_stay(tmp_path):
    async with outlasting(tmp_path, 32, [{"quirks": {"stack_level": 0}}]) as virtual:
        box = virtual.boxes["CP1"]
        async with virtual.gateway():
            box.faults.refuses_tx_profiles = True
            virtual.plug_all()
            await until(lambda: box.offer_a() == 32, within_s=20)
            box.faults.refuses_tx_profiles = False
            await asyncio.sleep(60)
        box.faults.clock_offset_s = -7200
        assert box.offer_a() == 6
