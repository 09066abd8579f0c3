from asyncio import sleep

import pytest
from ocpp.exceptions import OCPPError

from simulators.devices.wallbox import Faults
from tests.simulators.devices.central_system import both_protocols, ideal_car, token, wallbox_on_central


async def send_list(central, version, kind, **statuses):
    if central.is_16:
        entries = [{"id_tag": t, "id_tag_info": s and {"status": s}} for t, s in statuses.items()]
    else:
        entries = [{"id_token": token(t), "id_token_info": s and {"status": s}} for t, s in statuses.items()]
    numbered = {"list_version" if central.is_16 else "version_number": version}
    reply = await central.call(
        "SendLocalList", update_type=kind, local_authorization_list=entries, **numbered
    )
    return reply.status


async def reserve(central, id=7, connector=1):
    expiry = central.timestamp(100)
    if central.is_16:
        fields = {"reservation_id": id, "connector_id": connector, "expiry_date": expiry}
        reply = await central.call("ReserveNow", id_tag="ANNA", parent_id_tag="FLEET", **fields)
    else:
        fields = {"id": id, "evse_id": connector, "expiry_date_time": expiry}
        reply = await central.call(
            "ReserveNow", id_token=token("ANNA"), group_id_token=token("FLEET"), **fields
        )
    return reply.status


async def may_charge(box, tag):
    box.plug(ideal_car(), id_tag=tag)
    await sleep(1)
    offer_a = box.offer_a()
    box.unplug()
    return offer_a > 0


@both_protocols
async def test_the_local_list_judges_tags_offline(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        assert (
            await send_list(central, 3, "Full", ANNA="Accepted", EVE="Blocked", BOB="Blocked") == "Accepted"
        )
        assert await send_list(central, 3, "Differential", EVE=None) == "VersionMismatch"
        assert await send_list(central, 4, "Differential", BOB=None) == "Accepted"
        assert await send_list(central, 5, "Full", EVE="Accepted", eve="Accepted") == "Failed"
        reply = await central.call("GetLocalListVersion")
        assert (reply.list_version if central.is_16 else reply.version_number) == 4
        box.faults.offline = True
        assert [await may_charge(box, tag) for tag in ("ANNA", "eve", "BOB")] == [True, False, True]


@both_protocols
@pytest.mark.parametrize("cleared", [False, True])
async def test_a_refusal_is_cached_until_the_cache_is_cleared(protocol, cleared):
    async with wallbox_on_central(protocol) as (box, central):
        central.refused_tags.add("EVE")
        assert not await may_charge(box, "EVE")
        if cleared:
            assert (await central.call("ClearCache")).status == "Accepted"
        box.faults.offline = True
        assert await may_charge(box, "EVE") == cleared


@both_protocols
@pytest.mark.parametrize("tag", ["ANNA", "FLEET", "COLLEAGUE"])
async def test_a_reservation_admits_only_its_tag_and_its_group(protocol, tag):
    async with wallbox_on_central(protocol) as (box, central):
        central.parents["COLLEAGUE"] = "FLEET"
        assert (await reserve(central), central.statuses()[-1]) == ("Accepted", "Reserved")
        assert (await may_charge(box, "EVE"), await central.start_remotely("EVE")) == (False, "Rejected")
        assert await may_charge(box, tag)
        assert ([start["reservationId"] for start in central.starts()], box.status()) == ([7], "Available")


@both_protocols
async def test_a_reservation_ends_when_it_is_cancelled_or_expires(protocol):
    async with wallbox_on_central(protocol) as (_, central):
        answers = [
            await reserve(central, id, connector) for id, connector in [(7, 1), (7, 1), (8, 1), (8, 2)]
        ]
        assert answers == ["Accepted", "Accepted", "Occupied", "Rejected"]
        answers = [(await central.call("CancelReservation", reservation_id=7)).status for _ in range(2)]
        assert (answers, central.statuses()[-1]) == (["Accepted", "Rejected"], "Available")
        await reserve(central)
        await sleep(101)
        assert (central.statuses()[-1], central.times_s("StatusNotification")[-1]) == ("Available", 100)
        updates = [
            update["reservationUpdateStatus"] for update in central.received("ReservationStatusUpdate")
        ]
        assert updates == ([] if central.is_16 else ["Expired"])


async def test_unlocking_ends_the_session_in_ocpp_16():
    async with wallbox_on_central("1.6") as (box, central):
        box.plug(ideal_car())
        await sleep(1)
        answers = [(await central.call("UnlockConnector", connector_id=n)).status for n in (2, 1)]
        assert (answers, central.stop_reasons()) == (["NotSupported", "Unlocked"], ["UnlockCommand"])


async def test_of_two_plugs_only_the_one_with_the_car_is_occupied_and_unlocks():
    async with wallbox_on_central("2.0.1", faults=Faults(two_plugs=True)) as (box, central):

        async def unlock(plug):
            return (await central.call("UnlockConnector", evse_id=1, connector_id=plug)).status

        box.plug(ideal_car())
        await sleep(1)
        statuses = [(s["connectorId"], s["connectorStatus"]) for s in central.received("StatusNotification")]
        assert statuses == [(2, "Available"), (1, "Available"), (2, "Occupied")]
        assert central.starts()[0]["evse"] == {"id": 1, "connectorId": 2}
        assert await unlock(2) == "OngoingAuthorizedTransaction"
        await central.stop_remotely()
        assert [await unlock(plug) for plug in (1, 2, 3)] == ["UnlockFailed", "Unlocked", "UnknownConnector"]


async def test_a_long_local_list_is_refused_beyond_the_items_per_message():
    async with wallbox_on_central("2.0.1", faults=Faults(most_keys_per_message=1)) as (_, central):
        assert await send_list(central, 1, "Full", ANNA="Accepted") == "Accepted"
        with pytest.raises(OCPPError, match="OccurrenceConstraint"):
            await send_list(central, 2, "Full", ANNA="Accepted", BOB="Accepted")
