"""March 2026 in a garage in Berlin. The test keeps books of its own, in fractions, and compares them."""

import asyncio
import json
import math
import random
import shutil
from collections import Counter, defaultdict
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway
from tests.raw_charger import energy
from tests.sites import make_site

BERLIN = ZoneInfo("Europe/Berlin")
TENANTS = [f"t{number}" for number in range(12)]
CHARGERS = {"CP1": "ocpp1.6", "CP2": "ocpp2.0.1", "CP3": "ocpp1.6", "CP4": "ocpp2.0.1"}
FEE, TAX = Fraction("4.90"), Fraction(19, 100)


def local(month, day, hour, minute=0):
    return datetime(2026, month, day, hour, minute, tzinfo=BERLIN).astimezone(UTC)


def cents(amount):
    return Fraction(math.floor(amount * 100 + Fraction(1, 2)), 100)


class Garage:
    """The calendar jumps over idle time, which would cost control cycles."""

    def __init__(self):
        self.clock, self.random = VirtualClock(local(3, 1, 6)), random.Random(20)
        self.first_wh = {charger: self.random.randrange(10**5, 10**7) for charger in CHARGERS}
        self.register_wh = dict(self.first_wh)
        self.holders = {f"CARD{tenant}": tenant for tenant in TENANTS}
        self.site_price = "0.335"
        self.own_prices = {"t0": "0.2999", "t1": "0.28", "t2": "0.28", "t3": "0.305"}
        self.running = {}
        self.books = defaultdict(lambda: defaultdict(list))  # readings and amount, by month and tenant

    @asynccontextmanager
    async def gateway(self, directory):
        billing = {"price_per_kwh": self.site_price, "monthly_fee": 4.9, "tax_percent": 19}
        site = make_site(63, 4, timezone="Europe/Berlin", tariff={"price": 0.25}, billing=billing)
        async with AsyncExitStack() as stack:
            self.live = live = await stack.enter_async_context(live_gateway(site, directory, self.clock))
            self.boxes = {
                name: await stack.enter_async_context(live.charger(name, protocol))
                for name, protocol in CHARGERS.items()
            }
            yield

    def go_to(self, moment):
        assert moment > self.clock.utc_now()
        self.clock.start += moment - self.clock.utc_now()

    async def put(self, path, **body):
        (await self.live.api.put(f"/api/v1/{path}", json=body)).raise_for_status()

    async def statements(self, month):
        answer = (await self.live.api.get(f"/api/v1/statements/{month}")).raise_for_status()
        return json.loads(answer.text, parse_float=Fraction)

    async def start(self, charger, card, **fields):
        box, tenant = self.boxes[charger], self.holders.get(card)
        tag = {"idTag": card} if box.version == "1.6" else {"idToken": {"idToken": card, "type": "ISO14443"}}
        transaction = await box.start(1, self.register_wh[charger], **tag, **fields)
        price = Fraction(self.own_prices.get(tenant, self.site_price))
        self.running[charger] = (transaction, tenant, price, self.register_wh[charger])

    async def stop(self, charger, month="2026-03", energy_wh=None, **fields):
        transaction, tenant, price, start_wh = self.running.pop(charger)
        stop_wh = self.register_wh[charger] = start_wh + (energy_wh or self.random.randrange(5000, 30_000))
        await self.boxes[charger].stop(transaction, stop_wh, **fields)
        await self.boxes[charger].status("Available")
        self.books[month][tenant].append((start_wh, stop_wh, cents(price * (stop_wh - start_wh) / 1000)))

    async def evenings(self, days):
        for day in days:
            self.go_to(local(3, day, 17))
            for charger, card in zip(CHARGERS, self.random.sample([*self.holders, "GUEST"], 4), strict=True):
                if day > 1 and self.random.random() < 0.2:  # standing by, or a session that was lost
                    self.register_wh[charger] += self.random.randrange(1, 900)
                await self.start(charger, card)
            self.go_to(local(3, day, 22))
            for charger in CHARGERS:
                await self.stop(charger)


