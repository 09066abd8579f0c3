import asyncio
from datetime import datetime, timedelta

import pytest

from tests.harness import live_gateway, one_charger
from tests.raw_charger import SILENCE, currents, schedule_of
from tests.sites import make_site

both_versions = pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])


def taking(is_taken):
    def answer(payload):
        profile = payload.get("csChargingProfiles") or payload["chargingProfile"]
        return {"status": "Accepted" if is_taken(profile) else "Rejected"}

    return {"SetChargingProfile": answer}


def periods(profile):
    return [period["limit"] for period in schedule_of(profile)["chargingSchedulePeriod"]]


async def booked_after_link_loss(tmp_path, after_s, **options):
    quirks = options.pop("quirks", {})
    async with live_gateway(make_site(16, [{"quirks": quirks}]), tmp_path) as live:
        async with live.charger(**options) as charger:
            await charger.start()
            await asyncio.sleep(15)
        await asyncio.sleep(after_s)
        return (await live.connector())["booked_a"][0]


@pytest.mark.parametrize(
    ("expiry", "after_s", "booked_a"), [("unproven", 900, 16), ("proven", 280, 16), ("proven", 320, 6)]
)
async def test_35_an_offline_limit_stays_booked_unless_expiry_is_proven(tmp_path, expiry, after_s, booked_a):
    assert await booked_after_link_loss(tmp_path, after_s, quirks={"expiry": expiry}) == booked_a


async def test_36_a_charger_known_to_drop_limits_is_booked_at_its_maximum_also_after_our_restart(tmp_path):
    assert await booked_after_link_loss(tmp_path, 1, boot={"chargePointVendor": "go-e"}) == 32
    async with live_gateway(make_site(16, 1), tmp_path) as live:
        await asyncio.sleep(2)
        assert (await live.connector())["booked_a"] == [32, 32, 32]


@both_versions
async def test_37_a_default_that_carried_the_live_limit_is_lowered_when_the_session_ends(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, entry={"quirks": {"purpose": "default"}}) as (_, charger):
        transaction = await charger.start()
        await asyncio.sleep(1)
        await charger.stop(transaction, 5000)
        await asyncio.sleep(0.5)
        assert [periods(profile) for profile in charger.profiles()] == [[6], [16, 6], [6]]
        assert not any("transactionId" in profile for profile in charger.profiles())


@pytest.mark.parametrize("level", [0, 1])
async def test_38_level_0_comes_first_and_another_is_tried(tmp_path, level):
    async with one_charger(tmp_path, answers=taking(lambda p: p["stackLevel"] == level)) as (live, charger):
        await charger.start()
        await asyncio.sleep(1)
        assert charger.profiles()[0]["stackLevel"] == 0 and (await live.connector())["limit_a"] == 16


@both_versions
async def test_39_the_station_maximum_is_used_only_on_request_and_is_absolute(tmp_path, protocol):
    async with one_charger(tmp_path / "a", protocol, answers=taking(lambda _: False)) as (_, charger):
        await charger.start()
        await asyncio.sleep(120)
        assert not [p for p in charger.profiles() if "Max" in p["chargingProfilePurpose"]]
        assert len(charger.profiles()) < 55  # the search is not repeated on every retry
    async with one_charger(tmp_path / "b", protocol, entry={"quirks": {"purpose": "station"}}) as (
        _,
        charger,
    ):
        await charger.start()
        await asyncio.sleep(1)
        assert [(p["chargingProfileKind"], periods(p)) for p in charger.profiles()] == [
            ("Absolute", [6]),
            ("Absolute", [16, 6]),
        ]
        assert {p.get("connectorId", p.get("evseId")) for p in charger.received("SetChargingProfile")} == {0}


