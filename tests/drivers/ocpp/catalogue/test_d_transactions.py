import asyncio

from tests.harness import live_gateway, one_charger
from tests.raw_charger import BOOTS, currents, energy
from tests.sites import make_site


async def test_29_a_repeated_start_gets_the_same_id_and_verdict_even_after_a_restart(tmp_path):
    start = {"connectorId": 1, "idTag": "A", "meterStart": 1, "timestamp": "2026-01-05T08:00:00Z"}
    async with one_charger(tmp_path) as (live, charger):
        first = await charger.call("StartTransaction", start)
    async with one_charger(tmp_path, site={"authorization": {"mode": "list"}}) as (live, charger):
        assert await charger.call("StartTransaction", start) == first
        assert len(await live.sessions()) == 1


async def test_30_a_placeholder_stop_ends_only_the_one_session_that_fits(tmp_path):
    async with one_charger(tmp_path, entry={"connectors": 2}) as (live, charger):
        await charger.start(1, 5000), await charger.start(2, 90_000)
        stopped_at = charger.now()
        await charger.stop(-1, 90_010, timestamp=stopped_at)
        await asyncio.sleep(5)
        await charger.start(2, 90_010)
        await charger.stop(-1, 90_010, timestamp=stopped_at)  # a repeat
        ended = [(s["connector"], s["energy_wh"]) for s in await live.sessions() if s["ended"]]
        assert ended == [(2, 10)]


async def test_31_a_stop_for_an_unknown_session_is_kept_once_and_ends_no_other(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.start()
        data = [{"timestamp": charger.now(), "sampledValue": [energy(100, context="Transaction.Begin")]}]
        for _ in range(2):
            await charger.stop(777, 4100, transactionData=data), await charger.stop(778, 4200)
        assert [(s["energy_wh"], bool(s["ended"])) for s in await live.sessions()] == [
            (4000, True),
            (0, False),
        ]
        assert (await live.get("sessions", unmatched=True))["total"] == 1


async def test_31_available_ends_a_session_unless_it_is_older_than_the_start(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        before = charger.now()
        await asyncio.sleep(3)
        await charger.start()
        await charger.status("Available", timestamp=before)
        assert (await live.sessions())[0]["ended"] is None
        await charger.status("Available")
        assert (await live.sessions())[0]["end_reason"] == "Inferred"


async def test_32_readings_after_the_stop_reopen_nothing(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        await charger.stop(transaction, 5010)
        await charger.report(transaction, currents(16, 16, 16))
        await asyncio.sleep(1)
        assert (await live.connector())["booked_a"] == [0, 0, 0]


async def test_33_after_a_reboot_the_limits_are_sent_again_and_the_status_decides(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.start()
        await asyncio.sleep(1)
        await charger.call("BootNotification", BOOTS["1.6"])
        await asyncio.sleep(1)
        assert (charger.limits("TxDefaultProfile"), charger.limits()) == ([6, 6], [16, 16])
        await charger.start(register_wh=5005)
        assert [s["end_reason"] for s in await live.sessions()] == [None, "Inferred"]


async def test_34_a_session_that_we_never_saw_begin_is_adopted_from_its_first_reading(tmp_path):
    async with live_gateway(make_site(16, 1), tmp_path) as live, live.charger() as charger:
        await charger.report(4711, [*currents(16, 16, 16), energy(8_000_000)])
        await asyncio.sleep(10)
        assert charger.profiles("TxProfile")[-1]["transactionId"] == 4711
        await charger.stop(4711, 8_000_030)
        assert [s["energy_wh"] for s in await live.sessions()] == [30]


async def test_33_a_start_from_a_clock_that_was_set_back_is_not_taken_for_a_replay(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.start()
        second = await charger.start(register_wh=5300, timestamp="2026-01-05T07:00:00Z")
        assert [s["id"] for s in await live.sessions() if not s["ended"]] == [second]


async def test_a_session_says_which_of_its_ends_were_not_measured(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.stop(await charger.start(), 5010)
        await charger.stop(await charger.start(register_wh=None), 5030)
        await charger.start(register_wh=5030), await charger.status("Available")
        sessions = await live.sessions()
        assert [s["unmeasured"] for s in sessions] == [["end"], ["start"], []]
        await charger.stop(sessions[0]["id"], 5040)
        assert (await live.sessions())[0]["unmeasured"] == []
