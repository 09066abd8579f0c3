"""A car that is plugged in either starts, or the status says why not."""

import asyncio

import pytest

from tests.harness import one_charger

pytestmark = pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
LIST = {"authorization": {"mode": "list"}}
AUTO = {"entry": {"auto_start": True}, "site": LIST}


def starts(charger):
    return len(charger.received("RemoteStartTransaction") + charger.received("RequestStartTransaction"))


def with_tag(charger, id_tag):
    is_16 = charger.version == "1.6"
    return {"idTag": id_tag} if is_16 else {"idToken": {"idToken": id_tag, "type": "Central"}}


async def plug_in(charger):
    await charger.status("Preparing" if charger.version == "1.6" else "Occupied")
    await asyncio.sleep(8)


async def stop(charger, transaction, reason):
    info = {"transactionInfo": {"transactionId": transaction, "stoppedReason": reason}}
    await charger.stop(transaction, 5010, **({"reason": reason} if charger.version == "1.6" else info))


async def test_the_reason_tells_a_waiting_car_from_a_refused_card(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        await plug_in(charger)
        assert ((await live.connector())["reason"], starts(charger)) == ("waiting-for-start", 0)
        await charger.call("Authorize", with_tag(charger, "STRANGER"))
        await asyncio.sleep(200)
        assert (await live.connector())["reason_text"] == "the card was refused, because it is not known here"
        await charger.status("Available"), await plug_in(charger)
        assert (await live.connector())["reason"] == "waiting-for-start"
        await stop(charger, await charger.start(), "DeAuthorized")
        await plug_in(charger)
        assert (await live.connector())["reason"] == "card-refused"
        await charger.status("Available"), await asyncio.sleep(1)
        assert (await live.connector())["reason"] == "no-car"


async def test_a_start_that_brings_no_session_is_tried_five_times_and_never_in_a_loop(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, **AUTO) as (_, charger):
        await plug_in(charger)
        assert starts(charger) == 1
        await asyncio.sleep(1200)
        assert starts(charger) == 5
        for _ in range(20):
            await charger.status("Available"), await plug_in(charger)
        assert starts(charger) == 12


@pytest.mark.parametrize(("reason", "again"), [("Local", 0), ("Remote", 0), ("PowerLoss", 1)])
async def test_a_session_is_started_again_only_if_nobody_wanted_its_end(tmp_path, protocol, reason, again):
    async with one_charger(tmp_path, protocol, **AUTO) as (live, charger):
        await plug_in(charger)
        await stop(charger, await charger.start(**with_tag(charger, "AUTOSTART")), reason)
        await plug_in(charger), await asyncio.sleep(40)
        assert (starts(charger), (await live.sessions())[0]["authorization"]) == (1 + again, "Accepted")
    async with one_charger(tmp_path, protocol, **AUTO) as (_, charger):
        await plug_in(charger)
        assert starts(charger) == again
        await charger.status("Available"), await plug_in(charger)
        assert starts(charger) == again + 1


async def test_no_start_cuts_in_on_a_card_or_undoes_our_own_pause(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, entry={"auto_start": True}) as (live, charger):
        await charger.call("Authorize", with_tag(charger, "CARD"))
        await plug_in(charger)
        connector = live.gateway.chargers["CP1"].connectors[1]
        connector.is_stopped_to_pause = True
        await asyncio.sleep(200)
        assert starts(charger) == 0
        connector.is_stopped_to_pause = False
        await asyncio.sleep(8)
        assert starts(charger) == 1