@both_versions
async def test_40_without_tx_profiles_the_default_is_used_and_that_is_remembered(tmp_path, protocol):
    answers = taking(lambda profile: profile["chargingProfilePurpose"] != "TxProfile")
    async with one_charger(tmp_path, protocol, answers=answers) as (live, charger):
        transaction = await charger.start()
        await charger.report(transaction, currents(6, 6, 6))
        await asyncio.sleep(5)
        assert (await live.connector())["limit_a"] == 16
        await charger.stop(transaction, 5000)
    async with one_charger(tmp_path, protocol, answers=answers) as (live, charger):
        await charger.start(register_wh=6000)
        await asyncio.sleep(1)
        assert (charger.limits(), periods(charger.profiles()[-1])) == ([], [16, 6])


@pytest.mark.parametrize(("cleared", "limit_a"), [("Accepted", 8), ("Unknown", 16)])
async def test_41_a_default_counts_only_once_the_tx_profile_above_it_is_gone(tmp_path, cleared, limit_a):
    async with live_gateway(make_site(22, 2), tmp_path) as live, live.charger() as first:
        await first.start()
        await asyncio.sleep(15)
        first.answers = taking(lambda profile: profile["chargingProfilePurpose"] != "TxProfile")
        first.answers["ClearChargingProfile"] = {"status": cleared}
        live.gateway.connectors["CP1", 1].cable_max_a = 8
        await asyncio.sleep(15)
        assert (await live.connector())["limit_a"] == limit_a


async def test_42_a_relative_lease_includes_the_age_of_the_session(tmp_path):
    async with one_charger(tmp_path, boot={"chargePointVendor": "Wall Box Chargers"}) as (_, charger):
        await charger.start()
        await asyncio.sleep(1000)
        schedule = schedule_of(charger.profiles()[-1])
        assert "startSchedule" not in schedule and 1140 < schedule["duration"] <= 1300


@pytest.mark.parametrize("offset_s", [-7200, 7200])
async def test_43_start_and_expiry_follow_the_chargers_clock(tmp_path, offset_s):
    async with one_charger(tmp_path) as (live, charger):
        charger.now = lambda: (live.clock.utc_now() + timedelta(seconds=offset_s)).isoformat()
        transaction = await charger.start()
        await asyncio.sleep(10)
        await charger.report(transaction, currents(16, 16, 16))
        await asyncio.sleep(1)
        lease, now = charger.profiles()[-1], datetime.fromisoformat(charger.now())
        assert datetime.fromisoformat(schedule_of(lease)["startSchedule"]) < now
        assert 280 < (datetime.fromisoformat(lease["validTo"]) - now).total_seconds() <= 300


async def test_43_a_charger_that_takes_no_expiry_is_managed_with_an_alert(tmp_path):
    answers = taking(lambda profile: "validTo" not in profile and len(periods(profile)) == 1)
    async with one_charger(tmp_path, answers=answers) as (live, charger):
        await charger.start()
        await asyncio.sleep(5)
        assert ((await live.connector())["limit_a"], await live.alerts()) == (16, {("no-expiry", "CP1/1")})


@both_versions
async def test_44_foreign_defaults_are_cleared_once_while_idle_and_the_fallback_follows(tmp_path, protocol):
    for expected in (["ClearChargingProfile", "SetChargingProfile"], []):
        async with one_charger(tmp_path, protocol) as (_, charger):
            await charger.status("Available")
            charger.calls.clear()
            await asyncio.sleep(30)
            assert [action for action, _ in charger.calls] == expected


@pytest.mark.parametrize(("pause", "limits"), [("zero", [0]), ("one-amp", [1]), ("avoid", [])])
async def test_45_ways_to_pause(tmp_path, pause, limits):
    site = make_site(8, [{"quirks": {"pause": pause}}, {}], control={"min_on_s": 5})
    async with live_gateway(site, tmp_path) as live, live.charger() as first, live.charger("CP2") as second:
        await second.start(), await first.start()
        await asyncio.sleep(40)
        assert [limit for limit in first.limits() if limit < 6] == limits


async def test_46_the_limit_is_sent_again_when_charging_resumes(tmp_path):
    async with one_charger(tmp_path, entry={"quirks": {"resend_on_resume": True}}) as (_, charger):
        await charger.start()
        await asyncio.sleep(1)
        await charger.status("SuspendedEV"), await charger.status("Charging")
        await asyncio.sleep(1)
        assert charger.limits() == [16, 16]


