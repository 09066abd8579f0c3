"""What is believed of a charger, and for how long."""

import asyncio

from gateway.values.limits import Command, LimitRecord, Outcome
from tests.end_to_end.outlasting_site import safety, was_seen
from tests.harness import live_gateway, one_charger
from tests.raw_charger import currents, energy, power
from tests.sites import make_site


async def test_bad_evidence_lasts_until_the_firmware_changes_or_the_operator_forgets_it(tmp_path):
    async def verdict_after(firmware, *, overdraws=False, forget=False):
        async with (
            live_gateway(make_site(6, [{}]), tmp_path) as live,
            live.charger(boot={"firmwareVersion": firmware}) as charger,
        ):
            if overdraws:
                await asyncio.sleep(5)
                transaction = await charger.start()
                await charger.report(transaction, currents(32, 32, 32))
                await charger.stop(transaction, 5100)
                await charger.status("Preparing")
                await asyncio.sleep(1)
                assert (await live.connector())["booked_a"] == [32] * 3
            if forget:
                (await live.api.delete("/api/v1/chargers/CP1/evidence")).raise_for_status()
            return (await safety(live))["verdict"]

    assert await verdict_after("1", overdraws=True) == await verdict_after("1") == "not-safe"
    assert await verdict_after("2") == "unproven"
    assert await verdict_after("2", overdraws=True, forget=True) == await verdict_after("2") == "unproven"


async def test_the_register_tells_on_a_charger_that_queues_no_readings(tmp_path):
    async with live_gateway(make_site(10, [{}]), tmp_path) as live:
        async with live.charger() as charger:
            transaction = await charger.start()
            await asyncio.sleep(20)
            await charger.report(transaction, [*currents(10, 10, 10), energy(5040)])
        await asyncio.sleep(180)
        async with live.charger(boot=False) as charger:
            await charger.status("Charging")
            await asyncio.sleep(8)
            await charger.report(transaction, [*currents(10, 10, 10), energy(5040 + 1100)])
            assert await was_seen(live, "out of reach", "not-safe")


async def test_a_session_from_before_the_fallback_is_no_evidence_against_it(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.report(77, currents(32, 32, 32))
        await charger.report(77, currents(32, 32, 32))
        assert (await safety(live))["verdict"] == "unproven"


async def test_zeros_are_doubted_again_once_the_register_rises_behind_them(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        await charger.report(transaction, [*currents(16, 16, 16), power(11_000)])
        for step in range(12):
            await asyncio.sleep(10)
            await charger.report(transaction, [*currents(0, 0, 0), power(0), energy(5000 + 30 * step)])
        connector = await live.connector()
        assert connector["current_a"] is None and connector["booked_a"] == [16] * 3


def test_the_same_limit_after_a_lapse_has_to_be_settled_on_again():
    limit = LimitRecord.on_arrival(6, 0.0)
    for at_s, changed_at_s in ((0.0, 0.0), (30.0, 0.0), (200.0, 200.0)):
        limit = limit.sent(Command(16, 60), at_s).answered(Outcome.ACCEPTED, at_s)
        assert limit.changed_at_s == changed_at_s
