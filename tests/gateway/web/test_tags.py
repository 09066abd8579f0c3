import asyncio
from datetime import UTC, datetime

import pytest

from gateway.errors import InputError
from gateway.people.tag_import import read_tags
from gateway.tables.cells import Conventions
from gateway.values.tag import Tag
from tests.harness import live_gateway, one_charger
from tests.sites import make_site

LIST = {"authorization": {"mode": "list"}}
CLEAN = (
    "id_tag,name,blocked,expires,priority,energy_kwh\n0012AB,Fleet van,no,2027-01-31,2,12.5\nLOST,,yes,,,\n"
)
TAGS = [
    Tag("0012AB", "Fleet van", False, datetime(2027, 2, 1, tzinfo=UTC), 2, 12.5),
    Tag("LOST", blocked=True),
]


async def verdict(charger, id_tag):
    if charger.version == "1.6":
        return (await charger.call("Authorize", {"idTag": id_tag}))["idTagInfo"]["status"]
    return (await charger.call("Authorize", {"idToken": {"idToken": id_tag, "type": "Local"}}))[
        "idTokenInfo"
    ]["status"]


@pytest.mark.parametrize(("protocol", "unknown"), [("ocpp1.6", "Invalid"), ("ocpp2.0.1", "Unknown")])
async def test_the_list_decides_and_survives_a_restart(tmp_path, protocol, unknown):
    async with one_charger(tmp_path, site=LIST) as (live, _):
        (await live.api.post("/api/v1/tags/import", content=CLEAN.encode("utf-16"))).raise_for_status()
        await live.api.put("/api/v1/tags/OLD", json={"expires": "2026-01-01T00:00"})
        await live.api.put("/api/v1/tags/a/b", json={})
        assert (await live.api.delete("/api/v1/tags/A/B")).status_code == 204
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        verdicts = [await verdict(charger, tag) for tag in ("0012ab", "LOST", "OLD", "a/b")]
        assert verdicts == ["Accepted", "Blocked", "Expired", unknown]


