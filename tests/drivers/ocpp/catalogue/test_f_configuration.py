import asyncio

import pytest

from drivers.ocpp.set_up.message_sizes import MessageSizes
from gateway.chargers.safety_verdict import verdict_of
from tests.harness import live_gateway, one_charger
from tests.raw_charger import BOOTS, SILENCE, currents
from tests.settings_store import SettingsStore
from tests.sites import make_site

REGISTER = "Energy.Active.Import.Register"
both_versions = pytest.mark.parametrize("version", ["1.6", "2.0.1"])


def written(charger, key):
    return [p["value"] for p in charger.received("ChangeConfiguration") if p["key"] == key]


def holding(**values):
    keys = [{"key": key, "readonly": False, "value": value} for key, value in values.items()]
    return {"GetConfiguration": {"configurationKey": keys}}


async def test_52_a_refused_list_is_shortened_and_not_asked_for_again(tmp_path):
    answers = {
        "ChangeConfiguration": lambda p: {"status": "Rejected" if "Power" in p["value"] else "Accepted"}
    }
    async with live_gateway(make_site(), tmp_path) as live:
        for lengths in ([3, 2], [2]):
            async with live.charger(answers=answers) as charger:
                assert [
                    len(value.split(",")) for value in written(charger, "MeterValuesSampledData")
                ] == lengths


async def test_53_no_setting_is_fatal_and_staleness_follows_the_real_pace(tmp_path):
    async with one_charger(tmp_path, answers={"ChangeConfiguration": {"status": "RebootRequired"}}) as (
        live,
        charger,
    ):
        transaction = await charger.start()
        for _ in range(3):
            await charger.report(transaction, currents(16, 0, 0))
            await asyncio.sleep(60)
        assert (await live.connector())["current_a"] == [16, 0, 0] and not charger.received("Reset")


async def test_54_untidy_answers_are_understood(tmp_path):
    measurands = '"Current.Import.L1", "energy.active.import.register", "Power.Active.Import"'
    answers = holding(
        metervaluessampleddata=measurands, METERVALUESAMPLEINTERVAL="10", WebSocketPingInterval="0"
    )
    async with one_charger(tmp_path, answers=answers) as (_, charger):
        assert charger.received("ChangeConfiguration") == [{"key": "WebSocketPingInterval", "value": "30"}]


async def test_55_an_unanswered_step_stops_no_other(tmp_path):
    async with one_charger(tmp_path, answers={"GetConfiguration": SILENCE}) as (_, charger):
        await asyncio.sleep(10)
        assert written(charger, "MeterValueSampleInterval") == ["10"]


async def test_55_the_step_before_a_reboot_loop_is_left_out(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for is_asked in (True, True, True, False):
            async with live.charger() as charger:
                assert bool(written(charger, "MeterValuesSampledData")) is is_asked
            await asyncio.sleep(20)
        assert (await live.charger_status())["repairs"] == {"skipping-measurands": 1}


@both_versions
async def test_53_a_wish_for_a_restart_stands_until_a_real_one(tmp_path, version):
    store, alert = SettingsStore(version, write_status="RebootRequired"), ("reboot-needed", "CP1")
    async with live_gateway(make_site(), tmp_path) as live:
        async with live.charger(protocol=f"ocpp{version}", answers=store.answers):
            assert alert in await live.alerts()
        async with live.charger(protocol=f"ocpp{version}", answers=store.answers, boot=False) as charger:
            await asyncio.sleep(3)
            (await live.command("trigger", message="BootNotification")).raise_for_status()
            await charger.call("BootNotification", BOOTS[version])
            await asyncio.sleep(1)
            assert alert in await live.alerts()
        async with live.charger(protocol=f"ocpp{version}", answers=store.answers):
            assert alert not in await live.alerts()


async def test_53_one_that_cannot_be_read_is_not_asked_to_restart_for_ever(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for is_asked in (True, False):
            async with live.charger(answers={"ChangeConfiguration": {"status": "RebootRequired"}}):
                assert (("reboot-needed", "CP1") in await live.alerts()) is is_asked


async def test_61_the_register_is_added_to_what_is_read_at_both_ends_of_a_session(tmp_path):
    store = SettingsStore("2.0.1", TxStartedMeasurands="", TxEndedMeasurands="SoC")
    async with one_charger(tmp_path, "ocpp2.0.1", answers=store.answers):
        assert store.values["TxStartedMeasurands"] == REGISTER
        assert store.values["TxEndedMeasurands"] == f"SoC,{REGISTER}"


@both_versions
@pytest.mark.parametrize("manner", ["states", "quirk", "errs", "truncates", "answers-nothing", "is-silent"])
async def test_62_settings_are_read_in_lists_that_it_takes_and_written_once(tmp_path, version, manner):
    store = SettingsStore(version, most=2, manner=manner)
    site = make_site(16, [{"quirks": {"keys_per_message": 2}} if manner == "quirk" else {}])
    async with live_gateway(site, tmp_path) as live:
        for is_first in (True, False):
            store.writes, store.lengths = [], []
            async with live.charger(protocol=f"ocpp{version}", answers=store.answers):
                await asyncio.sleep(20)
            assert bool(store.writes) is is_first
            assert max(store.lengths) <= 2 or (is_first and manner not in ("states", "quirk"))
        assert live.running.drivers.ocpp.stations["CP1"].message_sizes in (MessageSizes(n, 7) for n in (1, 2))


@both_versions
async def test_62_a_charger_without_such_bounds_is_read_in_one_call_from_then_on(tmp_path, version):
    store = SettingsStore(version)
    async with live_gateway(make_site(), tmp_path) as live:
        for calls in (2, 3):
            async with live.charger(protocol=f"ocpp{version}", answers=store.answers):
                assert len(store.lengths) == calls


@pytest.mark.parametrize(
    ("keys", "verdict", "offers_setting"),
    [
        ({"Cst_PreBootTransactions": "true"}, "not-safe", True),
        ({"Cst_PreBootTransactions": "false"}, "not-safe", False),
        ({"echo": ""}, "unproven", False),
        ({"echo": "false"}, "unproven", False),
    ],
)
async def test_63_micro_ocpp_is_known_by_its_key_but_not_by_an_echo(tmp_path, keys, verdict, offers_setting):
    async with one_charger(tmp_path, answers=SettingsStore("1.6", **keys).answers) as (live, _):
        charger = live.gateway.chargers["CP1"]
        assert verdict_of(charger) == verdict
        assert any("Cst_PreBoot" in finding.cure for finding in charger.evidence.findings) is offers_setting
