"""The verdict on signed readings, the key that it rests on, and their export."""

import asyncio
import base64
import sys
from datetime import UTC, datetime

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from gateway.errors import InputError
from gateway.site.meter_keys import key_in_hex
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway, one_charger
from tests.logins import stranger
from tests.signing import SigningMeter, charge, exported, in_base64
from tests.sites import make_site

METER, OTHER = SigningMeter(), SigningMeter()
KEY_ROUTE = "/api/v1/chargers/CP1/connectors/1/meter-key"
CHANGED = ("meter-key-changed", "CP1/1")


async def verdict(live, session):
    view = await live.get(f"sessions/{session}/signed")
    return view["verdict"], view["key_source"]


async def test_a_record_verifies_and_fails_with_one_digit_changed_or_under_another_key(tmp_path):
    whole = METER.record(1, ("B", "5.000"), ("E", "5.050"))
    async with one_charger(tmp_path, entry={"meter_key": METER.key}) as (live, charger):
        view = await live.get(f"sessions/{await charge(charger, [whole])}/signed")
        assert (view["verdict"], view["key"], view["signed_energy_wh"]) == ("valid", METER.key, 50)
        changed = await charge(charger, [whole.replace("5.050", "5.051")])
        assert await verdict(live, changed) == ("invalid", "site-file")
        assert CHANGED not in await live.alerts()
        # That the record fits the key which came with it is not enough.
        foreign = await charge(charger, OTHER.pair(), OTHER.key)
        assert await verdict(live, foreign) == ("invalid", "site-file")
        await asyncio.sleep(1)
        assert CHANGED in await live.alerts()
        assert "meter_key" in (await live.api.put(KEY_ROUTE, json={"key": OTHER.key})).json()["detail"]
    async with live_gateway(make_site(16, [{"meter_key": OTHER.key}]), tmp_path) as live:
        assert await verdict(live, 1) == ("valid", "earlier-site-file")
        assert await verdict(live, foreign) == ("valid", "site-file")
        assert exported(await live.api.get("/api/v1/sessions/1/signed.xml")) == [(whole, METER.key)]
        assert CHANGED not in await live.alerts()


async def test_good_signatures_are_not_enough(tmp_path):
    record, (begin, end) = METER.record, METER.pair()
    cases = [
        ([begin, record(2, ("C", "5.020")), record(3, ("E", "5.050"))], "valid", "energy agrees"),
        ([begin, record(2, ("B", "5.000"), ("E", "5.050"))], "valid", "energy agrees"),
        ([end, begin], "valid", "energy agrees"),
        ([begin], "unsound", "session's end"),
        ([end], "unsound", "session's start"),
        ([begin, record(3, ("E", "5.050"))], "unsound", "in a row"),
        ([begin, record(2, ("E", "5.050"), serial="M2")], "unsound", "more than one meter"),
        ([begin, record(2, ("C", "5.020"), status="M"), record(3, ("E", "5.050"))], "unsound", "fault"),
        ([begin, record(2, ("E", "4.990"))], "unsound", "gone down"),
        ([begin, record(2, ("E", "5.070"))], "energy-differs", "not the energy"),
        ([begin, "OCMF|{]|{}"], "unreadable", "cannot be read"),
        (['OCMF|{"RD":[1]}|{}'], "unreadable", "cannot be read"),
    ]
    async with one_charger(tmp_path) as (live, charger):
        for records, outcome, words in cases:
            view = await live.get(f"sessions/{await charge(charger, records, METER.key)}/signed")
            assert (view["verdict"], words in " ".join(view["reasons"])) == (outcome, True), view


