"""People and statements, with nothing but the routes and bodies that outside programs are promised."""

from datetime import timedelta

from tests.gateway.statements.test_months import FEBRUARY, charge, go_to
from tests.gateway.statements.test_papers import pdf_text
from tests.harness import live_gateway
from tests.sites import make_site

LISTED, SENT = "04:A1:B2:C7", "04a1b2c7"


async def test_a_card_is_refused_given_repriced_and_passed_on(tmp_path):
    site = make_site(16, 1, authorization={"mode": "list"})
    async with live_gateway(site, tmp_path) as live, live.charger() as charger:

        async def put(name, tags, price):
            body = {"name": name.title(), "tags": tags, "price_per_kwh": price}
            (await live.api.put(f"/api/v1/people/{name}", json=body)).raise_for_status()

        async def verdict():
            return (await charger.call("Authorize", {"idTag": SENT}))["idTagInfo"]["status"]

        assert await verdict() == "Invalid"
        (seen,) = (await live.get("seen-tags"))["tags"]
        assert (seen["id_tag"], seen["charger"], seen["verdict"]) == (SENT, "CP1", "Invalid") and seen["at"]
        await put("anna", [LISTED], 0.335)
        assert await verdict() == "Accepted"
        old = live.clock.utc_now() - timedelta(days=20)
        replayed = await charger.start(1, 0, idTag=SENT, timestamp=old.isoformat())
        await charger.stop(replayed, 3000, timestamp=(old + timedelta(hours=2)).isoformat())
        await charge(charger, 3000, 6000, idTag=SENT)
        await put("anna", [LISTED], 0.5)
        await charge(charger, 6000, 7000, idTag=SENT)
        await put("ben", [LISTED], 0.2)
        await charge(charger, 7250, 9250, idTag=SENT)
        assert (await live.get("statements/2025-12"))["people"] == []
        running = await live.get("statements/2026-01")
        text = pdf_text((await live.api.get("/api/v1/statements/2026-01/anna.pdf")).content)
        go_to(live.clock, FEBRUARY)
        assert await live.get("statements/2026-01") == running | {"closed": True}
    found = {own["id"]: (own["energy_kwh"], own["amount"]) for own in running["people"]}
    assert (found, running["unassigned_kwh"]) == ({"anna": (7, 2.52), "ben": (2, 0.4)}, 0.25)
    readings = [(line["meter_start_wh"], line["meter_stop_wh"]) for line in running["people"][0]["sessions"]]
    assert readings == [(0, 3000), (3000, 6000), (6000, 7000)]
    assert "2.52" in text and "Ben" not in text
