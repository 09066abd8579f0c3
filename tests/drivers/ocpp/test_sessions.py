"""A charger that keeps to the standard, in both versions."""

import asyncio
from datetime import datetime

import pytest

from tests.harness import live_gateway
from tests.raw_charger import currents, energy
from tests.sites import make_site

pytestmark = pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])


async def test_the_fallback_comes_first_and_then_the_sampling_is_set_up(tmp_path, protocol):
    async with live_gateway(make_site(), tmp_path) as live, live.charger(protocol=protocol) as charger:
        [fallback] = charger.profiles()
        assert charger.calls[0][0] == "SetChargingProfile" and "validTo" not in fallback
        assert charger.limits("TxDefaultProfile") == [6]
        assert "Current.Import" in str(
            charger.received("ChangeConfiguration") + charger.received("SetVariables")
        )


async def test_a_limit_above_the_fallback_is_a_lease_that_is_renewed_in_time(tmp_path, protocol):
    site = make_site(20, control={"lease_s": 60})
    async with live_gateway(site, tmp_path) as live, live.charger(protocol=protocol) as charger:
        transaction = await charger.start()
        for _ in range(30):
            await asyncio.sleep(10)
            await charger.report(transaction, currents(13.8, 13.8, 13.8))
            lease = charger.profiles("TxProfile")[-1]
            assert (
                10 < (datetime.fromisoformat(lease["validTo"]) - live.clock.utc_now()).total_seconds() <= 60
            )
        assert lease["transactionId"] == transaction
        assert set(charger.limits()) == {14}  # the absent second charger stays booked at its fallback
        assert len(charger.limits()) <= 11


async def test_a_session_is_stored_with_its_tag_and_energy(tmp_path, protocol):
    async with live_gateway(make_site(), tmp_path) as live, live.charger(protocol=protocol) as charger:
        transaction = await charger.start()
        await asyncio.sleep(60)
        await charger.report(transaction, [energy(5100)])
        assert [(s["energy_wh"], s["ended"]) for s in await live.sessions()] == [(100, None)]
        await charger.stop(transaction, 5150)
    async with live_gateway(make_site(), tmp_path) as live:
        [session] = await live.sessions()
    assert (session["id_tag"], session["energy_wh"], session["ended"]) == (
        "TAG1",
        150,
        "2026-01-05T08:01:00Z",
    )


async def test_a_stop_from_an_outage_frees_the_current_without_a_new_status(tmp_path, protocol):
    async with live_gateway(make_site(), tmp_path) as live:
        async with live.charger(protocol=protocol) as charger:
            transaction = await charger.start()
        await asyncio.sleep(10)
        stopped_at = charger.now()
        await asyncio.sleep(200)
        async with live.charger(protocol=protocol, boot=False) as charger:
            await charger.stop(transaction, 5020, timestamp=stopped_at)
            await asyncio.sleep(2)
            assert (await live.connector())["booked_a"] == [0, 0, 0]
