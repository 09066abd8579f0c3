"""Whose price holds, how amounts are rounded, and the solar share."""

import asyncio
from decimal import Decimal

import pytest

from gateway.errors import InputError
from gateway.statements.pricing import in_force, price_and_amount
from gateway.values.person import PriceTerms
from simulators.devices.modbus.meters import VirtualMeter
from tests.gateway.site.editing.edited_site import edited_site
from tests.harness import one_charger
from tests.raw_charger import energy
from tests.sites import make_site, metered, site_text


def terms(**prices):
    return PriceTerms(**{key: Decimal(value) for key, value in prices.items()})


def test_each_price_comes_from_the_first_that_sets_it_even_if_to_zero():
    site = terms(price_per_kwh="0.4", monthly_fee="5", tax_percent="19")
    assert in_force(terms(monthly_fee="0"), terms(margin_per_kwh="0"), site) == terms(
        margin_per_kwh="0", monthly_fee="0", tax_percent="19"
    )


@pytest.mark.parametrize(
    ("prices", "energy_wh", "cost", "expected"),
    [
        ({"price_per_kwh": "0.335"}, 3000, None, ("0.335", "1.01")),
        ({"price_per_kwh": "0.125"}, 1000, 9.0, ("0.125", "0.13")),
        ({"margin_per_kwh": "0.05"}, 3000, 0.285 * 3, ("0.3350", "1.01")),
        ({}, 1000, -0.004, ("-0.0040", "0.00")),
        ({"margin_per_kwh": "0.05"}, 3000, None, ("None", "0.00")),
    ],
)
def test_an_amount_is_rounded_once_and_half_up(prices, energy_wh, cost, expected):
    assert tuple(map(str, price_and_amount(terms(**prices), energy_wh, cost))) == expected


def test_the_site_file_takes_a_price_or_a_margin():
    with pytest.raises(InputError, match="Keep one of the two"):
        make_site(billing={"price_per_kwh": 0.3, "margin_per_kwh": 0.1})


async def test_the_solar_share_follows_the_meters_and_is_unknown_for_time_that_was_not_seen(tmp_path):
    pv_a = [15]
    async with (
        VirtualMeter(lambda: (20 - pv_a[0],) * 3) as grid,
        VirtualMeter(lambda: (pv_a[0],) * 3) as inverter,
    ):
        site = metered(63, 30, grid.port)
        site["pv"] = [site["meters"][0] | {"id": "roof", "port": inverter.port}]
        async with one_charger(tmp_path, site=site) as (live, charger):
            transaction = await charger.start(1, 1000)
            await asyncio.sleep(60)
            await charger.report(transaction, [energy(1300)])
            pv_a[0] = 5
            await asyncio.sleep(60)
            await charger.stop(transaction, 1400)
            replayed = await charger.start(1, 1400, timestamp="2026-01-05T05:00:00Z")
            await charger.stop(replayed, 5000)
            measured, unseen = await live.sessions()
            lines = (await live.get("statements/2026-01"))["unassigned"]
    assert measured["solar_share"] == pytest.approx((300 * 0.75 + 100 * 0.25) / 400, abs=0.03)
    assert [line["solar_share"] for line in lines] == [measured["solar_share"], unseen["solar_share"]]
    assert unseen["solar_share"] is None


async def test_a_card_that_comes_after_the_start_brings_its_holders_price(tmp_path):
    async with one_charger(tmp_path, "ocpp2.0.1") as (live, charger):
        owner = {"name": "Owner", "own_chargers": ["CP1"], "price_per_kwh": 0.1}
        await live.api.put("/api/v1/people/owner", json=owner)
        await live.api.put("/api/v1/people/kim", json={"name": "Kim", "tags": ["K1"], "price_per_kwh": 0.5})
        await charger.event("Started", "tx", [energy(1000)], "EVConnected", evse={"id": 1})
        await charger.event("Updated", "tx", [], "Charging", idToken={"idToken": "K1", "type": "Central"})
        await charger.stop("tx", 3000)
        (statement,) = (await live.get("statements/2026-01"))["people"]
    assert (statement["id"], statement["amount"]) == ("kim", 1)


async def test_a_price_that_is_set_in_the_settings_holds_from_the_next_session_on(tmp_path):
    text = site_text(16, 1, billing={"price_per_kwh": 0.3})
    async with edited_site(tmp_path, text) as live, live.charger() as charger:
        await live.api.put("/api/v1/people/kim", json={"name": "Kim", "tags": ["TAG1"]})
        first = await charger.start(1, 1000)
        change = {"price_per_kwh": 0.335, "operator": "Lindenhof", "address": "Lindenstr. 4\nBerlin"}
        (await live.api.patch("/api/v1/site/billing", json=change)).raise_for_status()
        await charger.stop(first, 4000)
        await asyncio.sleep(10)
        await charger.stop(await charger.start(1, 4000), 7000)
        found = await live.get("statements/2026-01")
    assert [line["amount"] for line in found["people"][0]["sessions"]] == [0.9, 1.01]
    assert (found["operator"], found["address"]) == (change["operator"], change["address"])
