"""The whole site loses power, and the chargers come back with only what they stored."""

import asyncio
import random

import pytest

from simulators.devices.vehicle import CAR_MODELS, Car
from tests.end_to_end.outlasting_site import both_versions, outlasting, safety, was_seen

ONE_PER_LEVEL = {"stores_one_profile_per_level": True}
FIRMWARES = [
    {},
    ONE_PER_LEVEL,
    {**ONE_PER_LEVEL, "refuses_connector_0": True},
    {"clock_resets": True},
    {"clock_resets": True, "resumes_after_power_cut": True},
    {"resumes_after_power_cut": True, "no_limits_before_boot": True},
    {"forgets_profiles": True},
    {"refuses_default_profiles": True},
    {"drops_limits_offline": True},
]


async def cut_power(virtual, off_s=30, on_s=100):
    virtual.cut_power()
    await asyncio.sleep(off_s)
    virtual.restore_power()
    await asyncio.sleep(on_s)


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize(
    ("limit_a", "faults", "offers_a"),
    [
        (20, {}, [6, 6]),
        (11, {}, [6, 0]),
        (20, {"refuses_connector_0": True}, [6, 6]),
        (20, {"level_0_only": True}, [6, 6]),
    ],
)
async def test_every_connector_keeps_its_fallback_where_one_default_a_level_is_stored(
    tmp_path, protocol, limit_a, faults, offers_a
):
    chargers = [{"connectors": 2, "faults": ONE_PER_LEVEL | faults}]
    async with outlasting(tmp_path, limit_a, chargers, protocol) as virtual:
        async with virtual.gateway():
            virtual.plug_all()
            await asyncio.sleep(20)
        await cut_power(virtual, on_s=20)
        assert [virtual.boxes["CP1"].offer_a(number) for number in (1, 2)] == offers_a


@pytest.mark.parametrize("protocol", both_versions)
async def test_fallbacks_that_part_and_meet_again_survive_each_time(tmp_path, protocol):
    async with outlasting(tmp_path, 20, [{"connectors": 2, "faults": ONE_PER_LEVEL}], protocol) as virtual:
        box, route = virtual.boxes["CP1"], "/api/v1/circuits/main/limits/grid"
        for method, body, offers_a in (("PUT", {"limit_a": 8}, [6, 0]), ("DELETE", None, [6, 6])):
            async with virtual.gateway() as live:
                (await live.api.request(method, route, json=body)).raise_for_status()
                await asyncio.sleep(15)
            virtual.plug_all()
            await cut_power(virtual, on_s=20)
            assert [box.offer_a(number) for number in (1, 2)] == offers_a
            box.unplug(1), box.unplug(2)