@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
async def test_a_charger_that_goes_on_with_a_refused_tag_is_held_at_zero(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        await charger.start()
        await asyncio.sleep(1)
        assert (charger.limits(), (await live.connector())["reason"]) == ([0], "not-authorized")
        assert (await live.sessions())[0]["authorization"] == "Invalid"


async def test_a_tag_brings_its_priority_and_its_need(tmp_path):
    async with (
        live_gateway(make_site(32), tmp_path) as live,
        live.charger() as first,
        live.charger("CP2") as second,
    ):
        await live.api.put("/api/v1/tags/VIP", json={"priority": 1, "energy_kwh": 5, "stay_h": 2})
        await first.start(), await second.start(idTag="vip")
        await asyncio.sleep(120)
        assert (first.limits()[-1], second.limits()[-1]) == (0, 32)
        need = (await live.connector("CP2"))["need"]
        assert need == {
            "departure": "2026-01-05T10:00:01Z",
            "energy_kwh": 5,
            "source": "tag",
            "trip_kwh": None,
        }


async def test_a_faulty_import_changes_nothing(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await live.api.put("/api/v1/tags/KEPT", json={})
        response = await live.api.post("/api/v1/tags/import?replace=true", content=CLEAN + "X,,perhaps\n")
        assert (response.status_code, "line 4" in response.text) == (422, True)
        assert [tag["id_tag"] for tag in (await live.get("tags"))["tags"]] == ["KEPT"]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "sep=;\nOur cards\n\nID Tag;Name;Blocked;Expiry date;Priority;Energy (kWh)\n"
        '="0012AB";Fleet van;FALSE;31.01.2027;2;12,5\nLOST;;TRUE\n;;;\n',
        "RFID\tdriver\tStatus\tvalid_until\tPRIORITY\tkWh\n"
        " 0012AB \tFleet van\tActive\t1/31/27\t2\t12.5 kWh\nLOST\t-\tblocked\tN/A\n",
    ],
)
def test_files_as_people_save_them_read_alike(text):
    assert read_tags(text, "t.csv", Conventions()) == (TAGS, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ABC\nDEF\n", "no column is called id_tag"),
        ("id_tag\n1.23457E+11\n", "line 2: a spreadsheet has rounded"),
        ("id_tag,expires\nA,01/02/2027\n", "the day or the month"),
        ("id_tag,expires\nA,March 2027\n", "Write a date"),
        ("id_tag,energy_kwh\nA,12,5\n", "more cells than titles"),
        ("id_tag,priority\nA,1\na,2\n", "line 3: this tag is also listed"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        read_tags(text, "t.csv", Conventions())


async def test_an_import_leaves_alone_what_it_has_no_column_for(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for text in (CLEAN, "id_tag,name\n0012AB,Fleet van\nLOST,\n", "id_tag,name\n"):
            response = await live.api.post("/api/v1/tags/import?replace=true", content=text)
            assert live.gateway.tags.all() == TAGS
        assert "there is no tag below the titles" in response.text
        await live.api.post("/api/v1/tags/import", content="id_tag,status\nLOST,active\n")
        assert not live.gateway.tags.get("LOST").blocked


async def verdict_on_start(charger, id_tag, connector=1):
    await asyncio.sleep(1)
    if charger.version == "1.6":
        start = {"connectorId": connector, "idTag": id_tag, "meterStart": 0, "timestamp": charger.now()}
        return (await charger.call("StartTransaction", start))["idTagInfo"]["status"]
    fields = {"evse": {"id": connector}, "idToken": {"idToken": id_tag, "type": "Local"}}
    return (await charger.event("Started", charger.now(), [], "Charging", **fields))["idTokenInfo"]["status"]


@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
@pytest.mark.parametrize(
    ("keys", "second"), [({}, "Accepted"), ({"one_session_per_tag": True}, "ConcurrentTx")]
)
async def test_a_second_session_of_a_tag_is_refused_only_on_request(tmp_path, protocol, keys, second):
    site = make_site(32, [{}, {"connectors": 2}], authorization=keys)
    async with live_gateway(site, tmp_path) as live, live.charger("CP2", protocol) as here:
        async with live.charger("CP1", protocol) as there:
            # A new session on the same connector takes the place of the first.
            assert [await verdict_on_start(there, "a") for _ in range(2)] == ["Accepted"] * 2
            assert (await verdict(here, "A"), await verdict_on_start(here, "A")) == ("Accepted", second)
        assert await verdict_on_start(here, "A", connector=2) == "Accepted"
        assert [await verdict_on_start(here, "OPERATOR", number) for number in (1, 2)] == ["Accepted"] * 2


@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
async def test_a_parent_goes_wherever_its_tag_does(tmp_path, protocol):
    async with one_charger(tmp_path, protocol) as (live, charger):
        await live.api.post("/api/v1/tags/import", content="idTag,parentIdTag\nA,FLEET\n")
        assert (await live.api.put("/api/v1/tags/B", json={"parent": "x" * 21})).status_code == 422
        await live.command("send-local-list"), await live.command("reserve", id_tag="A")
        shown = {"idTag": "A"} if protocol == "ocpp1.6" else {"idToken": {"idToken": "A", "type": "Local"}}
        told = [
            await charger.call("Authorize", shown),
            *map(charger.received, ("SendLocalList", "ReserveNow")),
        ]
    assert all("FLEET" in str(message) for message in told)


async def test_a_reserved_tag_is_accepted_until_the_reservation_ends_also_across_a_restart(tmp_path):
    async with one_charger(tmp_path, "ocpp2.0.1", site=LIST) as (live, charger):
        await live.command("reserve", id_tag="GUEST")
        [reserved] = charger.received("ReserveNow")
    async with one_charger(tmp_path, "ocpp2.0.1", site=LIST) as (live, charger):
        assert await verdict(charger, "guest") == "Accepted"
        assert (await live.connector())["reserved_until"] == reserved["expiryDateTime"]
        update = {"reservationId": reserved["id"], "reservationUpdateStatus": "Removed"}
        await charger.call("ReservationStatusUpdate", update)
        assert await verdict(charger, "GUEST") == "Unknown"
        await live.command("reserve", id_tag="GUEST", duration_s=5), await asyncio.sleep(6)
        assert await verdict(charger, "GUEST") == "Unknown"
        await live.command("reserve", id_tag="GUEST"), await live.command("cancel-reservation")
        assert await verdict(charger, "GUEST") == "Unknown"
