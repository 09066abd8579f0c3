import asyncio

from tests.harness import live_gateway, one_charger
from tests.raw_charger import SILENCE, currents
from tests.sites import make_site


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