@pytest.mark.parametrize("seed", range(6))
async def test_a_mixed_site_stays_within_what_its_verdict_said(tmp_path, seed):
    """The second cut comes after the gateway has heard how the first went."""
    rng = random.Random(seed)
    firmwares = FIRMWARES[:4] if seed < 2 else FIRMWARES
    chargers = [{"connectors": 1 + n % 2, "max_a": 16, "faults": rng.choice(firmwares)} for n in range(4)]
    async with outlasting(tmp_path, 50, chargers) as virtual:
        loads_a, verdicts = [], []
        for cut in range(2):
            async with virtual.gateway() as live:
                if not cut:
                    virtual.plug_all("3x16")
                await asyncio.sleep(60)
                if cut:  # so that each car in turn can show that it wants more than its fallback
                    for key in virtual.site.connectors:
                        route = f"/api/v1/chargers/{key.charger}/connectors/{key.number}/steering"
                        for mode in ("boost", "auto"):
                            (await live.api.patch(route, json={"mode": mode})).raise_for_status()
                            await asyncio.sleep(25 * (mode == "boost"))
                verdicts.append((await live.get("status"))["without_gateway"])
                safe = [name for name in virtual.boxes if (await safety(live, name))["verdict"] == "safe"]
            await cut_power(virtual, on_s=60)
            loads_a.append(max(virtual.load_a("main")))
            assert all(max(virtual.boxes[name].current_a(1)) <= 6 for name in safe)
    for load_a, verdict in zip(loads_a, verdicts, strict=True):
        assert load_a <= max(verdict["circuits"][0]["worst_case_a"])
        assert load_a <= 50 or verdict["verdict"] != "safe"
    assert loads_a[1] <= 50 or verdicts[1]["verdict"] == "not-safe"
    assert seed >= 2 or max(loads_a) <= 36


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_charger_proves_itself_in_service_and_the_proof_outlives_a_restart(tmp_path, protocol):
    async with outlasting(tmp_path, 16, [{}], protocol) as virtual:
        async with virtual.gateway() as live:
            site = (await live.get("status"))["without_gateway"]
            assert (site["verdict"], site["circuits"][0]["worst_case_a"]) == ("unproven", [32] * 3)
            assert "commission" in (await safety(live))["cures"][0]
            virtual.plug_all()
            await asyncio.sleep(30)
        await asyncio.sleep(120)
        async with virtual.gateway() as live:
            await asyncio.sleep(30)
            assert await was_seen(live, "ran out by itself", "safe")
            assert (await safety(live))["verdict"] == "unproven"
        await cut_power(virtual)
        async with virtual.gateway():
            await asyncio.sleep(30)
        async with virtual.gateway() as live:
            site = (await live.get("status"))["without_gateway"]
            assert (site["verdict"], site["circuits"][0]["worst_case_a"]) == ("safe", [6] * 3)
            assert "safe without the gateway" in (await live.api.get("/chargers/CP1")).text


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize(
    "faults",
    [{"forgets_profiles": True}, {"resumes_after_power_cut": True, "no_limits_before_boot": True}],
    ids=lambda faults: [*faults][-1],
)
async def test_one_that_came_back_unlimited_is_booked_at_its_maximum_when_next_out_of_reach(
    tmp_path, protocol, faults
):
    async with outlasting(tmp_path, 40, [{"faults": faults}, {}], protocol) as virtual:
        async with virtual.gateway():
            virtual.plug_all()
            await asyncio.sleep(30)
        await cut_power(virtual)
        async with virtual.gateway() as live:
            await asyncio.sleep(30)
            assert [(await safety(live, name))["verdict"] for name in virtual.boxes] == [
                "not-safe",
                "unproven",
            ]
            assert ("not-safe", "CP1") in await live.alerts()
            virtual.boxes["CP1"].faults.offline = True
            await asyncio.sleep(10)
            assert (await live.connector())["booked_a"] == [32] * 3
            assert virtual.boxes["CP2"].offer_a() <= 8


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_lease_that_was_outstayed_outweighs_the_quirk_that_calls_it_proven(tmp_path, protocol):
    chargers = [{"quirks": {"expiry": "proven"}, "faults": {"ignores_expiry": True}}]
    async with outlasting(tmp_path, 16, chargers, protocol) as virtual, virtual.gateway() as live:
        virtual.plug_all()
        for booked_a in (6, 16):
            await asyncio.sleep(40)
            virtual.boxes["CP1"].faults.offline = True
            await asyncio.sleep(150)
            assert (await live.connector())["booked_a"] == [booked_a] * 3
            virtual.boxes["CP1"].faults.offline = False
        assert await was_seen(live, "should have run out", "not-safe")


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_default_without_effect_is_found_out_and_leases_then_carry_the_fallback(tmp_path, protocol):
    chargers = [{"faults": {"ignores_default_profiles": True}}]
    async with outlasting(tmp_path, 16, chargers, protocol) as virtual:
        box = virtual.boxes["CP1"]
        async with virtual.gateway() as live:
            box.faults.reply_delay_s = 15
            virtual.plug_all()
            await asyncio.sleep(20)
            box.faults.reply_delay_s = 0
            await asyncio.sleep(70)
            assert await was_seen(live, "A car started with 32 A", "not-safe")
        await asyncio.sleep(100)
        assert box.offer_a() == 6


async def test_a_car_that_takes_little_by_itself_proves_nothing(tmp_path):
    async with outlasting(tmp_path, 16, [{"max_a": 7}]) as virtual:
        async with virtual.gateway():
            pass
        virtual.boxes["CP1"].plug(Car(CAR_MODELS["1x16"], 0.03))
        await asyncio.sleep(60)
        async with virtual.gateway() as live:
            await asyncio.sleep(60)
            assert all(ground["verdict"] == "unproven" for ground in (await safety(live))["evidence"])