async def test_the_statements_add_up_to_the_meters_and_to_an_independent_sum(tmp_path):
    garage, before_kill, after_kill = Garage(), tmp_path / "before", tmp_path / "after"
    async with garage.gateway(before_kill):
        await garage.put("groups/staff", name="Staff", price_per_kwh=0.28)
        own = {"t0": {"price_per_kwh": 0.2999}, "t3": {"margin_per_kwh": 0.055}}
        own |= {"t1": {"group": "staff"}, "t2": {"group": "staff"}}
        for tenant in TENANTS:
            await garage.put(f"people/{tenant}", name=tenant, tags=[f"CARD{tenant}"], **own.get(tenant, {}))
        await garage.evenings(range(1, 10))

        # A card is passed on and a price is changed, each during a session.
        garage.go_to(local(3, 10, 8))
        await garage.start("CP1", "CARDt4")
        await garage.start("CP2", "CARDt0")
        await garage.put("people/t4", name="t4", tags=["NEWt4"])
        await garage.put("people/t5", name="t5", tags=["CARDt5", "CARDt4"])
        await garage.put("people/t0", name="t0", price_per_kwh=0.415)
        garage.holders |= {"CARDt4": "t5", "NEWt4": "t4"}
        garage.own_prices["t0"] = "0.415"
        garage.go_to(local(3, 10, 12))
        await garage.stop("CP1", energy_wh=3000)  # 1.005, which floats round down
        await garage.stop("CP2")
        await garage.evenings(range(10, 16))

        # A kill leaves what is on the disk at that moment.
        garage.go_to(local(3, 16, 8))
        await garage.start("CP1", "CARDt6")
        await garage.start("CP2", "CARDt7")
        garage.go_to(local(3, 16, 9))
        await garage.boxes["CP1"].report(garage.running["CP1"][0], [energy(garage.register_wh["CP1"] + 4000)])
        shutil.copytree(before_kill, after_kill)

    garage.go_to(local(3, 16, 16))
    garage.site_price = "0.3675"
    async with garage.gateway(after_kill):
        for charger in ("CP1", "CP2"):
            await garage.stop(charger, timestamp=local(3, 16, 11).isoformat())
        for charger, card in (("CP3", "CARDt8"), ("CP4", "CARDt9")):  # whole sessions, replayed
            offline = {"offline": True} if charger == "CP4" else {}
            await garage.start(charger, card, timestamp=local(3, 16, 10).isoformat(), **offline)
            await garage.stop(charger, timestamp=local(3, 16, 14).isoformat(), **offline)
        await garage.evenings(range(16, 29))

        garage.go_to(local(3, 29, 1))  # the clocks go forward at 2
        await garage.start("CP1", "CARDt10")
        garage.go_to(local(3, 29, 5))
        await garage.stop("CP1")
        await garage.evenings(range(29, 31))

        garage.go_to(local(3, 31, 19))
        for charger, card in zip(CHARGERS, ("CARDt11", "CARDt1", "CARDt3", "CARDt6"), strict=True):
            await garage.start(charger, card)
        garage.go_to(local(3, 31, 23, 58))
        await garage.stop("CP1")
        await garage.boxes["CP3"].status("Charging")  # shows that its clock has jumped with ours
        await asyncio.sleep(180)
        march = await garage.statements("2026-03")
        await garage.stop("CP2", "2026-04")  # still March in UTC, and in winter time
        await garage.stop("CP3", "2026-04", timestamp=local(3, 31, 23).isoformat())  # it arrives late
        await garage.stop("CP4", "2026-04")
        await garage.put("people/t1", name="Renamed", price_per_kwh=9, monthly_fee=4.9)
        april = await garage.statements("2026-04")
        assert await garage.statements("2026-03") == march

    assert (march["closed"], april["closed"]) == (True, False)
    listed_kwh = Counter()
    for found in (march, april):
        books = garage.books[found["month"]]
        assert sorted(person["id"] for person in found["people"]) == sorted(TENANTS)
        for person in found["people"]:
            lines = [(s["meter_start_wh"], s["meter_stop_wh"], s["amount"]) for s in person["sessions"]]
            assert sorted(lines) == sorted(books[person["id"]])
            net = FEE + sum(amount for _, _, amount in books[person["id"]])
            assert person["amount"] == net + cents(net * TAX)
            assert person["energy_kwh"] * 1000 == sum(stop - start for start, stop, _ in lines)
        assert found["totals"]["amount"] == sum(person["amount"] for person in found["people"])
        assert found["unassigned_kwh"] == sum(line["energy_kwh"] for line in found["unassigned"])
        for line in [*found["unassigned"], *(s for person in found["people"] for s in person["sessions"])]:
            listed_kwh[line["charger"]] += line["energy_kwh"]
            assert line["marks"] == (["late"] if found is april and line["charger"] == "CP3" else []), line
    assert {charger: kwh * 1000 for charger, kwh in listed_kwh.items()} == {
        charger: garage.register_wh[charger] - garage.first_wh[charger] for charger in CHARGERS
    }
    assert {line["kind"] for line in march["unassigned"]} == {"session", "gap"}
    assert sum(map(len, garage.books["2026-03"].values())) == 128