async def test_the_first_key_is_kept_and_a_change_alerts_until_an_admin_chooses(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        keyless = await charge(charger, METER.pair())
        assert await verdict(live, keyless) == ("not-checked", None)
        await charge(charger, METER.pair(3), METER.key)
        assert await verdict(live, keyless) == ("valid", "first-seen")
        await charge(charger, OTHER.pair(), OTHER.key)
        (await live.api.put(KEY_ROUTE, json={"key": METER.key})).raise_for_status()
        await asyncio.sleep(1)
        assert CHANGED not in await live.alerts()
        swapped = await charge(charger, OTHER.pair(3), OTHER.key)
        assert await verdict(live, swapped) == ("invalid", "first-seen")
    later = VirtualClock(live.clock.utc_now().replace(hour=12))
    async with live_gateway(make_site(16, 1), tmp_path, later) as live, live.charger() as charger:
        assert CHANGED in await live.alerts()
        assert "Accept the new key" in (await live.api.get("/chargers/CP1")).text
        assert (await live.api.put(KEY_ROUTE, json={"key": SigningMeter().key})).status_code == 422
        accepted = (await live.api.put(KEY_ROUTE, json={"key": OTHER.key})).json()
        assert accepted == {"key": OTHER.key, "key_source": "accepted", "new_key": None}
        await asyncio.sleep(1)
        assert CHANGED not in await live.alerts()
        assert await verdict(live, swapped) == ("valid", "accepted")
        assert await verdict(live, keyless) == ("valid", "first-seen")
        assert await verdict(live, await charge(charger, METER.pair(5))) == ("invalid", "accepted")
        assert (await live.get("actions"))["actions"][0]["action"] == "choose-meter-key"


async def test_each_connector_can_have_its_key_on_any_curve(tmp_path):
    second = SigningMeter(ec.SECP384R1)
    entry = {"connectors": 2, "meter_key": [METER.key, second.key]}
    async with one_charger(tmp_path, entry=entry) as (live, charger):
        assert await verdict(live, await charge(charger, second.pair(), connector=2)) == (
            "valid",
            "site-file",
        )
        assert await verdict(live, await charge(charger, second.pair(3))) == ("invalid", "site-file")


async def test_bare_keys_and_signatures_and_a_makers_own_register_are_understood(tmp_path):
    meter = SigningMeter(is_bare=True, register="1-0:1.8.0*198")
    begin, end = meter.pair()
    async with one_charger(tmp_path, entry={"meter_key": meter.key}) as (live, charger):
        assert await verdict(live, await charge(charger, [begin, end])) == ("valid", "site-file")
        changed = await charge(charger, [begin, end.replace("5.050", "5.051")])
        assert await verdict(live, changed) == ("invalid", "site-file")


def test_a_key_is_read_in_every_spelling_and_a_bad_one_is_refused():
    key = METER.key
    der = base64.b64encode(bytes.fromhex(key)).decode()
    pem = f"-----BEGIN PUBLIC KEY-----\n{der[:64]}\n{der[64:]}\n-----END PUBLIC KEY-----\n"
    spaced = " ".join(key[at : at + 4] for at in range(0, len(key), 4)).lower()
    spellings = (key, spaced, der, pem, in_base64(key), in_base64(pem), in_base64(f"oca:base16:asn1:{key}"))
    assert {key_in_hex(text) for text in spellings} == {key}
    with pytest.raises(InputError, match=r"meter_key.*whole public key"):
        make_site(16, [{"meter_key": key[:-2]}])
    with pytest.raises(InputError, match="one for each connector"):
        make_site(16, [{"meter_key": [key, key]}])


async def test_without_the_extra_the_export_works_and_the_verdict_says_how_to_install_it(
    tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "pyocmf", None)
    monkeypatch.delitem(sys.modules, "gateway.sessions.signed.ocmf", raising=False)
    async with one_charger(tmp_path) as (live, charger):
        await charge(charger, METER.pair(), METER.key)
        view = await live.get("sessions/1/signed")
        assert view["verdict"] == "not-checked" and "ampgate[ocmf]" in view["reasons"][0]
        assert len(exported(await live.api.get("/api/v1/sessions/1/signed.xml"))) == 2


async def test_a_month_holds_the_sessions_that_ended_in_it_in_the_sites_zone(tmp_path):
    clock = VirtualClock(datetime(2026, 1, 31, 22, 59, 35, tzinfo=UTC))
    site, january, february = make_site(16, 1, timezone="Europe/Berlin"), METER.pair(), METER.pair(3)
    async with live_gateway(site, tmp_path, clock) as live, live.charger() as charger:
        for records in (january, february):
            await charge(charger, records, METER.key)
        for month, records in (("2025-12", []), ("2026-01", january), ("2026-02", february)):
            file = await live.api.get(f"/api/v1/signed-readings/{month}.xml")
            assert exported(file) == [(record, METER.key) for record in records]
        assert (await live.api.get("/api/v1/signed-readings/2026-13.xml")).status_code == 422
        assert "/sessions/2/signed" in (await live.api.get("/sessions")).text
        assert "/api/v1/signed-readings/2026-02.xml" in (await live.api.get("/sessions/2/signed")).text


async def test_a_personal_link_gives_only_that_persons_records(tmp_path):
    records, links = METER.pair(), {}
    async with one_charger(tmp_path) as (live, charger), stranger(live) as visitor:
        for person, tag in (("ann", "TAG1"), ("bob", "TAG2")):
            await live.api.put(f"/api/v1/people/{person}", json={"name": person, "tags": [tag]})
            links[person] = (await live.get(f"people/{person}/link"))["path"]
        file = f"/sessions/{await charge(charger, records, METER.key)}/signed.xml"
        assert links["ann"] + file in (await visitor.get(links["ann"])).text
        assert exported(await visitor.get(links["ann"] + file)) == [(r, METER.key) for r in records]
        assert "signed.xml" not in (await visitor.get(links["bob"])).text
        assert (await visitor.get(links["bob"] + file)).status_code == 404


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_the_virtual_wallbox_signs_its_sessions(tmp_path, protocol):
    async with (
        live_gateway(make_site(16, 1), tmp_path) as live,
        live.wallboxes({"CP1": protocol}, {"CP1": {"signs_readings": True}}) as virtual,
    ):
        box = virtual.boxes["CP1"]
        box.plug(Car(CAR_MODELS["3x16"], 20))
        await asyncio.sleep(30)
        box.unplug()
        await asyncio.sleep(5)
        view = await live.get("sessions/1/signed")
        assert (view["verdict"], view["key_source"], box.protocol_errors) == ("valid", "first-seen", [])
        assert view["signed_energy_wh"] == view["session_energy_wh"] > 0