@pytest.mark.parametrize(("drawn", "phases"), [((16, 0, 0), 1), ((5.3, 5.3, 5.3), 3)])
async def test_47_watts_are_for_one_phase_until_more_are_seen(tmp_path, drawn, phases):
    key = {"key": "chargingscheduleallowedchargingrateunit", "readonly": True, "value": "W"}
    async with one_charger(tmp_path, answers={"GetConfiguration": {"configurationKey": [key]}}) as (
        _,
        charger,
    ):
        transaction = await charger.start()
        await asyncio.sleep(12)
        assert (charger.limits("TxDefaultProfile")[-1], charger.limits()) == (1380, [3680])
        await charger.report(transaction, currents(*drawn))
        await asyncio.sleep(1)
        assert charger.limits()[-1] == 3680 * phases


async def test_48_a_limit_is_rounded_down_to_a_step_and_others_get_the_rest(tmp_path):
    site = make_site(24, [{"quirk_profile": "necharge"}, {}], control={"policy": "equal"})
    async with live_gateway(site, tmp_path) as live, live.charger() as first, live.charger("CP2") as second:
        await first.start(), await second.start()
        await asyncio.sleep(60)
        assert set(first.limits()) <= {6, 8, 10, 13, 16} and first.limits()[-1] + second.limits()[-1] == 24


async def test_49_and_50_a_steady_car_costs_only_renewals_and_phases_are_never_named(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        for _ in range(360):
            await asyncio.sleep(10)
            await charger.report(transaction, currents(15.8, 15.9, 15.7))
        assert (await live.charger_status())["profile_writes"] == len(charger.profiles()) <= 26
        assert "numberPhases" not in str(charger.calls)


async def test_51_accepted_is_not_applied(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        await asyncio.sleep(15)
        await charger.report(transaction, currents(25, 25, 25))
        await asyncio.sleep(1)
        connector = await live.connector()
        assert (connector["reason"], connector["booked_a"]) == ("ignores-limit", [25, 25, 25])
        assert len(charger.limits()) == 2  # it may only have lost the limit


@pytest.mark.parametrize("rejections", [4, 17])
async def test_40_passing_rejections_teach_nothing(tmp_path, rejections):
    async with one_charger(tmp_path) as (live, charger):
        verdicts = iter([False] * rejections)
        charger.answers = taking(lambda _: next(verdicts, True))
        await charger.start()
        await asyncio.sleep(10)
        quirks = (await live.get("chargers/CP1"))["quirks"]
        assert [quirks[key] for key in ("purpose", "unit", "expiry")] == ["transaction", "A", "unproven"]


@pytest.mark.parametrize("code", ["NotSupported", "InternalError"])
async def test_40_an_error_for_a_tx_profile_starts_the_search_too(tmp_path, code):
    answers = {
        "SetChargingProfile": lambda payload: code if "TxProfile" in str(payload) else {"status": "Accepted"},
        "ClearChargingProfile": {"status": "Unknown"},
    }
    async with one_charger(tmp_path, answers=answers) as (live, charger):
        await charger.start()
        await asyncio.sleep(10)
        assert (await live.connector())["limit_a"] == 16


async def test_a_lost_limit_does_not_hold_up_the_other_connector(tmp_path):
    def answer(request):
        is_live = request["csChargingProfiles"]["chargingProfilePurpose"] == "TxProfile"
        return SILENCE if is_live and request["connectorId"] == 1 else {"status": "Accepted"}

    async with (
        live_gateway(make_site(64, [{"connectors": 2}]), tmp_path) as live,
        live.charger(answers={"SetChargingProfile": answer}) as charger,
    ):
        await charger.start(1)
        await asyncio.sleep(1)
        await charger.start(2)
        await asyncio.sleep(6)
        assert (await live.connector(number=2))["limit_a"] == 32
